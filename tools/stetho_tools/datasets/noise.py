"""Clips of everyday sound with no heart in them (ESC-10), one folder a kind."""

from dataclasses import dataclass
from pathlib import Path

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import FULL_SCALE, Floats
from stetho_tools.datasets.recording import FOLDS, derived_fold


@dataclass(frozen=True)
class NoiseClip:
    path: Path
    kind: str
    fold: int

    def sound(self) -> Floats:
        return read_samples(self.path) / FULL_SCALE


def load_noise(folder: Path) -> list[NoiseClip]:
    clips = []
    for path in sorted(folder.glob("*/*")):
        if path.suffix.lower() in (".flac", ".wav", ".ogg"):
            # ESC names start with a fold, 1 to 5, that keeps cuts of one recording together.
            prefix = path.name.split("-")[0]
            fold = (int(prefix) - 1) % FOLDS if prefix.isdecimal() else derived_fold(path.name)
            clips.append(NoiseClip(path, path.parent.name, fold))
    return clips
