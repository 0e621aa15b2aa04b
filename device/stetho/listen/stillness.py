"""Tells cheaply whether sound is steady, so that the listener can doze in a quiet room."""

from collections import deque

import numpy as np

from stetho.dsp.formats import WINDOW, Floats, Samples

BLOCKS = 3  # that must be alike
# Powers against each bin's usual one, so that neither a tone nor the noise's colour matters.
# Gaussian noise seldom reaches either limit, and that only wakes the listener.
LOUDER = 3.5  # in one frame, on average over the bins
QUIETER = 0.15  # in one bin, on average over a block
_BINS = np.arange(2, 17)  # 31 to 250 Hz, where heart sounds are; Hann keeps DC out of them
_HALF = WINDOW // 2


def _basis() -> Floats:
    turns = 2 * np.pi * np.arange(WINDOW)[:, None] / WINDOW
    waves = np.hstack((np.cos(turns * _BINS), np.sin(turns * _BINS)))
    return np.asarray(waves * (1 - np.cos(turns)))


_BASIS = _basis()


def bin_powers(sound: Samples) -> Floats:
    """A row for each window, half a window apart, and a column for each bin of heart sound."""
    halves = sound[: len(sound) // _HALF * _HALF].reshape(-1, _HALF).astype(np.float64)
    parts = np.square(halves[:-1] @ _BASIS[:_HALF] + halves[1:] @ _BASIS[_HALF:])
    return np.asarray(parts[:, : len(_BINS)] + parts[:, len(_BINS) :] + 1)


class Stillness:
    def __init__(self) -> None:
        self._recent: deque[Floats] = deque(maxlen=BLOCKS)
        self.reset()

    def reset(self) -> None:
        self._recent.clear()
        self._usual: Floats | None = None

    def push(self, power: Floats) -> bool:
        """From a block's `bin_powers`: whether nothing has happened in the last BLOCKS blocks."""
        if self._usual is not None:  # it is kept, so a heart that fades in cannot become usual
            if _alike(power, self._usual):
                return True
            self.reset()
        self._recent.append(power)
        if len(self._recent) == BLOCKS:
            recent = np.concatenate(self._recent)
            usual = np.add.reduce(recent) / len(recent)
            self._usual = usual if _alike(recent, usual) else None
        return self._usual is not None


def _alike(power: Floats, usual: Floats) -> bool:
    ratios = power / usual
    frames, bins = ratios.shape  # `mean` costs several times as much as these sums
    if max(np.add.reduce(ratios, axis=1).tolist()) / bins >= LOUDER:
        return False
    return bool(min(np.add.reduce(ratios).tolist()) / frames > QUIETER)
