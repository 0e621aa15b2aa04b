"""Spike suppression: turns down frames far louder than the heart has been."""

from itertools import pairwise

import numpy as np

from stetho.dsp.formats import LOG_ONE, Integers

SEGMENT = 24  # frames
SEGMENTS = 8  # about 4 s, which holds two beats even at 30 bpm
MARGIN = 4 * LOG_ONE  # 12 dB
_UNKNOWN = 1 << 20  # louder than anything, so nothing is limited until there is a history


class SpikeLimiter:
    """The limit is 12 dB over the third loudest of the last eight half-seconds.

    Two knocks therefore cannot raise it. Whole frames are turned down in the log domain: clipping
    the waveform instead would make harmonics, which sound like a murmur.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._peaks = [0] * (SEGMENTS - 4) + [_UNKNOWN] * 4
        self._limit = _UNKNOWN
        self._peak = 0
        self._filled = 0

    def push(self, loudness: Integers) -> Integers:
        """How far to turn each frame down, from its Q.8 log energy."""
        excess = np.zeros(len(loudness), np.int64)
        starts = [0, *range(SEGMENT - self._filled, len(loudness), SEGMENT)][: len(loudness)]
        peaks = np.maximum.reduceat(loudness, starts).tolist() if starts else []
        for peak, (first, end) in zip(peaks, pairwise([*starts, len(loudness)]), strict=True):
            if peak > self._limit:
                excess[first:end] = np.maximum(loudness[first:end] - self._limit, 0)
            self._peak = max(self._peak, peak)
            self._filled += end - first
            if self._filled == SEGMENT:
                self._peaks = [*self._peaks[1:], self._peak]
                self._limit = sorted(self._peaks)[-3] + MARGIN
                self._peak = self._filled = 0
        return excess
