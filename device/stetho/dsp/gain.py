"""Gain control: block floating point, so that a quiet microphone loses no precision."""

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import LOG_FRACTION_BITS, Samples

FRAME_BITS = 16
_HEADROOM_BITS = 6  # Q1.23 shifted up by this still fits int32


def normalise(frames: Samples) -> tuple[Samples, NDArray[np.int32]]:
    """Scale each frame by a power of two to fill 16 bits.

    Returns the frames, and what to add to a Q.8 log power to undo the scaling.
    """
    scaled = frames.copy()  # frames overlap, and numpy is far quicker on plain rows
    sizes = np.abs(scaled).ravel()
    peak_bits = np.frexp(np.maximum.reduceat(sizes, np.arange(0, len(sizes), frames.shape[1])))[1]
    shift = np.maximum(peak_bits - (FRAME_BITS - 1), -_HEADROOM_BITS)
    scaled <<= _HEADROOM_BITS
    scaled >>= (shift + _HEADROOM_BITS)[:, None]
    return scaled, shift << (LOG_FRACTION_BITS + 1)
