"""The functions behind `import stetho`."""

import os
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from stetho.audio.arrays import to_frames
from stetho.audio.convert import MAX_CHANNELS, Converter
from stetho.audio.files.decode import MAX_OVERSHOOT, Warn, float_gain, peak
from stetho.audio.files.names import site_from_name
from stetho.audio.files.samples import read_blocks
from stetho.classify.model import Model, load_model
from stetho.errors import StethoError
from stetho.exam.verdict import combine
from stetho.pipeline import Pipeline
from stetho.result import Beat, ExamResult, Result, Site

_BLOCK_FRAMES = 1 << 17
_this_thread = threading.local()


def analyze_file(path: str | os.PathLike[str], *, model: Model | None = None) -> Result:
    """The result for a whole sound file, as `stetho analyze` gives it.

    Raises StethoError if the file cannot be read, and warns if it can be read only in part.
    """
    return judge_file(Path(path), Pipeline(model or _shipped_model()))


def analyze_array(
    sound: ArrayLike, rate: float, *, site: Site | None = None, model: Model | None = None
) -> Result:
    """The result for sound at `rate` Hz, shaped (frames,) or (frames, channels).

    Integers span their type's range, and floats [-1, 1]. Floats on another scale are rescaled.
    """
    frames = to_frames(sound)
    if 0 < len(frames) <= MAX_CHANNELS < frames.shape[1]:  # channels first, as librosa has them
        frames = frames.T
    stream = Stream(rate, frames.shape[1], site=site, model=model or _shipped_model())
    gain = np.float32(float_gain(peak(frames)))
    for start in range(0, len(frames), _BLOCK_FRAMES):
        stream.push(frames[start : start + _BLOCK_FRAMES] * gain)
    return stream.finish()


def combine_exam(
    results: Iterable[Result],
    *,
    unreadable: int = 0,
    name: str | None = None,
    model: Model | None = None,
) -> ExamResult:
    """One patient's result, from those of the chest sites. `model` is the one that gave them.

    `unreadable` counts the patient's recordings that gave no result. A murmur may be in just those,
    so with any the verdict is never `no_finding`.
    """
    recordings = list(results)
    model = model or _shipped_model()
    if not (recordings or unreadable):
        raise StethoError("an exam needs the result of at least one recording.")
    if others := {result.model for result in recordings} - {model.name}:
        raise StethoError(
            f"results from model {min(others)} cannot be combined by model {model.name}. "
            "Pass the model that gave them."
        )
    exam = combine(recordings, model, name)
    if unreadable and (exam.verdict == "no_finding" or not recordings):
        return replace(exam, verdict="retry", reason="unreadable", murmur="unknown")
    return exam


class Stream:
    """One recording, given block by block. The result does not depend on the blocks' sizes."""

    def __init__(
        self,
        rate: float,
        channels: int = 1,
        *,
        site: Site | None = None,
        model: Model | None = None,
    ) -> None:
        if site not in (None, *get_args(Site)):
            raise StethoError(f"the site must be AV, PV, TV, MV or None, not {site!r}.")
        self._channels = channels
        self._site = site
        self._converter = Converter(rate, channels)
        # A model of its own, since a stream is often made in one thread and fed in another.
        self._pipeline = Pipeline(model or load_model())

    def push(self, block: ArrayLike) -> list[Beat]:
        """Take the next sound, and return the beats that it completes. They are never revised."""
        frames = to_frames(block)
        if not len(frames):
            return []
        if frames.shape[1] != self._channels:
            raise StethoError(
                f"this stream takes blocks shaped (frames, {self._channels}), not {frames.shape}."
            )
        if (largest := peak(frames)) > MAX_OVERSHOOT:
            raise StethoError(
                f"a sample is {largest:g}, and full scale is 1. Give floats in [-1, 1], or an "
                "array of 8, 16 or 32-bit integers."
            )
        return self._pipeline.push(self._converter.push(frames))

    def finish(self) -> Result:
        """Judge all that was pushed. The next block starts a new recording."""
        self._pipeline.push(self._converter.flush())
        result = replace(self._pipeline.finish(), site=self._site)
        self.reset()
        return result

    def reset(self) -> None:
        """Forget all that was pushed. Call it if sound was lost, so that no gap is judged."""
        self._converter.reset()
        self._pipeline.reset()


def judge_file(path: Path, pipeline: Pipeline, warn: Warn | None = None) -> Result:
    pipeline.reset()
    for samples in read_blocks(path, warn=warn):
        pipeline.push(samples)
    return replace(pipeline.finish(), file=str(path), site=site_from_name(path))


def _shipped_model() -> Model:
    """Loaded once in each thread, because an interpreter serves one call at a time."""
    if not hasattr(_this_thread, "model"):
        _this_thread.model = load_model()
    model: Model = _this_thread.model
    return model
