"""The latest sound, addressed by its position in the stream."""

import numpy as np

from stetho.dsp.formats import Samples


class Tape:
    def __init__(self) -> None:
        self._samples: Samples = np.zeros(0, np.int32)
        self.start = 0

    @property
    def end(self) -> int:
        return self.start + len(self._samples)

    def append(self, samples: Samples) -> None:
        self._samples = np.concatenate((self._samples, samples))

    def between(self, first: int, last: int) -> Samples:
        """As much of that stretch as is still there."""
        return self._samples[max(first - self.start, 0) : max(last - self.start, 0)]

    def forget_before(self, position: int) -> None:
        if position > self.start:
            self._samples, self.start = self._samples[position - self.start :], position
