"""Follows the live channel of a microphone or file."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import SAMPLE_RATE

Sound: TypeAlias = NDArray[np.float32]  # full scale is 1

_BOXES = 128  # averaged runs of samples in a window, unless its length is given: about 64 ms
_MEMORY_BOXES = 32 * _BOXES  # what a channel's level is averaged over
_MARGIN_DB = 4.0  # lead that another channel needs to take over
_SILENCE = 1e-20  # power; keeps the logarithm finite


class ChannelPicker:
    """Passes on one channel, never a mix: an inverted copy would cancel the heart.

    Levels leave out DC and most hiss above the heart's band. They are averaged in decibels, so a
    pop on a dead channel counts for little. Each window is judged before it is passed on.
    """

    def __init__(self, rate: float, channels: int, window: int | None = None) -> None:
        self._channels = channels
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

    def push(self, block: Sound) -> Sound:
        if self._channels == 1:
            return block[:, 0]
        sound = np.concatenate((self._held, block)) if len(self._held) else block
        whole = len(sound) - len(sound) % self._window
        self._held = sound[whole:].copy()
        windows = sound[:whole].reshape(-1, self._window, self._channels)
        picked = np.empty((len(windows), self._window), np.float32)
        for index, levels in enumerate(self._decibels(windows)):
            self._follow(levels)
            picked[index] = windows[index, :, self._channel]
        return picked.ravel()

    def flush(self) -> Sound:
        rest, self._held = self._held, self._held[:0]
        return rest[:, self._channel]

    def _decibels(self, windows: Sound) -> list[list[float]]:
        boxed = windows[:, : self._boxes * self._box]
        boxes = boxed.reshape(len(windows), self._boxes, len(self._averages)) @ self._averages
        power = np.ascontiguousarray(boxes.swapaxes(1, 2), np.float64).var(axis=2)
        decibels: list[list[float]] = (10 * np.log10(power + _SILENCE)).tolist()
        return decibels

    def _follow(self, levels: list[float]) -> None:
        self._windows = min(self._windows + 1, self._memory)
        pairs = zip(self._levels, levels, strict=True)
        self._levels = [old + (new - old) / self._windows for old, new in pairs]
        if (highest := max(self._levels)) > self._levels[self._channel] + _MARGIN_DB:
            self._channel = self._levels.index(highest)
