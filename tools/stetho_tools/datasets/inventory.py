"""What a local copy of each corpus holds, and what it lacks. Needs no network."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import soundfile

from stetho.audio.files.finding import find_recordings
from stetho_tools.datasets.checksums import LOCAL_LIST, WORK_FOLDER, mismatches, read_checksums
from stetho_tools.datasets.tables import read_table

_NOISE_CLASSES = 10
_ANNOTATIONS = ("REFERENCE_withSQI.csv", "*_StateAns.mat", "Online*Appendix_training*set.csv")


@dataclass(frozen=True, slots=True)
class Inventory:
    recordings: int
    hours: float
    verified: bool  # against checksums; a copy made in another way has only its own tables
    faults: list[str]


def take_inventory(corpus: str, folder: Path) -> Inventory:
    if not folder.is_dir():
        return Inventory(0, 0, False, ["not downloaded"])
    paths = find_recordings([folder])
    faults = ["the download is unfinished"] if (folder / WORK_FOLDER).exists() else []
    if verified := (folder / LOCAL_LIST).exists():
        faults += [
            f"{name} is {'damaged or changed' if (folder / name).exists() else 'missing'}"
            for name in mismatches(folder, read_checksums(folder / LOCAL_LIST))
        ]
    seconds = 0.0
    for path in paths:
        try:
            seconds += soundfile.info(path).duration
        except soundfile.LibsndfileError:
            faults.append(f"{path.relative_to(folder).as_posix()} is damaged or changed")
    if not faults:
        gaps = {"circor": _circor_gaps, "physionet2016": _2016_gaps, "noise": _noise_gaps}[corpus]
        faults = gaps(folder, paths)
    return Inventory(len(paths), seconds / 3600, verified, list(dict.fromkeys(faults)))


def _circor_gaps(folder: Path, paths: list[Path]) -> list[str]:
    rows = read_table(folder / "training_data.csv")
    # The heading differs between releases.
    column = next((i for i, name in enumerate(rows[0] if rows else []) if "ocations" in name), None)
    if column is None:
        return ["training_data.csv is missing or has no sites"]
    listed = Counter(
        f"{row[0]}_{site}" for row in rows[1:] for site in "".join(row[column:][:1]).split("+")
    )
    held = Counter("_".join(path.stem.split("_")[:2]) for path in paths)
    gaps = [f"the recording {name} is missing" for name in listed - held]
    return (
        gaps if any(folder.glob("training_data/*.tsv")) else [*gaps, "the .tsv files are missing"]
    )


def _2016_gaps(folder: Path, paths: list[Path]) -> list[str]:
    held = {path.stem for path in paths}
    gaps = []
    for source in "abcdef":
        table = f"training-{source}/REFERENCE.csv"
        rows = read_table(folder / table)
        gaps += [f"the recording {row[0]} is missing" for row in rows if row[0] not in held]
        gaps += [] if rows else [f"{table} is missing"]
    annotations = folder / "annotations"
    return gaps + [f"annotations: no {n}" for n in _ANNOTATIONS if not any(annotations.rglob(n))]


def _noise_gaps(folder: Path, paths: list[Path]) -> list[str]:
    classes = len({path.parent for path in paths} - {folder})
    return [] if classes >= _NOISE_CLASSES else [f"only {classes} of {_NOISE_CLASSES} classes"]
