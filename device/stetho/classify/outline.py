"""The shape of a systolic murmur: a plateau runs from S1 to S2, and an ejection murmur swells."""

from functools import lru_cache

import numpy as np

from stetho.dsp.formats import LOG_ONE, Floats, Integers

POINTS = 8
NAMES = tuple(f"outline_{point}" for point in range(POINTS))
MURMUR_BANDS = slice(5, 14)  # 100 to 430 Hz
BAND_COUNT = MURMUR_BANDS.stop - MURMUR_BANDS.start
_PLACES = (np.arange(POINTS) + 0.5) / POINTS


def systolic_outline(levels: Integers) -> list[float]:
    """Log2 energy at even steps through these frames, less its mean. They run from the start of
    S1 to the end of S2, because a loud murmur hides where those sounds end and begin."""
    loudness = np.add.reduce(levels[:, MURMUR_BANDS], axis=1) / (BAND_COUNT * LOG_ONE)
    outline = np.interp(*_places(len(levels)), loudness)
    values: list[float] = (outline - np.add.reduce(outline) / POINTS).tolist()
    return values


@lru_cache(maxsize=64)
def _places(frames: int) -> tuple[Floats, Floats]:
    """Of the points, and of the frames."""
    return frames * _PLACES - 0.5, np.arange(float(frames))
