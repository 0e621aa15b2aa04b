"""Supervising the capture process: start it, read its ring, and replace it when it fails."""

import itertools
import math
import os
import time
from collections.abc import Callable, Iterator
from mmap import mmap
from typing import NamedTuple

from stetho.audio.capture.ring import RingReader
from stetho.audio.child import Child

HUNG_AFTER_S = 1.5  # a daemon that dozes sees the last block up to 1.3 s late
SLOW_OPEN_S = 2.5
RETRY_AFTER_S = 1.0
# Short, to notice a microphone's return; now and then long, for a very busy computer.
OPEN_LIMITS_S = (3.5, 3.5, 3.5, 20.0)

_HUNG = "the microphone gives no sound. Check its cable, and plug it in again."


class Opened(NamedTuple):
    """Sound has begun to arrive. It does not continue any earlier sound."""

    name: str
    rate: int
    channels: int


class Block(NamedTuple):
    frames: bytes  # interleaved float32
    overruns: int  # how often sound was lost just before this block


class Lost(NamedTuple):
    cause: str
    slow: bool = False  # it may only be slow to open


class Capture:
    """Call `poll` whenever `descriptor` is readable or the clock reaches `deadline`."""

    def __init__(
        self, name: str | None, tap: int | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.descriptor: int | None = None
        self._name = name
        self._tap = tap
        self._clock = clock
        self._child = Child("stetho.audio.capture.capture_child")
        self._open_limits = itertools.cycle(OPEN_LIMITS_S)
        self._ring_file: int | None = None
        self._ring: RingReader | None = None
        self._greeting = b""
        self._unannounced: Opened | None = None
        self._start_at = self._complain_at = self._give_up_at = math.inf
        self._start()

    @property
    def deadline(self) -> float:
        return min(self._start_at, self._complain_at, self._give_up_at)

    def poll(self) -> Iterator[Opened | Block | Lost]:
        # The clock is read before the pipe, so a stall of our own is not blamed on the microphone.
        now = self._clock()
        if self.descriptor is not None:
            try:
                news = os.read(self.descriptor, 4096)
            except BlockingIOError:
                pass
            else:
                yield from self._take(news) if news else [self._fail(_HUNG)]
        if now >= self._give_up_at:
            yield self._fail(_HUNG, retry_after_s=0)._replace(slow=True)
        elif now >= self._complain_at:
            self._complain_at = math.inf
            yield Lost(_HUNG, slow=True)
        elif now >= self._start_at:
            self._start()

    def close(self) -> None:
        self._release()
        self._child.close()

    def _start(self) -> None:
        now = self._clock()
        self._start_at = math.inf
        self._complain_at = now + SLOW_OPEN_S
        self._give_up_at = now + next(self._open_limits)
        try:
            # New memory each time: a child that is stuck in the driver may yet write to its own.
            self._ring_file = _anonymous_file()
            tap = -1 if self._tap is None else self._tap
            self.descriptor = self._child.start(
                [str(self._ring_file), str(tap), self._name or ""],
                [fd for fd in (self._ring_file, tap) if fd >= 0],
            )
        except OSError:
            self._give_up_at = self._complain_at  # reported, and tried again, like a hang

    def _take(self, news: bytes) -> Iterator[Opened | Block | Lost]:
        if self._ring is None:
            self._greeting, ended, news = (self._greeting + news).partition(b"\n")
            if not ended:
                return
            status, _, text = self._greeting.decode(errors="replace").partition(" ")
            if status != "ok":
                yield self._fail(text)
                return
            rate, channels, block_bytes, name = text.split(" ", 3)
            assert self._ring_file is not None
            self._ring = RingReader(mmap(self._ring_file, 0), int(block_bytes))
            self._unannounced = Opened(name, int(rate), int(channels))
        if news:
            self._complain_at = math.inf
            self._give_up_at = self._clock() + HUNG_AFTER_S
            if opened := self._unannounced:
                self._unannounced = None
                self._open_limits = itertools.cycle(OPEN_LIMITS_S)
                yield opened
        for slot in news:
            yield Block(*self._ring.read(slot))

    def _fail(self, cause: str, retry_after_s: float = RETRY_AFTER_S) -> Lost:
        self._release()
        self._start_at = self._clock() + retry_after_s
        self._complain_at = self._give_up_at = math.inf
        return Lost(cause)

    def _release(self) -> None:
        self._child.kill()
        if self._ring_file is not None:
            os.close(self._ring_file)
        self.descriptor = self._ring_file = self._ring = None
        self._greeting = b""


def _anonymous_file() -> int:
    """Memory to share with a child. On Linux it is never written to the card."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("stetho-ring")
    import tempfile

    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())
