"""A few seconds of the microphone's raw sound, for checking it."""

import select
import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stetho.audio.capture.supervisor import Block, Capture, Lost, Opened
from stetho.errors import StethoError

_PATIENCE_S = 10.0


@dataclass(frozen=True, slots=True)
class RawSound:
    name: str
    rate: int
    frames: NDArray[np.float32]  # [frame, channel], in [-1, 1]
    overruns: int


def record(name: str | None, seconds: float) -> RawSound:
    """Record from the microphone called `name`, or from the default one."""
    opened: Opened | None = None
    blocks: list[Block] = []
    give_up_at = time.monotonic() + _PATIENCE_S
    with closing(Capture(name)) as capture:
        while True:
            waited_for = [] if capture.descriptor is None else [capture.descriptor]
            select.select(waited_for, [], [], max(capture.deadline - time.monotonic(), 0))
            for event in capture.poll():
                if isinstance(event, Lost):
                    if opened or not event.slow or time.monotonic() > give_up_at:
                        raise StethoError(event.cause)
                elif isinstance(event, Opened):
                    opened = event
                else:
                    blocks.append(event)
            if opened and blocks:
                wanted = round(seconds * opened.rate)
                frames = np.frombuffer(b"".join(block.frames for block in blocks), np.float32)
                if len(frames) >= wanted * opened.channels:
                    frames = frames.reshape(-1, opened.channels)[:wanted]
                    overruns = sum(block.overruns for block in blocks)
                    return RawSound(opened.name, opened.rate, frames, overruns)
