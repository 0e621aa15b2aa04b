"""Finds the channel that holds the heart sound. Channels are counted from 0 here."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.audio import content
from stetho.dsp.formats import SAMPLE_RATE, Floats

Sound: TypeAlias = NDArray[np.float32]  # full scale is 1

_BOXES = 128  # averaged runs of samples in a window, unless its length is given: about 64 ms
_MEMORY_BOXES = 32 * _BOXES  # what a channel's level is averaged over
_MARGIN_DB = 4.0  # lead that another channel needs to take over
_SILENCE = 1e-20  # power; keeps the logarithm finite
_SAME = 0.98  # correlation from which one channel is a copy of another
_ROUNDING = 1e-6  # of a channel's offset: changes this small are float32's own
_SURVEY_S = 4  # of a stream, looked at once a second
_SURVEYS_TO_CLEAR_ECG = 5  # that find a heart there, since a noisy stretch of ECG can pass for one


@dataclass(frozen=True, slots=True)
class Survey:
    """What the channels of some sound hold. Dead ones and copies are left out."""

    hearts: tuple[int, ...]  # may hold heart sound; the likeliest comes first
    rooms: tuple[int, ...]  # do not beat, although another does
    ecgs: tuple[int, ...]
    beating: bool  # the first of `hearts` clearly does

    @property
    def differ(self) -> bool:
        return len(self.hearts + self.rooms + self.ecgs) > 1

    @property
    def best(self) -> int:
        return (*self.hearts, *self.ecgs, 0)[0]


def distinct_channels(traces: Floats) -> list[int]:
    """The channels that are not dead, loudest first. Of copies, only the loudest counts."""
    rows = np.ascontiguousarray(traces.T)
    changes = rows[:, 1:] - rows[:, :-1]
    products = np.inner(changes, changes).tolist()
    levels = [math.sqrt(row[channel]) for channel, row in enumerate(products)]
    distinct: list[int] = []
    for channel in sorted(range(len(levels)), key=lambda channel: -levels[channel]):
        level, row = levels[channel], rows[channel]
        copy = any(abs(products[channel][c]) >= _SAME * level * levels[c] for c in distinct)
        if not copy and level > _ROUNDING * math.sqrt(row.dot(row)):
            distinct.append(channel)
    return distinct


def survey_channels(traces: Floats, rate: float) -> Survey:
    """`traces` is frames by channels, from `content.thin_out`."""
    live = distinct_channels(traces)
    if len(live) < 2:
        return Survey(tuple(live), (), (), False)
    ecgs = tuple(channel for channel in live if content.is_ecg(traces[:, channel], rate))
    beating = {c: content.beating(traces[:, c], rate) for c in live if c not in ecgs}
    best = max(beating.values(), default=0)
    clear = content.is_outbeaten(0, best)
    ranked = sorted(beating, key=lambda c: -beating[c]) if clear else list(beating)
    rooms = tuple(channel for channel in ranked if content.is_outbeaten(beating[channel], best))
    return Survey(tuple(c for c in ranked if c not in rooms), rooms, ecgs, clear)


class ChannelWatch:
    """Learns which channels of a stream hold an ECG or the room, and remembers it.

    One watch may serve a microphone for as long as it is open, across recordings and gaps.
    """

    def __init__(self, rate: float, channels: int) -> None:
        self.avoided: frozenset[int] = frozenset()
        self.diversions = 0  # how often a picker has had to leave the channel it was passing on
        self._rate, self._channels = rate, channels
        self._run = max(1, int(rate // content.RATE))
        self._rooms: frozenset[int] = frozenset()  # as the last survey found
        self._ecgs: Counter[int] = Counter()  # surveys still needed to clear each
        self.restart()

    def restart(self) -> None:
        """Forget the sound, but not what was learnt."""
        self._traces: Floats = np.zeros((0, self._channels))
        self._fresh: list[Floats] = []
        self._rest: Sound = np.zeros((0, self._channels), np.float32)  # too few to be thinned out
        self._count = 0

    def push(self, window: Sound) -> None:
        sound = np.concatenate((self._rest, window)) if len(self._rest) else window
        self._rest = sound[len(sound) // self._run * self._run :].copy()
        traces, rate = content.thin_out(sound, self._rate)
        self._fresh.append(traces)
        self._count += len(window)
        if self._count < self._rate:
            return
        self._traces = np.concatenate((self._traces, *self._fresh))[-round(_SURVEY_S * rate) :]
        self._fresh, self._count = [], len(self._rest)
        self._learn(survey_channels(self._traces, rate))

    def _learn(self, found: Survey) -> None:
        rooms = self.avoided.difference(self._ecgs)
        if found.beating:
            self._ecgs -= Counter(found.hearts)
            if found.best not in self._ecgs:
                # A few seconds can mislead, so a room must be found twice running.
                rooms = rooms.difference(found.hearts) | self._rooms.intersection(found.rooms)
        self._rooms = frozenset(found.rooms)
        self._ecgs |= Counter(dict.fromkeys(found.ecgs, _SURVEYS_TO_CLEAR_ECG))
        avoided = rooms.union(self._ecgs)
        self.avoided = avoided if len(avoided) < self._channels else frozenset(found.ecgs)


def _leading_copies(windows: Sound) -> int:
    """How many windows come before the first in which the channels differ."""
    for index, window in enumerate(windows):
        first, *others = window.T
        if any(np.count_nonzero(first != other) for other in others):
            return index
    return len(windows)


class ChannelPicker:
    """Passes on one channel, never a mix: an inverted copy would cancel the heart.

    It follows the strongest of the channels that its watch does not avoid. Levels leave out DC and
    most hiss above the heart's band. They are averaged in decibels, so a pop on a dead channel
    counts for little. Each window is judged before it is passed on. Many microphones give the same
    samples on both channels, so nothing is measured until the channels first differ.
    """

    def __init__(
        self,
        rate: float,
        channels: int,
        window: int | None = None,
        watch: ChannelWatch | None = None,
    ) -> None:
        self._rate, self._channels = rate, channels
        self._lasting_watch = watch
        self._box = box = max(1, int(rate // SAMPLE_RATE))
        self._window = window or box * _BOXES  # frames
        self._boxes = self._window // box
        self._memory = _MEMORY_BOXES // self._boxes  # windows
        # From a box's interleaved samples to each channel's mean: far quicker than `mean`.
        self._averages = np.tile(np.eye(channels, dtype=np.float32) / box, (box, 1))
        self.reset()

    def reset(self) -> None:
        self._channel = 0
        self._held: Sound = np.zeros((0, self._channels), np.float32)
        self._levels = [0.0] * self._channels
        self._windows = 0
        self._watch = self._lasting_watch or ChannelWatch(self._rate, self._channels)
        self._watch.restart()

    def push(self, block: Sound) -> Sound:
        if self._channels == 1:
            return block[:, 0]
        sound = np.concatenate((self._held, block)) if len(self._held) else block
        whole = len(sound) - len(sound) % self._window
        self._held = sound[whole:].copy()
        windows = sound[:whole].reshape(-1, self._window, self._channels)
        picked = np.empty((len(windows), self._window), np.float32)
        copies = 0 if self._windows else _leading_copies(windows)
        picked[:copies] = windows[:copies, :, 0]
        for index, levels in enumerate(self._decibels(windows[copies:]), copies):
            self._watch.push(windows[index])
            self._follow(levels)
            picked[index] = windows[index, :, self._channel]
        return picked.ravel()

    def flush(self) -> Sound:
        rest, self._held = self._held, self._held[:0]
        return rest[:, self._channel]

    def _decibels(self, windows: Sound) -> list[list[float]]:
        if not len(windows):
            return []
        boxed = windows[:, : self._boxes * self._box]
        boxes = boxed.reshape(len(windows), self._boxes, len(self._averages)) @ self._averages
        rows = np.ascontiguousarray(boxes.swapaxes(1, 2), np.float64)
        rows -= np.add.reduce(rows, axis=2, keepdims=True) / self._boxes
        energies = np.add.reduce(rows * rows, axis=2).tolist()
        return [[10 * math.log10(e / self._boxes + _SILENCE) for e in row] for row in energies]

    def _follow(self, levels: list[float]) -> None:
        self._windows = min(self._windows + 1, self._memory)
        pairs = zip(self._levels, levels, strict=True)
        self._levels = [old + (new - old) / self._windows for old, new in pairs]
        avoided = self._watch.avoided
        fit = [-np.inf if c in avoided else level for c, level in enumerate(self._levels)]
        if (highest := max(fit)) > fit[self._channel] + _MARGIN_DB:
            self._watch.diversions += self._channel in avoided and self._windows > 1
            self._channel = fit.index(highest)
