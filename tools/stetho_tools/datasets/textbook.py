"""Short teaching clips of valve disease. They are for checking: nothing is fitted to them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import SAMPLE_RATE, Samples

LOOPED_S = 12


@dataclass(frozen=True)
class TextbookClip:
    path: Path
    diagnosis: str  # N for normal, AS, MR, MS or MVP

    def samples(self) -> Samples:
        """A clip has three beats, so it is played over and over."""
        return np.resize(read_samples(self.path), LOOPED_S * SAMPLE_RATE)


def load_textbook(folder: Path) -> list[TextbookClip]:
    paths = (path for path in sorted(folder.glob("*/*")) if path.suffix in (".flac", ".wav"))
    return [TextbookClip(path, path.parent.name) for path in paths]
