"""The shape of a systolic murmur: a plateau runs from S1 to S2, and an ejection murmur swells."""

import numpy as np

from stetho.dsp.formats import LOG_ONE, Integers

POINTS = 8
NAMES = tuple(f"outline_{point}" for point in range(POINTS))
_BANDS = slice(5, 14)  # 100 to 430 Hz
_PLACES = (np.arange(POINTS) + 0.5) / POINTS


def systolic_outline(levels: Integers) -> list[float]:
    """Log2 energy at even steps through these frames, less its mean. They run from the start of
    S1 to the end of S2, because a loud murmur hides where those sounds end and begin."""
    loudness = levels[:, _BANDS].mean(axis=1) / LOG_ONE
    outline = np.interp(len(levels) * _PLACES - 0.5, np.arange(len(levels)), loudness)
    values: list[float] = (outline - outline.mean()).tolist()
    return values
