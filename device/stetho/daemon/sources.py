"""Where the daemon's sound comes from: a microphone, or sound that is already there."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.audio.capture.capture_child import BLOCK_S
from stetho.audio.capture.supervisor import Block, Capture, Lost, Opened
from stetho.audio.channels import ChannelWatch
from stetho.audio.convert import Converter, check_channel
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.errors import StethoError

BLOCK = round(BLOCK_S * SAMPLE_RATE)  # the listener's step


class NewSound(NamedTuple):
    seconds: float
    samples: Samples | None  # None if it was not wanted


class Gap(NamedTuple):
    overruns: int


class Ended(NamedTuple):
    error: StethoError | None = None


SourceEvent: TypeAlias = Opened | NewSound | Gap | Lost | Ended


class Source(Protocol):
    @property
    def descriptor(self) -> int | None:
        """Readable when there is something to poll for."""

    @property
    def deadline(self) -> float:
        """The monotonic time of the next poll at the latest."""

    @property
    def can_wait(self) -> bool:
        """Whether no sound is lost if it goes unpolled."""

    def poll(self, wanted: Callable[[], bool]) -> Iterator[SourceEvent]: ...


class _BlockConverter:
    """Gives whole blocks only, timed so that each is complete as a block of capture arrives.

    A remainder would wait in the listener for the next one, and delay every result.
    """

    def __init__(self, rate: int, channels: int, channel: int | None, watch: ChannelWatch) -> None:
        window = round(BLOCK_S * rate)
        self._converter = Converter(rate, channels, window, channel=channel, watch=watch)
        self._to_skip = BLOCK - self._converter.delay
        self._held: Samples = np.zeros(0, np.int32)

    def push(self, frames: NDArray[np.float32]) -> Samples:
        fresh = self._converter.push(frames)
        samples = np.concatenate((self._held, fresh[self._to_skip :]))
        self._to_skip = max(self._to_skip - len(fresh), 0)
        whole = len(samples) // BLOCK * BLOCK
        self._held = samples[whole:]
        return samples[:whole]


class Microphone:
    can_wait = False

    def __init__(self, capture: Capture, channel: int | None = None) -> None:
        self._capture = capture
        self._channel = channel
        self._watch = ChannelWatch(SAMPLE_RATE, 1)
        self._refused = False  # the microphone lacks that channel
        self._format = Opened("", SAMPLE_RATE, 1)
        self._converter: _BlockConverter | None = None

    @property
    def descriptor(self) -> int | None:
        return self._capture.descriptor

    @property
    def deadline(self) -> float:
        return self._capture.deadline

    def poll(self, wanted: Callable[[], bool]) -> Iterator[SourceEvent]:
        unbroken = bytearray()  # converted in one go, which is cheaper
        for event in self._capture.poll():
            if unbroken and (not isinstance(event, Block) or event.overruns):
                yield from self._convert(unbroken, wanted())
                unbroken = bytearray()
            if isinstance(event, Block):
                unbroken += event.frames
                if event.overruns:
                    self._converter = None
                    yield Gap(event.overruns)
            elif isinstance(event, Opened):
                yield self._on_opened(event)
            else:
                yield event
        if unbroken:
            yield from self._convert(unbroken, wanted())

    def _on_opened(self, opened: Opened) -> Opened | Lost:
        self._format, self._converter = opened, None
        self._watch = ChannelWatch(opened.rate, opened.channels)
        self._refused = False
        try:
            check_channel(self._channel or 1, opened.channels)
        except StethoError as error:
            self._refused = True
            return Lost(f'{error} Correct the setting "channel".')
        return opened

    def _convert(self, data: bytearray, wanted: bool) -> Iterator[NewSound | Gap]:
        if self._refused:
            return
        _, rate, channels = self._format
        frames = np.frombuffer(data, np.float32).reshape(-1, channels)
        samples = None
        if wanted:
            self._converter = self._converter or _BlockConverter(
                rate, channels, self._channel, self._watch
            )
            diversions = self._watch.diversions
            try:
                samples = self._converter.push(frames)
            except StethoError:  # not numbers: as good as lost
                yield Gap(1)
            if self._watch.diversions > diversions:  # what came before may be an ECG or the room
                samples = None
                yield Gap(0)
        if samples is None:
            self._converter = None  # what it holds back must not reach the next patient
        yield NewSound(len(frames) / rate, samples)


class Playback:
    """A file or a simulation: in real time while someone is watching, and otherwise flat out."""

    can_wait = True
    descriptor = None

    def __init__(self, name: str, blocks: Iterable[Samples], watched: Callable[[], bool]) -> None:
        self.deadline = 0.0
        self._opened: Opened | None = Opened(name, SAMPLE_RATE, 1)
        self._watched = watched
        self._blocks = (
            block[start : start + BLOCK]
            for block in blocks
            for start in range(0, len(block), BLOCK)
        )
        self._next = next(self._blocks, None)  # a file that is not sound is refused here

    def poll(self, wanted: Callable[[], bool]) -> Iterator[SourceEvent]:
        if self._opened:
            opened, self._opened = self._opened, None
            yield opened
            return
        now = time.monotonic()
        if now < self.deadline:
            return
        if self._next is None:
            yield Ended()
            return
        seconds = len(self._next) / SAMPLE_RATE
        self.deadline = max(self.deadline, now - seconds) + seconds if self._watched() else now
        yield NewSound(seconds, self._next if wanted() else None)
        try:
            self._next = next(self._blocks, None)
        except StethoError as error:
            yield Ended(error)
