"""Heart rate and regularity, from the intervals between good beats."""

import math
from collections import deque

import numpy as np

from stetho.dsp.formats import FRAME_RATE
from stetho.segment.cycles import Bounds

KEPT_INTERVALS = 512
MIN_INTERVALS = 2
MIN_CHANGES = 6  # to judge regularity
# Breathing sways a child's rate widely but smoothly. A jump is what marks an irregular rhythm.
JUMP = 0.25  # natural log of the ratio of neighbouring intervals
MIN_JUMP_SHARE = 0.25
_USUAL_SPREAD, _LEAST_SPREAD = 0.04, 0.01  # of the intervals, as a share of one


class Rhythm:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=KEPT_INTERVALS)
        self._changes: deque[float] = deque(maxlen=KEPT_INTERVALS)
        self._previous: Bounds | None = None
        self._run = 0

    def push(self, bounds: Bounds) -> None:
        previous, self._previous = self._previous, bounds
        if previous is None or previous[4] != bounds[0]:
            self._run = 0
            return
        # From the middle of one beat's two sounds to the next's: four edges average out the hop.
        interval = (sum(bounds[:4]) - sum(previous[:4])) / 4 / FRAME_RATE
        if self._run:
            self._changes.append(abs(math.log(interval / self._intervals[-1])))
        self._intervals.append(interval)
        self._run += 1

    def rate_bpm(self, latest: int = KEPT_INTERVALS) -> float | None:
        intervals = list(self._intervals)[-latest:]
        if len(intervals) < MIN_INTERVALS:
            return None
        middle = sorted(intervals)[(len(intervals) - 1) // 2]
        # The mean, as a count of the pulse would give, without missed or doubled beats.
        usual = [interval for interval in intervals if 0.6 < interval / middle < 1.67]
        return round(60 * len(usual) / sum(usual), 1)

    def unevenness(self) -> float:
        """The log of the intervals' spread against a usual heart's; 0 if it is not known."""
        if len(self._intervals) < MIN_INTERVALS:
            return 0.0
        spread = float(np.log(self._intervals).std())
        return math.log((spread + _LEAST_SPREAD) / (_USUAL_SPREAD + _LEAST_SPREAD))

    def irregular(self) -> bool | None:
        if len(self._changes) < MIN_CHANGES:
            return None
        jumps = sum(change > JUMP for change in self._changes)
        return jumps >= max(3, MIN_JUMP_SHARE * len(self._changes))
