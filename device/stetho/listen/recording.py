"""One stretch of a placement, judged as it comes."""

import copy
from dataclasses import replace

from stetho.audio.content import is_ecg
from stetho.classify.model import Model
from stetho.classify.networks import LONG_STEP
from stetho.dsp.formats import HOP, SAMPLE_RATE, Samples
from stetho.listen import stopping
from stetho.listen.events import Finished
from stetho.pipeline import Pipeline
from stetho.pulse_limits import ANY_AGE, PulseLimits
from stetho.result import Beat, Reason, Result

MARGIN_S = 0.1  # of sound kept before the first good beat, and after the last
DRAWN_OUT = 1.5  # a last cycle against the longest before it
CLEAR_MURMUR = 0.45  # a single beat's score; a well heart's beats often pass the threshold
_AT_ONCE = 2 * LONG_STEP * HOP  # samples; a whole recording at once would take 2 MB more


class LiveRecording:
    """The pipeline is lent to it, and can go on after any of these calls."""

    def __init__(self, model: Model, pipeline: Pipeline, start: int) -> None:
        self.start = start  # in the stream, in samples
        self.pipeline = pipeline
        self._model = model
        pipeline.reset()

    def settled_result(self) -> Result | None:
        if not stopping.has_heard_enough(self.pipeline):
            return None
        if not self.is_settled(self.pipeline.interim()):
            return None
        result = self.result()
        return result if self.is_settled(result) else None

    def is_settled(self, result: Result) -> bool:
        return stopping.is_settled(result, self.pipeline.evidence.good_seconds)

    def result(self) -> Result:
        """What a replay of the sound so far would give."""
        return copy.deepcopy(self.pipeline, {id(self._model): self._model}).finish()

    def finish(self, result: Result, sound: Samples) -> Finished:
        """Keep only a heart: cut off what follows its last good beat, and judge what is left."""
        good = [beat for beat in result.beats if not beat.spoilt]
        if len(good) > 1 and _cycle_s(good[-1]) > DRAWN_OUT * max(map(_cycle_s, good[:-1])):
            good.pop()  # its diastole ran on into the lift
        # Sound that ends within a beat of the last good one is still that heart's.
        if good and result.duration_s - good[-1].end > _cycle_s(good[-1]) + MARGIN_S:
            heart_only = sound[: _samples(good[-1].end + MARGIN_S)]
            shorter = judge_afresh(self._model, heart_only, self.pipeline.pulse_limits)
            # With no heart, the whole tells best what was wrong.
            if shorter.verdict != "retry" or (result.is_heart and result.verdict != "refer"):
                result, sound = shorter, heart_only
        return _if_heart(self._model, result, sound)


def from_first_murmur(model: Model, found: Finished, pulse: PulseLimits) -> Finished:
    """A murmur that begins in mid-recording may be the next patient's: drop what came before."""
    clear = (beat for beat in found.result.beats if (beat.systolic_score or 0) >= CLEAR_MURMUR)
    first = next(clear, None)
    if first is None or first in found.result.beats[:2]:
        return found
    sound = found.samples[_samples(max(first.s1[0] - MARGIN_S, 0)) :]
    result = judge_afresh(model, sound, pulse)
    return Finished(result, sound) if result.verdict == "refer" else found


def judge_afresh(model: Model, sound: Samples, pulse: PulseLimits = ANY_AGE) -> Result:
    pipeline = Pipeline(model, pulse_limits=pulse)
    for first in range(0, len(sound), _AT_ONCE):
        pipeline.push(sound[first : first + _AT_ONCE])
    return pipeline.finish()


def unjudged(model: Model, reason: Reason, seconds: float) -> Result:
    return Result(duration_s=seconds, model=model.name, verdict="retry", reason=reason)


def _if_heart(model: Model, result: Result, sound: Samples) -> Finished:
    """Other sound may be people talking, and is never kept."""
    if is_ecg(sound):  # not sound at all, though older networks take its beats for a heart's
        return Finished(unjudged(model, "no_heart_sound", result.duration_s), sound[:0])
    if result.is_heart:
        return Finished(result, sound)
    return Finished(replace(result, beats=()), sound[:0])


def _cycle_s(beat: Beat) -> float:
    return beat.end - beat.s1[0]


def _samples(seconds: float) -> int:
    return round(seconds * SAMPLE_RATE)
