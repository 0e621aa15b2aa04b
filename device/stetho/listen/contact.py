"""Tells a lifted chest piece from a covered heart, by loudness alone.

Rubbing or crying can hide a heart that is still there. Quiet cannot.
"""

from collections import deque

import numpy as np

from stetho.dsp.formats import SAMPLE_RATE, WINDOW, Samples
from stetho.listen.stillness import bin_powers

KEPT_BEATS = 9
MIN_BEATS = 3  # of two, one may be a knock
QUIET_POWER = 1 / 16  # against a usual beat's loudest moment
# A heart that has only become softer still has peaks. Far quieter than that, peaks are the room's.
PEAK_POWER = 5.0  # against the middle of the quiet stretch
SILENT_POWER = 1 / 200
MIN_QUIET_S = 0.9
MIN_QUIET_CYCLES = 1.7  # one dropped beat is quiet for less
_FRAME_S = WINDOW / 2 / SAMPLE_RATE


class Contact:
    """Remembers how loud and how slow the latest good beats were."""

    def __init__(self) -> None:
        self._peaks: deque[float] = deque(maxlen=KEPT_BEATS)
        self._cycles: deque[float] = deque(maxlen=KEPT_BEATS)

    def reset(self) -> None:
        self._peaks.clear()
        self._cycles.clear()

    def on_beat(self, sound: Samples) -> None:
        """`sound` is one whole cycle."""
        if len(sound) >= WINDOW:
            self._peaks.append(float(bin_powers(sound).sum(axis=1).max()))
            self._cycles.append(len(sound) / SAMPLE_RATE)

    @property
    def cycle_s(self) -> float:
        cycles = sorted(self._cycles) or [1.0]
        return (cycles[(len(cycles) - 1) // 2] + cycles[len(cycles) // 2]) / 2

    @property
    def quiet_s(self) -> float:
        """How long a quiet must last to be more than a pause of this heart."""
        return max(MIN_QUIET_S, MIN_QUIET_CYCLES * self.cycle_s)

    def holds_lift(self, sound: Samples) -> bool:
        if len(self._peaks) < MIN_BEATS or len(sound) < WINDOW:
            return False
        usual_peak = sorted(self._peaks)[(len(self._peaks) - 1) // 2]
        powers = bin_powers(sound).sum(axis=1) / usual_peak
        edges = np.flatnonzero(np.concatenate(([True], powers > QUIET_POWER, [True])))
        longest = int(np.diff(edges).argmax())
        quiet = np.sort(powers[edges[longest] : edges[longest + 1] - 1])
        if (len(quiet) + 1) * _FRAME_S < self.quiet_s:
            return False
        middle, high = quiet[len(quiet) // 2], quiet[len(quiet) * 9 // 10]
        return bool(high < max(PEAK_POWER * middle, SILENT_POWER))
