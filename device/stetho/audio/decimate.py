"""Linear-phase low-pass filters that divide the sample rate, and hold sound for only 23 ms."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import Floats

_ROWS = 32  # to a product: it then stays in the cache, and BLAS starts no threads for it


class LowPass(NamedTuple):
    """A windowed sinc."""

    reach: int  # output samples on each side of the centre
    cutoff: float  # as a share of the output rate
    kaiser_beta: float
    tap_bits: int  # after the binary point
    group: int  # outputs from one row of the matrix product; this affects only speed


# Down to 4 kHz, only what would fold back under 1,020 Hz has to go. It is over 120 dB down.
TO_4_KHZ = LowPass(10, 0.5, 14.5, 26, 8)
TO_2_KHZ = LowPass(40, 0.475, 8.6, 24, 32)  # flat to 880 Hz; 85 dB down from 1,020 Hz


@cache
def _weights(factor: int, low_pass: LowPass) -> Floats:
    """From a stretch of input to a group of outputs: each column holds the taps, moved along."""
    centre = low_pass.reach * factor
    outputs = np.arange(-centre, centre + 1) / factor
    shape = np.sinc(2 * low_pass.cutoff * outputs) * np.kaiser(len(outputs), low_pass.kaiser_beta)
    one = 1 << low_pass.tap_bits
    taps = np.rint(shape / shape.sum() * one)
    taps[centre] += one - taps.sum()  # DC passes exactly
    weights = np.zeros((len(taps) + (low_pass.group - 1) * factor, low_pass.group))
    for column in range(low_pass.group):
        weights[column * factor :, column][: len(taps)] = taps / one
    return weights


class Decimator:
    """Keeps every `factor`-th sample of the filtered input, with no shift in time.

    Samples are whole numbers under 2**26, held in float64. Their sums of products with the
    taps fit its 53 bits, and so are exact in whatever order a processor or block size adds them.
    """

    def __init__(self, factor: int, low_pass: LowPass) -> None:
        self._factor = factor
        self._reach = low_pass.reach
        self._group = low_pass.group
        self._weights = _weights(factor, low_pass)
        self._spare = np.zeros(low_pass.group * factor)  # completes the last row
        self.reset()

    def reset(self) -> None:
        self._held: Floats = np.zeros(self._reach * self._factor)

    def push(self, whole_numbers: NDArray[np.floating]) -> Floats:
        sound: Floats = np.concatenate((self._held, whole_numbers, self._spare), dtype=np.float64)
        length = len(sound) - len(self._spare)
        count = max(0, length // self._factor - 2 * self._reach)
        self._held = sound[count * self._factor : length].copy()
        rows = -(-count // self._group)
        strides = (self._group * self._factor * sound.itemsize, sound.itemsize)
        stretches = np.ndarray((rows, len(self._weights)), np.float64, sound, 0, strides)
        filtered = np.empty((rows, self._group))
        for row in range(0, rows, _ROWS):
            # The stretches overlap, and BLAS takes them only as a copy.
            np.dot(stretches[row : row + _ROWS].copy(), self._weights, filtered[row : row + _ROWS])
        return np.rint(filtered.ravel()[:count])

    def flush(self) -> Floats:
        return self.push(np.zeros((self._reach + 1) * self._factor - 1))
