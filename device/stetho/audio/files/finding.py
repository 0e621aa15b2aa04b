"""Finds the sound files under folders."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from stetho.audio.files.decode import PHONE_SUFFIXES

SUFFIXES = PHONE_SUFFIXES | {
    *(".aif", ".aifc", ".aiff", ".au", ".bwf", ".caf", ".flac", ".mp3"),
    *(".oga", ".ogg", ".opus", ".rf64", ".w64", ".wav", ".wave"),
}
_SYSTEM_FOLDERS = {"__macosx", "$recycle.bin", "system volume information", "lost+found"}


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Files as given, and the sound files under each folder in order of name.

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
    for name, is_folder in entries:
        if name.startswith(".") or name.lower() in _SYSTEM_FOLDERS:
            continue
        path = folder / name
        if is_folder:
            yield from _search(path, seen)
        elif path.suffix.lower() in SUFFIXES:
            yield path
