"""SPRSound: children breathing. A faint heart is often audible, so it is only interference."""

from pathlib import Path

from stetho_tools.datasets.noise import NoiseClip
from stetho_tools.datasets.recording import derived_fold
from stetho_tools.datasets.tables import read_table


def load_breath(folder: Path) -> list[NoiseClip]:
    """A name starts with the child's number. Without a folds.csv, that number gives the fold."""
    folds = {row[1]: int(row[3]) for row in read_table(folder / "folds.csv")[1:]}
    clips = []
    for path in sorted(folder.glob("*")):
        if path.suffix in (".flac", ".wav"):
            child = path.name.split("_")[0]
            clips.append(NoiseClip(path, "breathing", folds.get(child, derived_fold(child))))
    return clips
