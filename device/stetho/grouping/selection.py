"""Which of the files under the given paths are judged, and why the others are not."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from stetho.audio.files.finding import search
from stetho.audio.files.kinds import DOCUMENTS, OTHER_DATA
from stetho.audio.files.reading import MIN_RECORDING_BYTES
from stetho.grouping.names import site_from_path
from stetho.grouping.patients import group_patients

_DATA = OTHER_DATA - {".tsv"} | {".mat", ".npy", ".npz", ".xlsx"}  # CirCor marks beats in .tsv
EXCLUDED, _HIDDEN = "excluded", "hidden"
_NO_SIGNAL, _OTHER = "no signal found in it", "not a recording"


def select(
    paths: Iterable[Path], exclude: Sequence[str], sheet_file: Path | None
) -> tuple[list[tuple[Path, Path]], dict[Path, str]]:
    """Each file to judge with the path that led to it, and the others with the reason."""
    found, passed = [], {}
    sheet = sheet_file and os.path.abspath(sheet_file)  # noqa: PTH100
    for root in paths:
        files = list(search(root))
        stems = {file.with_suffix("") for file, recording in files if recording}
        homes = cache(partial(_exam_names, root, [f for f, sound in files if sound]))
        count = 0
        for file, recording in files:
            if sheet and os.path.abspath(file) == sheet:  # noqa: PTH100
                continue
            if _is_excluded(file, root, exclude):
                passed[file] = EXCLUDED
                count += recording
            elif file.name.startswith(".") and not recording:
                passed[file] = _HIDDEN
            elif recording or _may_be_a_patients(file, stems, homes):
                found.append((file, root))
                count += 1
            else:
                passed[file] = _NO_SIGNAL if file.suffix.lower() in _DATA else _OTHER
        if not count:
            found.append((root, root))
    return found, passed


def unused_exclusions(
    paths: Sequence[Path], exclude: Sequence[str], left: Iterable[Path]
) -> list[str]:
    """A warning for each name that fits none of the files that were `left` out."""
    pairs = [(file, root) for file in left for root in paths if file.is_relative_to(root)]
    unused = (name for name in exclude if not any(_is_excluded(*pair, [name]) for pair in pairs))
    return [f"--exclude {name!r} fits no file or folder" for name in unused]


def _is_excluded(file: Path, root: Path, patterns: Sequence[str]) -> bool:
    if not patterns:
        return False
    inside = file.relative_to(root if file != root else file.parent)
    places = (file, inside, *inside.parents[:-1], *file.parents[: len(inside.parts) - 1])
    names = {text.casefold() for p in places for text in (p.as_posix(), p.name, p.stem)}
    wanted = [Path(pattern.replace("\\", "/")).as_posix().casefold() for pattern in patterns]
    return any(name == glob or fnmatchcase(name, glob) for glob in wanted for name in names)


def _may_be_a_patients(file: Path, recordings: set[Path], homes: Callable[[], set[Path]]) -> bool:
    """Data that is named for a site or a patient is read, and fails aloud, unless it is notes."""
    if file.suffix.lower() in DOCUMENTS or not os.path.isfile(file):  # noqa: PTH113
        return False
    # AV_features holds notes on AV, but AV_2 is another take.
    ends = (n for n in range(1, len(file.stem) + 1) if not file.stem[n:].strip("-_ ()").isdecimal())
    starts = (file.parent / file.stem[:n] for n in ends)
    if file.stat().st_size < MIN_RECORDING_BYTES or not recordings.isdisjoint(starts):
        return False
    binary = file.suffix.lower() in _DATA - {".csv", ".txt", ".json", ".xlsx", ".xls", ".ods"}
    marks = re.finditer(r"[-_ ]|$", file.stem)
    places = (file.parent, *(file.parent / file.stem[: mark.start()] for mark in marks))
    return bool(site_from_path(file) or (binary and not homes().isdisjoint(places)))


def _exam_names(root: Path, recordings: list[Path]) -> set[Path]:
    """Each patient's folder, or FOLDER/ID."""
    patients = group_patients(dict.fromkeys(recordings, root), by_folder=False, many=False)
    return {Path(patient.name) for patient in patients if patient.name and not patient.doubt}
