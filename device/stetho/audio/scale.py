"""Brings numbers in any unit, such as volts or ADC counts, into [-1, 1]."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stetho.audio.channels import Sound
from stetho.audio.convert import check_finite

MAX_OVERSHOOT = 2.0  # clipped sound that was then resampled or filtered rings past full scale
MIN_SWING = 2.0**-12  # quieter sound would lose detail in Q0.23
_NEAR_FULL = 0.96  # the pipeline counts a sample as clipped from just above this
_RAILED = 0.02  # share of samples on a channel's two extremes that shows a saturated converter


@dataclass(frozen=True, slots=True)
class Scale:
    offsets: NDArray[np.float64]  # for each channel
    gains: NDArray[np.float64]

    def apply(self, block: NDArray[np.floating]) -> Sound:
        if self.offsets.any() or (self.gains != 1).any():
            block = (block - self.offsets) * self.gains
        return block.astype(np.float32, copy=False)


def measure_scale(blocks: Iterable[NDArray[np.floating]], channels: int) -> Scale:
    """Sound that is already in range is left alone, and real clipping stays visible."""
    ranges = [_Range() for _ in range(channels)]
    for block in blocks:
        check_finite(block)
        for found, values in zip(ranges, block.T, strict=True):
            found.push(np.ascontiguousarray(values))
    faint = all(found.swing < MIN_SWING for found in ranges)
    other_units = faint or any(found.peak > MAX_OVERSHOOT for found in ranges)
    offsets, gains = zip(*(found.scale(other_units) for found in ranges), strict=True)
    return Scale(np.array(offsets), np.array(gains))


class _Range:
    """What one channel's values say of its full scale."""

    def __init__(self) -> None:
        self._low, self._high = np.inf, -np.inf
        self._count = self._at_low = self._at_high = 0
        self._near_one = self._under_one = 0
        self._sum = 0.0

    @property
    def swing(self) -> float:
        return max(self._high / 2 - self._low / 2, 0)

    @property
    def peak(self) -> float:
        return max(self._high, -self._low, 0)

    def push(self, values: NDArray[np.floating]) -> None:
        if not len(values):
            return
        low, high = float(values.min()), float(values.max())
        if low <= self._low:
            self._at_low = self._at_low * (low == self._low) + int((values == low).sum())
        if high >= self._high:
            self._at_high = self._at_high * (high == self._high) + int((values == high).sum())
        self._low, self._high = min(low, self._low), max(high, self._high)
        self._count += len(values)
        self._sum += float(values.sum(dtype=np.float64))
        if max(high, -low) > 0.7:
            sizes = np.abs(values)
            self._near_one += int(((sizes >= 0.9) & (sizes < 1.1)).sum())
            self._under_one += int(((sizes >= 0.7) & (sizes < 0.9)).sum())

    def scale(self, other_units: bool) -> tuple[float, float]:
        """The offset to take away, and the gain to apply after that."""
        if self.swing < 2.0**-100:
            return (self._low if self.peak > _NEAR_FULL else 0.0), 1.0
        mean = self._sum / self._count
        offset = abs(mean) > self.swing / 4
        if not other_units:
            piled_up = self._near_one > self._under_one
            if self.peak <= _NEAR_FULL or (not offset and (self.peak <= 1 or piled_up)):
                return 0.0, 1.0
        # A signal that rests on one extreme, as a pulse train does, is not saturated.
        at_rest = min(mean - self._low, self._high - mean) < self.swing / 8
        if self._at_low + self._at_high > _RAILED * self._count and not at_rest:
            return self._low + self.swing, 1 / self.swing
        centre = mean if offset else 0.0
        peak = max(self._high - centre, centre - self._low)
        return centre, float(2.0 ** -np.ceil(np.log2(peak)))
