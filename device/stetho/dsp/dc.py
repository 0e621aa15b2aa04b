"""Removes DC and sub-audible drift."""

import numpy as np

from stetho.dsp.formats import Integers, Samples

_SPAN_BITS = 6
SPAN = 1 << _SPAN_BITS
DELAY = SPAN - 1  # samples that the output trails the input by


class DcRemover:
    """Subtracts a centred triangular average: -10 dB at 10 Hz, -2 dB at 20 Hz, linear phase.

    Output sample n belongs to input sample n. It is Q1.23: the extra bit holds a full-scale step.
    Error against exact arithmetic is at most half an LSB.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._history: Integers = np.zeros(0, np.int64)

    def push(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        if not len(self._history):  # as if the first sample had always been there: no step
            self._history = np.full(DELAY, samples[0], np.int64)
        joined = np.concatenate((self._history, samples), dtype=np.int64)
        self._history = joined[-2 * DELAY :].copy()
        if len(joined) <= 2 * DELAY:
            return samples[:0]
        # Running sums of running sums, differenced twice. An overflow on the way would cancel out.
        twice = np.zeros(len(joined) + 2, np.int64)
        joined.cumsum(out=twice[2:])
        twice.cumsum(out=twice)
        once = twice[SPAN:] - twice[:-SPAN]
        total = once[SPAN:] - once[:-SPAN]  # 36 bits
        total += 1 << (2 * _SPAN_BITS - 1)
        total >>= 2 * _SPAN_BITS
        return (joined[DELAY:-DELAY] - total).astype(np.int32)
