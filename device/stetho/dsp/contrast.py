"""Turns levels into the frame network's int8 input."""

import numpy as np

from stetho.dsp.energies import CHANNELS, ENVELOPE, FLOOR
from stetho.dsp.formats import LOG_ONE, Bytes, Integers

SPAN = 150  # frames in the running mean: 3 s
COLOUR_BANDS = (0, 3, 6, 10, 14, 17)  # 31 to 650 Hz
INPUTS = CHANNELS + len(COLOUR_BANDS)
STEP_BITS = 5  # one int8 step is 32 in Q.8: 0.38 dB, so the range is +-48 dB
_COLOUR_OFFSET = 2 * LOG_ONE
_LOWEST, _HIGHEST = np.int64(-128), np.int64(127)  # `clip` is slow to take Python's integers
_COLOUR_COLUMNS = np.array(COLOUR_BANDS)


class Contrast:
    """Each channel less its running mean, then the mean's own shape at half the scale.

    A microphone's gain and frequency response add a constant to each log channel, so the first
    part is free of both. The second lets the gate tell a chest from a clock.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        # Running totals, and a count. Levels have 15 bits, so int64 lasts 178,000 years.
        self._totals: Integers = np.zeros((SPAN, CHANNELS + 1), np.int64)

    def push(self, levels: Integers) -> Bytes:
        count = len(levels)
        totals = np.empty((SPAN + count, CHANNELS + 1), np.int64)
        totals[:SPAN] = self._totals
        # Digital silence would drag the mean 100 dB down for 3 s, so it does not count.
        sounding = levels[:, ENVELOPE, None] > FLOOR
        np.multiply(levels, sounding, out=totals[SPAN:, :CHANNELS])
        totals[SPAN:, CHANNELS:] = sounding
        totals[SPAN - 1 :].cumsum(axis=0, out=totals[SPAN - 1 :])
        self._totals = totals[count:].copy()
        recent = totals[SPAN:] - totals[:count]
        # Exact for numbers of this size, and far quicker than a division of integers.
        mean = np.floor(recent[:, :CHANNELS] / np.maximum(recent[:, CHANNELS:], 1)).astype(np.int64)
        inputs = np.empty((count, INPUTS), np.int64)
        np.subtract(levels, mean, out=inputs[:, :CHANNELS])
        colour = mean[:, _COLOUR_COLUMNS] - mean[:, ENVELOPE, None] + _COLOUR_OFFSET
        inputs[:, CHANNELS:] = colour >> 1
        return narrow(inputs)


def narrow(levels: Integers) -> Bytes:
    """Q.8 log ratios to int8, rounded and saturated."""
    steps = levels + (1 << (STEP_BITS - 1))
    steps >>= STEP_BITS
    return np.asarray(steps.clip(_LOWEST, _HIGHEST, steps), np.int8)
