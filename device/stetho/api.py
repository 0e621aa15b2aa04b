"""The functions behind `import stetho`."""

import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stetho import phrases
from stetho.audio.arrays import to_frames
from stetho.audio.channels import Sound, Survey, distinct_channels
from stetho.audio.content import EcgWatch, thin_out
from stetho.audio.convert import Converter, check_finite
from stetho.audio.files.reading import Reading, Warn
from stetho.audio.files.samples import RecordingFile, in_equal_blocks, survey_blocks
from stetho.audio.files.signals import ECG, TIMES
from stetho.audio.scale import MAX_OVERSHOOT
from stetho.classify.model import Model, load_model
from stetho.dsp.formats import NO_SAMPLES, Samples
from stetho.errors import StethoError
from stetho.exam.verdict import combine
from stetho.grouping.names import read_name, site_from_path
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import AgeGroup, Beat, ExamResult, Result, Site
from stetho.sound_array import SoundArray
from stetho.tracker import BLOCK

_COMPARE_S = 0.5  # of a stream, to see whether its channels differ
_CHOOSE_S = 6  # to choose among them, if they do
_this_thread = threading.local()


def read_sound(
    path: str | os.PathLike[str], *, channel: int | str | None = None, rate: float | None = None
) -> tuple[NDArray[np.float32], float]:
    """The sound in any file that `analyze_file` reads, and its own rate in Hz.

    The sound is shaped (frames,), or (frames, channels) if there are several and `channel` names
    none. Full scale is 1: values in other units, such as volts, are rescaled.
    """
    sound, found = RecordingFile(Path(path), None, Reading(channel=channel, rate=rate)).whole()
    return (sound[:, 0] if sound.shape[1] == 1 else sound), found


def analyze_file(
    path: str | os.PathLike[str],
    *,
    model: Model | None = None,
    channel: int | str | None = None,
    rate: float | None = None,
    age_group: AgeGroup | None = None,
) -> Result:
    """The result for a whole sound file, as `stetho analyze` gives it.

    `channel` is a name, or counts from 1. `rate`, in Hz, is for a file that does not state its
    own. Raises StethoError if the file cannot be read, and warns if it can be read only in part.
    """
    pipeline = Pipeline(model or _shipped_model(), pulse_limits=PulseLimits.of(age_group))
    return judge_file(Path(path), pipeline, reading=Reading(channel=channel, rate=rate))


def analyze_array(
    sound: ArrayLike,
    rate: float,
    *,
    site: Site | None = None,
    model: Model | None = None,
    age_group: AgeGroup | None = None,
) -> Result:
    """The result for sound at `rate` Hz, shaped (frames,) or (frames, channels).

    Integers span their type's range, and floats [-1, 1]. Floats on another scale are rescaled.
    """
    array = SoundArray(sound, rate)
    _check_site(site)
    pipeline = Pipeline(model or _shipped_model(), pulse_limits=PulseLimits.of(age_group))
    return replace(_judge_channels(array.survey(), array.samples, pipeline)[0], site=site)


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
    return combine(recordings, model, name, unreadable=unreadable)


class Stream:
    """One recording, given block by block. The result does not depend on the blocks' sizes.

    If the channels differ, `push` returns no beats for the first six seconds, while one channel is
    chosen; unlike `analyze_array`, a stream does not judge the others. An ECG is refused only in
    the result, so `push` may return beats for one. The last beats appear only in the result.
    """

    def __init__(
        self,
        rate: float,
        channels: int = 1,
        *,
        site: Site | None = None,
        model: Model | None = None,
        age_group: AgeGroup | None = None,
    ) -> None:
        _check_site(site)
        self._rate, self._channels = rate, channels
        self._site = site
        # A model of its own, since a stream is often made in one thread and fed in another.
        self._pipeline = Pipeline(model or load_model(), pulse_limits=PulseLimits.of(age_group))
        self._ecg = EcgWatch()
        self._wait_s: float = _COMPARE_S
        self.reset()

    def push(self, block: ArrayLike) -> list[Beat]:
        """Take the next sound, and return the beats that it completes. They are never revised."""
        frames = to_frames(block)
        if not len(frames):
            return []
        if frames.shape[1] != self._channels:
            raise StethoError(
                f"this stream takes blocks shaped (frames, {self._channels}), not {frames.shape}."
            )
        check_finite(frames)
        if (largest := float(np.abs(frames).max())) > MAX_OVERSHOOT:
            raise StethoError(
                f"a sample is {largest:g}, and full scale is 1. Give floats in [-1, 1], or an "
                "array of 8, 16 or 32-bit integers."
            )
        sound = frames.astype(np.float32)
        if self._held is None:
            return self._track(self._converter.push(sound))
        self._held.append(sound)
        self._held_frames += len(sound)
        if self._held_frames < self._wait_s * self._rate:
            return []
        if self._wait_s == _COMPARE_S:
            start = np.concatenate(self._held)[: int(_COMPARE_S * self._rate)]
            if len(distinct_channels(thin_out(start, self._rate)[0])) > 1:
                self._wait_s = _CHOOSE_S
        return self._release() if self._held_frames >= self._wait_s * self._rate else []

    def finish(self) -> Result:
        """Judge all that was pushed. The next block starts a new recording."""
        self._release()
        self._track(self._converter.flush())
        result = self._pipeline.finish()
        result = _no_heart_sound(result) if self._ecg.is_ecg() else result
        result = replace(result, site=self._site, channel=self._channel)
        self.reset()
        return result

    def reset(self) -> None:
        """Forget all that was pushed. Call it if sound was lost, so that no gap is judged."""
        self._converter = Converter(self._rate, self._channels)
        self._channel: int | None = None
        # Sound waits here until its channel is chosen, so that no beat is an ECG's or a room's.
        self._held: list[Sound] | None = [] if self._channels > 1 else None
        self._held_frames = 0
        self._wait_s = _COMPARE_S
        self._pipeline.reset()
        self._ecg.reset()

    def _release(self) -> list[Beat]:
        held, self._held = self._held, None
        if not held:
            return []
        sound = np.concatenate(held)
        survey = survey_blocks([sound[: int(self._wait_s * self._rate)]], self._rate)
        if survey.differ and (survey.beating or survey.ecgs):
            self._channel = survey.best + 1
            self._converter = Converter(self._rate, self._channels, channel=self._channel)
        return self._track(self._converter.push(sound))

    def _track(self, samples: Samples) -> list[Beat]:
        self._ecg.push(samples)
        return self._pipeline.push(samples)


def judge_file(
    path: Path, pipeline: Pipeline, warn: Warn | None = None, reading: Reading | None = None
) -> Result:
    file = RecordingFile(path, warn, reading or Reading())
    if file.channel is not None:
        result, ecg = _judge(file.samples(file.channel), pipeline, file.channel)
    elif len(file.signals) > 1:
        result, ecg = _judge_signals(file, pipeline)
    else:
        result, ecg = _judge_channels(file.survey(), file.samples, pipeline)
    if ecg:
        file.warn("this looks like an ECG, not a heart sound")
    else:
        result = _judge_parts(file, result, pipeline)
    name = file.signals[result.channel - 1].name if file.signals and result.channel else None
    return replace(result, file=str(path), site=site_from_path(path), channel_name=name or None)


def _judge_parts(file: RecordingFile, whole: Result, pipeline: Pipeline) -> Result:
    """One site's murmur can be lost among the others in its column, so the worst result stands."""
    parts = [(name, _judge(part, pipeline, None)[0]) for name, part in file.parts(whole.channel)]
    if not parts:
        return whole
    fates = [f"{name} ({phrases.VERDICTS[result.verdict].lower()})" for name, result in parts]
    file.warn(f"it seems to hold recordings end to end: {phrases.some_of(fates, 12)}")
    results = (whole, *(result for _, result in parts))
    worst = max(results, key=lambda r: (r.verdict == "refer", r.verdict == "retry"))
    return replace(worst, duration_s=whole.duration_s, beats=whole.beats, channel=whole.channel)


def _judge_signals(file: RecordingFile, pipeline: Pipeline) -> tuple[Result, bool]:
    """As `_judge_channels`, but they may be separate recordings, so the worst result stands."""
    survey, signals = file.survey(), file.signals
    chosen = survey.hearts + survey.rooms or (survey.best,)
    judged = {index: _judge(file.samples(index + 1), pipeline, index + 1) for index in chosen}

    def weight(index: int) -> tuple[bool, ...]:
        result = judged[index][0]
        heard = result.reason != "no_heart_sound"
        on_a_chest = (heard and index in survey.hearts) or bool(read_name(signals[index].name).site)
        unsure = on_a_chest and result.verdict == "retry"
        return result.verdict == "refer", unsure, on_a_chest, heard

    def fate(index: int) -> str:
        if index in judged:
            return phrases.VERDICTS[judged[index][0].verdict].lower()
        return f"not judged: {signals[index].aside or (ECG if index in survey.ecgs else 'no rate')}"

    result, ecg = judged[max(judged, key=weight)]
    shown = [n for n, s in enumerate(signals) if n in judged or not (s.aside == TIMES or s.is_flat)]
    if len(shown) > 1:
        fates = (f"{n + 1} {signals[n].name}".strip() + f" ({fate(n)})" for n in shown)
        file.warn(f"it holds {len(shown)} channels: {', '.join(fates)}")
    return (result, ecg) if survey.hearts else (_no_heart_sound(result), True)


def _judge_channels(
    survey: Survey | None, samples: Callable[[int | None], Iterable[Samples]], pipeline: Pipeline
) -> tuple[Result, bool]:
    """The result of the channel that holds the heart, and whether there was only an ECG.

    The signal ranks the channels, and the network must then hear a heart. Where several hold
    one, a referral from any of them stands.
    """
    if survey is None or not survey.differ:
        return _judge(samples(None), pipeline, None)
    first = None
    for channels in (survey.hearts, survey.rooms):
        judged = [_judge(samples(index + 1), pipeline, index + 1) for index in channels]
        if heard := [pair for pair in judged if pair[0].reason != "no_heart_sound"]:
            return max(heard, key=lambda pair: pair[0].verdict == "refer")
        first = first or next(iter(judged), None)
    if first:
        return first
    result, _ = _judge(samples(survey.best + 1), pipeline, survey.best + 1)
    return _no_heart_sound(result), True


def _judge(
    blocks: Iterable[Samples], pipeline: Pipeline, channel: int | None
) -> tuple[Result, bool]:
    pipeline.reset()
    watch, last = EcgWatch(), NO_SAMPLES
    for samples in in_equal_blocks(blocks, BLOCK):  # the size that costs least
        watch.push(samples)
        if len(samples) == BLOCK:
            pipeline.push(samples)
        else:
            last = samples
    result, ecg = replace(pipeline.finish(last), channel=channel), watch.is_ecg()
    return _no_heart_sound(result) if ecg else result, ecg


def _no_heart_sound(result: Result) -> Result:
    return Result(
        duration_s=result.duration_s,
        model=result.model,
        verdict="retry",
        reason="no_heart_sound",
        channel=result.channel,
    )


def _check_site(site: Site | None) -> None:
    if site not in (None, *get_args(Site)):
        raise StethoError(f"the site must be AV, PV, TV, MV or None, not {site!r}.")


def _shipped_model() -> Model:
    """Loaded once in each thread, because an interpreter serves one call at a time."""
    if not hasattr(_this_thread, "model"):
        _this_thread.model = load_model()
    model: Model = _this_thread.model
    return model
