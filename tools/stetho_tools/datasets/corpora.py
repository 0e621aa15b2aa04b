"""Everything in a data folder."""

from dataclasses import dataclass
from pathlib import Path

from stetho.errors import StethoError
from stetho_tools.datasets.checksums import WORK_FOLDER
from stetho_tools.datasets.circor import load_circor
from stetho_tools.datasets.noise import NoiseClip, load_noise
from stetho_tools.datasets.physionet2016 import load_physionet2016
from stetho_tools.datasets.recording import Recording

# Training would go through without the last two, and quietly make a worse model.
_NEEDED = (
    "circor/training_data.csv",
    "physionet2016/training-a",
    "physionet2016/annotations",
    "noise",
)


@dataclass(frozen=True)
class Corpora:
    recordings: list[Recording]
    noises: list[NoiseClip]

    def fold(self, fold: int) -> "Corpora":
        return Corpora(
            [recording for recording in self.recordings if recording.fold == fold],
            [noise for noise in self.noises if noise.fold == fold],
        )


def load_corpora(folder: Path, every: int = 1) -> Corpora:
    """With `every`, only one subject in so many of each source, for a quick trial."""
    faults = [f"{folder / part} is missing" for part in _NEEDED if not (folder / part).exists()]
    faults += [f"{p.parent} is only partly downloaded" for p in folder.glob(f"*/{WORK_FOLDER}")]
    if faults:
        raise StethoError(f"{faults[0]}. Run: stetho-tools datasets --data {folder}")
    recordings = load_circor(folder / "circor") + load_physionet2016(folder / "physionet2016")
    strata: dict[object, dict[str, None]] = {}
    for r in recordings:
        strata.setdefault((r.source, r.fold, r.patient_murmur, r.abnormal), {})[r.group] = None
    kept = {group for groups in strata.values() for group in list(groups)[::every]}
    return Corpora(
        [r for r in recordings if r.group in kept], load_noise(folder / "noise")[::every]
    )
