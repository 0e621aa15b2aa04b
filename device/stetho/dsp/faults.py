"""Counts what went wrong before the sound reached us: clipping and lost samples."""

import numpy as np

from stetho.dsp.formats import FULL_SCALE, HOP, Integers, Samples

# Resampling rounds a clipped top off, so it no longer touches full scale exactly.
CLIP_LEVEL = FULL_SCALE - FULL_SCALE // 32
CLIPPED, FLAT = 0, 1


class FaultCounter:
    """For each hop: how many samples are clipped, and whether all are the same."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._pending: Samples = np.zeros(0, np.int32)

    def push(self, samples: Samples) -> Integers:
        joined = np.concatenate((self._pending, samples))
        whole = len(joined) // HOP * HOP
        self._pending = joined[whole:].copy()
        counts = np.zeros((whole // HOP, 2), np.int64)
        hops, starts = joined[:whole], np.arange(0, whole, HOP)
        highest, lowest = np.maximum.reduceat(hops, starts), np.minimum.reduceat(hops, starts)
        counts[:, FLAT] = highest == lowest
        if np.count_nonzero(np.maximum(highest, -lowest) >= CLIP_LEVEL):
            counts[:, CLIPPED] = (np.abs(hops) >= CLIP_LEVEL).reshape(-1, HOP).sum(axis=1)
        return counts
