"""Finds the recordings under folders."""

import os
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import soundfile

from stetho.audio.files import arrays, columns, edf, kinds, raw, wfdb_records
from stetho.audio.files.laboratory import read_signals
from stetho.audio.files.signals import MIN_SAMPLES, NoSignal
from stetho.errors import StethoError

_TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".log", ".asc", ".lvm"}
_SIGNAL_SUFFIXES = {".mat", ".npy", ".npz", *edf.SUFFIXES}
SUFFIXES = kinds.MEDIA_SUFFIXES | raw.SUFFIXES | _TEXT_SUFFIXES | _SIGNAL_SUFFIXES | {".hea"}
_SYSTEM_FOLDERS = {"__macosx", "$recycle.bin", "system volume information", "lost+found"}
_NOT_RECORDINGS = {".ds_store", "indexervolumeguid", "wpsettings.dat", "ntuser.dat"}
_MIN_RAW_BYTES = 2000
_PHYSIONET_BEATS = "_StateAns"  # in the names of thousands of files, which need not be opened


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Files as given, and the recordings under each folder in order of name.

    What is missing or cannot be listed stays in the list, so that reading it reports the cause.
    """
    return [file for path in paths for file, recording in search(Path(path)) if recording]


def search(path: Path) -> Iterator[tuple[Path, bool]]:
    """Each file, less a WFDB record's parts, and whether it is a recording. A hidden one is not."""
    return _search(path, set()) if os.path.isdir(path) else iter([(path, True)])  # noqa: PTH112


def _search(folder: Path, seen: set[Path]) -> Iterator[tuple[Path, bool]]:
    if (real := folder.resolve()) in seen:  # a link back to a folder already searched
        return
    seen.add(real)
    try:
        with os.scandir(folder) as listing:
            entries = sorted((entry.name, os.path.isdir(entry)) for entry in listing)  # noqa: PTH112
    except OSError:
        yield folder, True
        return
    files = [folder / name for name, is_folder in entries if not is_folder]
    companions = _companions(files)
    for name, is_folder in entries:
        path = folder / name
        if name.startswith(".") and name.endswith(".icloud"):  # stands for a file not downloaded
            if Path(path.stem).suffix.lower() in kinds.MEDIA_SUFFIXES:
                yield folder / path.stem[1:], True
        elif name.startswith("._") or name.lower() in _SYSTEM_FOLDERS | _NOT_RECORDINGS:
            continue
        elif name.startswith("."):
            yield path, False
        elif is_folder:
            yield from _search(path, seen)
        elif path not in companions:
            yield path, _is_recording(path)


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
        if suffix in _SIGNAL_SUFFIXES:
            return _may_hold_a_signal(path)
        if suffix == ".xlsx":  # most are lists of patients, so one that cannot be read is no error
            return path.stat().st_size > 8 * MIN_SAMPLES and _holds_a_signal(path) is True
        if suffix == ".zip":
            return _holds_packed_recordings(path)
        with path.open("rb") as file:
            head = file.read(kinds.HEAD_BYTES)
        if head.startswith(arrays.MARK) or arrays.is_json(path, head):
            return _may_hold_a_signal(path)
        if suffix in raw.SUFFIXES and not columns.is_text(head):
            return suffix in (".raw", ".pcm") or path.stat().st_size >= _MIN_RAW_BYTES
        if kinds.is_media(head):
            return True
        if not columns.is_text(head):
            return _opens_as_sound(path)
        return suffix not in kinds.DOCUMENTS - SUFFIXES and columns.holds_columns(path)
    except OSError:
        return suffix in raw.SUFFIXES | _SIGNAL_SUFFIXES


def _may_hold_a_signal(path: Path) -> bool:
    """False only for a file that is known to hold something else."""
    if _PHYSIONET_BEATS in path.name or 128 <= path.stat().st_size < MIN_SAMPLES:
        return False
    return _holds_a_signal(path) is not False


def _holds_a_signal(path: Path) -> bool | None:
    """None if it cannot be read."""
    try:
        read_signals(path, None, lambda _: None)
    except (StethoError, MemoryError) as error:
        return False if isinstance(error, NoSignal) else None
    return True


def _opens_as_sound(path: Path) -> bool:
    """libsndfile knows a dozen rare formats besides those in `kinds`."""
    try:
        with soundfile.SoundFile(os.open(path, os.O_RDONLY)):
            return True
    except soundfile.LibsndfileError:
        return False


def _holds_packed_recordings(archive: Path) -> bool:
    """Whether it has recordings that have not been unpacked in or under its own folder."""
    try:
        with zipfile.ZipFile(archive) as opened:
            names = {PurePosixPath(name).name for name in opened.namelist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False
    packed = {
        PurePosixPath(name).stem
        for name in names
        if not name.startswith(".") and PurePosixPath(name).suffix.lower() in kinds.MEDIA_SUFFIXES
    }
    beside = (path.stem for path in archive.parent.rglob("*") if path != archive)
    return bool(packed and packed.difference(beside))
