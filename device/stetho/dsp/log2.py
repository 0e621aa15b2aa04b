"""The fixed-point logarithm."""

import numpy as np

from stetho.dsp.formats import LOG_FRACTION_BITS, LOG_ONE, Floats, Integers

_MANTISSA_BITS = 10
_STEPS = 1 << _MANTISSA_BITS
_EXPONENT_BIAS = 1023
_DROPPED_BITS = 52 - _MANTISSA_BITS
_FINER_BITS = _MANTISSA_BITS - LOG_FRACTION_BITS
# A float's exponent and top bits are its logarithm, drawn as straight lines between powers of two.
# This is what the true curve adds to that.
_CORRECTION = (
    np.rint(np.log2(1 + np.arange(_STEPS) / _STEPS) * LOG_ONE).astype(np.int64)
    - (np.arange(_STEPS) >> _FINER_BITS)
    - _EXPONENT_BIAS * LOG_ONE
)


def log2_q8(values: Integers | Floats) -> Integers:
    """log2 in Q.8 of integers from 1 to 2**53, within 1 LSB (0.012 dB).

    Converting to binary64 is exact in that range, and serves as a count of leading zeros.
    """
    bits = values.astype(np.float64, copy=False).view(np.int64) >> _DROPPED_BITS
    return np.asarray((bits >> _FINER_BITS) + _CORRECTION[bits & (_STEPS - 1)])
