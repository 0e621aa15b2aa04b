"""Finds the recordings under folders."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from stetho.audio.files import columns, kinds, matlab, raw, wfdb_records

_TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".log", ".asc", ".lvm"}
SUFFIXES = kinds.MEDIA_SUFFIXES | raw.SUFFIXES | _TEXT_SUFFIXES | {".hea", ".mat"}
_SYSTEM_FOLDERS = {"__macosx", "$recycle.bin", "system volume information", "lost+found"}
_NOT_RECORDINGS = {"indexervolumeguid", "wpsettings.dat", "ntuser.dat"}
_MIN_RAW_BYTES = 2000


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Files as given, and the recordings under each folder in order of name.

    What is missing or cannot be listed stays in the list, so that reading it reports the cause.
    """
    found: list[Path] = []
    for path in map(Path, paths):
        found += _search(path, set()) if os.path.isdir(path) else [path]  # noqa: PTH112
    return found


def _search(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in seen:  # a link back to a folder already searched
        return
    seen.add(real)
    try:
        with os.scandir(folder) as listing:
            entries = sorted((entry.name, os.path.isdir(entry)) for entry in listing)  # noqa: PTH112
    except OSError:
        yield folder
        return
    files = [folder / name for name, is_folder in entries if not is_folder]
    companions = _companions(files)
    for name, is_folder in entries:
        path = folder / name
        if name.startswith(".") and name.endswith(".icloud"):  # stands for a file not downloaded
            if Path(path.stem).suffix.lower() in kinds.MEDIA_SUFFIXES:
                yield folder / path.stem[1:]
        elif name.startswith(".") or name.lower() in _SYSTEM_FOLDERS | _NOT_RECORDINGS:
            continue
        elif is_folder:
            yield from _search(path, seen)
        elif path not in companions and _is_recording(path):
            yield path


def _companions(files: list[Path]) -> set[Path]:
    """Files that belong to another, so that each WFDB record is found once."""
    companions = set()
    present = set(files)
    for header in (file for file in files if file.suffix.lower() == ".hea"):
        try:
            listed = set(wfdb_records.listed_files(header)) if header.is_file() else set()
        except OSError:
            continue
        sounds = {file for file in listed if file.suffix.lower() in kinds.SOUND_SUFFIXES}
        converted = any(header.with_suffix(suffix) in present for suffix in (".wav", ".flac"))
        companions |= listed - sounds
        if sounds & present or converted or not listed:
            companions.add(header)
    return companions


def _is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in kinds.MEDIA_SUFFIXES or suffix == ".hea":
        return True
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return False
        if suffix == ".mat":
            return matlab.may_hold_a_signal(path)
        with path.open("rb") as file:
            head = file.read(kinds.HEAD_BYTES)
        if suffix in raw.SUFFIXES and not columns.is_text(head):
            return suffix in (".raw", ".pcm") or path.stat().st_size >= _MIN_RAW_BYTES
        if kinds.is_media(head):
            return True
        return (suffix in SUFFIXES or not suffix) and columns.holds_columns(path)
    except OSError:
        return suffix in raw.SUFFIXES or suffix == ".mat"
