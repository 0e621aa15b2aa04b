"""Tells whether the chest piece has left its spot, by comparing the sound with the latest beats.

Noise can mask a heart, so a lift is detected mainly by silence. A move between sites may have no
silence in it, and is detected by the absence of the spot's own heart sounds.
"""

import math
from collections import deque

import numpy as np

from stetho.dsp.formats import SAMPLE_RATE, WINDOW, Floats, Samples
from stetho.listen import waveform
from stetho.listen.stillness import bin_powers
from stetho.listen.tape import Tape

KEPT_BEATS = 9
MIN_BEATS = 3  # of two, one may be a knock
QUIET_POWER = 1 / 16  # against a usual beat's loudest moment
# A heart that has only become softer still has peaks. Far quieter than that, peaks are the room's.
PEAK_POWER = 5.0  # against the middle of the quiet stretch
SILENT_POWER = 1 / 200
MIN_QUIET_S = 0.9
MIN_QUIET_CYCLES = 1.7  # one dropped beat is quiet for less
# A break is this long with nothing like a recent S1 or S2.
BREAK_S = 1.15
BREAK_CYCLES = 1.1
# The `waveform.likeness` under which a sound is another. The first finds nearly every rub of 1.2 s,
# but also a child's wriggle, so it holds only for as long as a prompt move takes.
SAME_SOUND, SAME_SOUND_LATER = 0.69, 0.5
PROMPT_MOVE_S = 4.0
SETTLED_S = 2.0  # a later "beat" may be the rub itself, and is not compared with
KEPT_SOUNDS = 32
_FRAME_S = WINDOW / 2 / SAMPLE_RATE


class Contact:
    """Remembers how loud and how slow the latest good beats were."""

    def __init__(self) -> None:
        self._peaks: deque[float] = deque(maxlen=KEPT_BEATS)
        self._cycles: deque[float] = deque(maxlen=KEPT_BEATS)
        self._sounds: deque[tuple[int, Floats]] = deque(maxlen=KEPT_SOUNDS)  # position and shape
        self._usual_peak = math.inf  # of the last chest: it outlasts a reset

    def reset(self) -> None:
        self._peaks.clear()
        self._cycles.clear()
        self._sounds.clear()

    def on_beat(self, sound: Samples) -> None:
        """`sound` is one whole cycle."""
        if len(sound) >= WINDOW:
            self._peaks.append(float(bin_powers(sound).sum(axis=1).max()))
            self._cycles.append(len(sound) / SAMPLE_RATE)
        if len(self._peaks) >= MIN_BEATS:
            self._usual_peak = sorted(self._peaks)[(len(self._peaks) - 1) // 2]

    def on_heart_sound(self, tape: Tape, middle: int) -> None:
        """An S1 or S2 of a good beat is at this position."""
        sound = tape.between(middle - waveform.SHAPE // 2, middle + waveform.SHAPE // 2)
        if len(sound) == waveform.SHAPE:
            self._sounds.append((middle, waveform.low_band(sound)))

    def holds_break(self, tape: Tape, now: int, latest: int, asked_at: int) -> bool:
        """Whether a break went on into the latest samples. A move was asked for at `asked_at`."""
        shapes = [shape for at, shape in self._sounds if at < now - SETTLED_S * SAMPLE_RATE]
        if len(shapes) < 2 * MIN_BEATS:
            return False
        length = round(max(BREAK_S, BREAK_CYCLES * self.cycle_s) * SAMPLE_RATE)
        wave = waveform.low_band(tape.between(now - latest - length - waveform.SHAPE, now))
        same = SAME_SOUND if now - asked_at <= PROMPT_MOVE_S * SAMPLE_RATE else SAME_SOUND_LATER
        alike = np.max([waveform.likeness(wave, shape) for shape in shapes], axis=0) > same
        edges = np.flatnonzero(np.concatenate(([True], alike, [True])))
        return bool(np.diff(edges).max() * waveform.DECIMATION >= length)

    @property
    def cycle_s(self) -> float:
        cycles = sorted(self._cycles) or [1.0]
        return (cycles[(len(cycles) - 1) // 2] + cycles[len(cycles) // 2]) / 2

    @property
    def quiet_s(self) -> float:
        """How long a quiet must last to be more than a pause of this heart."""
        return max(MIN_QUIET_S, MIN_QUIET_CYCLES * self.cycle_s)

    def is_loud(self, power: Floats) -> bool:
        """Whether sound with these `bin_powers` is too loud for a lift from the last chest."""
        return bool(power.sum(axis=1).max() > QUIET_POWER * self._usual_peak)

    def holds_lift(self, sound: Samples) -> bool:
        if len(self._peaks) < MIN_BEATS or len(sound) < WINDOW:
            return False
        powers = bin_powers(sound).sum(axis=1) / self._usual_peak
        edges = np.flatnonzero(np.concatenate(([True], powers > QUIET_POWER, [True])))
        longest = int(np.diff(edges).argmax())
        quiet = np.sort(powers[edges[longest] : edges[longest + 1] - 1])
        if (len(quiet) + 1) * _FRAME_S < self.quiet_s:
            return False
        middle, high = quiet[len(quiet) // 2], quiet[len(quiet) * 9 // 10]
        return bool(high < max(PEAK_POWER * middle, SILENT_POWER))
