"""The stationary wavelet transform, as a matrix for each level."""

import numpy as np

from stetho.dsp.formats import Floats

WAVELET = "db4"
# Daubechies' scaling filter with four vanishing moments. Importing PyWavelets for it would cost
# the daemon 3 MB, so the tests compare with that library instead.
_SCALING = np.array(
    [
        0.2303778133088965,
        0.7148465705529157,
        0.6308807679298589,
        -0.027983769416859854,
        -0.18703481171909309,
        0.030841381835560764,
        0.0328830116668852,
        -0.010597401785069032,
    ]
)


def detail_matrices(length: int, levels: int) -> list[Floats]:
    """For level 1 and up: row k projects a periodic signal on to the detail at sample k."""
    low_pass, high_pass = _SCALING[::-1], _SCALING * np.resize([-1, 1], len(_SCALING))
    smooth, details = np.eye(length), []
    for level in range(levels):
        delays = (np.arange(len(_SCALING)) - len(_SCALING) // 2) << level
        delayed = [np.roll(smooth, delay, axis=0) for delay in delays]
        details.append(_weighted_sum(high_pass, delayed))
        smooth = _weighted_sum(low_pass, delayed)
    return details


def _weighted_sum(taps: Floats, matrices: list[Floats]) -> Floats:
    return np.asarray(sum(tap * matrix for tap, matrix in zip(taps, matrices, strict=True)))
