"""Live listening: notices a heart, records until the evidence is clear, waits for the lift."""

import copy
from dataclasses import replace
from typing import Literal

import numpy as np

from stetho.classify import outputs
from stetho.classify.gate import MAX_CLIPPED
from stetho.classify.model import Model, log_odds
from stetho.dsp.faults import CLIPPED
from stetho.dsp.formats import FRAME_RATE, HOP, SAMPLE_RATE, Samples
from stetho.listen.events import Event, Finished, Lifted, Progress, Started
from stetho.listen.stillness import Stillness
from stetho.pipeline import Pipeline
from stetho.result import Beat, Reason, Result

STEP = 8 * HOP  # decisions fall on multiples of this, however the input is cut
# With no recording in hand, fewer and larger pushes save the battery.
IDLE_STEP = 4 * STEP
HEARTLESS_STEP = 8 * STEP
START_BEATS = 2  # good ones in a row
START_QUALITY = 0.6
LEAD_IN_S = 0.1  # kept before the first of them
MAX_LEAD_S = 8.0
SETTLE_S = 2.5  # the network needs this much sound before it can say that there is no heart
FAINT_SHARE = 0.2  # of a block's frames: with a heart in fewer, there is none
LIFT_FRAMES = 75  # with no heart in them
MIN_GOOD_S = 5.0
MIN_GOOD_BEATS = 5
# A score is clear when this many logits from the threshold after MIN_GOOD_S. Less will do later,
# as the error of a mean shrinks.
CLEAR_MARGIN = 1.2

_State = Literal["dozing", "idle", "waiting", "recording", "done"]
_STEPS: dict[_State, int] = {
    "dozing": HEARTLESS_STEP,
    "idle": HEARTLESS_STEP,
    "waiting": IDLE_STEP,
    "recording": STEP,
    "done": IDLE_STEP,
}


class Listener:
    def __init__(
        self, model: Model, *, max_listen_s: float = 20.0, stop_early: bool = True
    ) -> None:
        self._model = model
        self._limit = round(max_listen_s * SAMPLE_RATE)
        self._stop_early = stop_early
        self._pipeline = Pipeline(model)
        self._stillness = Stillness()
        self._state: _State
        self.reset()

    def reset(self) -> None:
        """Forget all sound, and wait for a heart."""
        self._pending: Samples = np.zeros(0, np.int32)
        self._now = 0  # samples since `reset`
        self._deadline: int | None = None
        self._wait()

    def expect(self) -> None:
        """As `reset`, but a heart that does not come in time is a result too."""
        self.reset()
        self._deadline = self._limit

    def push(self, samples: Samples) -> list[Event]:
        self._pending = np.concatenate((self._pending, samples))
        events: list[Event] = []
        while len(self._pending) >= (size := _STEPS[self._state]):
            block, self._pending = self._pending[:size], self._pending[size:]
            self._now += size
            if self._state == "waiting":
                events += self._await_heart(block)
            elif self._state == "recording":
                events += self._record(block)
            elif self._state == "done":
                events += self._await_lift(block)
            else:
                events += self._idle(block)
        return events

    def gap(self) -> list[Event]:
        """Samples were lost. Nothing before the gap is joined to anything after it."""
        self._now += len(self._pending)
        self._pending = self._pending[:0]
        events: list[Event] = []
        if self._state == "recording":
            sound = np.concatenate(self._sound)
            events.append(Finished(self._retry("dropout", len(sound)), sound))
        if self._state == "done":
            self._pipeline.reset()
        else:
            self._wait()
        return events

    def stop(self) -> list[Event]:
        """The input has ended."""
        events: list[Event] = []
        if self._state == "recording":
            self._pipeline.push(self._pending)
            self._sound.append(self._pending)
            events.append(self._finish(self._pipeline.finish()))
        self.reset()
        return events

    def _wait(self) -> None:
        self._state = "waiting"
        self._pipeline.reset()
        self._origin = self._now  # where the pipeline's time begins
        self._sound: list[Samples] = []
        self._lead: list[Beat] = []
        self._advice: Reason | None = None

    def _await_heart(self, block: Samples) -> list[Event]:
        self._sound.append(block)
        del self._sound[: -round(MAX_LEAD_S * SAMPLE_RATE / IDLE_STEP)]
        advice = self._advice
        for measured in self._pipeline.tracker.push(block):
            beat = measured.beat
            good = not beat.spoilt and beat.quality >= START_QUALITY
            self._lead = [*self._lead, beat] if good else []
            if len(self._lead) == START_BEATS:
                return self._start()
            advice = beat.spoilt if beat.spoilt != "too_short" else None
            if advice == "no_heart_sound":
                advice = self._room_fault()
        if self._deadline is not None and self._now >= self._deadline:
            self._state, self._sound, self._deadline = "done", [], None
            return [Finished(self._retry(advice or "no_heart_sound", self._limit), block[:0])]
        settled = self._pipeline.tracker.seconds >= SETTLE_S
        if self._deadline is None and settled and not self._hears_heart():
            self._state, self._sound = "idle", []
            self._stillness.reset()
        return self._advise(advice)

    def _idle(self, block: Samples) -> list[Event]:
        """No beats are sought until there is a heart, and nothing runs while sound is steady."""
        still = self._stillness.push(block)
        if self._state == "dozing":
            if still:
                return []
            self._pipeline.reset()
        self._pipeline.tracker.glance(block)
        if self._hears_heart():
            advice = self._advice
            self._go_back(block)
            self._advice = advice
            return []
        self._state = "dozing" if still else "idle"
        return self._advise(self._room_fault())

    def _hears_heart(self) -> bool:
        logits = self._pipeline.tracker.recent(HEARTLESS_STEP // HOP)[0]
        return bool((logits[:, outputs.HEART] > 0).mean() >= FAINT_SHARE)

    def _advise(self, advice: Reason | None) -> list[Event]:
        changed, self._advice = advice != self._advice, advice
        return [Progress(None, None, 0.0, advice, ())] if changed else []

    def _room_fault(self) -> Reason | None:
        """What would drown a heart, if there were one. An ordinary room is no fault."""
        logits, faults = self._pipeline.tracker.recent(2 * FRAME_RATE)
        if faults[:, CLIPPED].mean() > MAX_CLIPPED * HOP:
            return "clipping"
        cause = outputs.CAUSE_NAMES[int(logits[:, outputs.CAUSES].mean(axis=0).argmax())]
        return cause if cause == "hum" else None

    def _start(self) -> list[Event]:
        """Go back to just before the first good beat and begin afresh, as a replay will."""
        first = self._origin + round((self._lead[0].s1[0] - LEAD_IN_S) * SAMPLE_RATE)
        lead = np.concatenate(self._sound)[(first - self._now) // STEP * STEP :]
        self._go_back(lead)
        self._state, self._deadline = "recording", None
        return [Started()]

    def _go_back(self, heard: Samples) -> None:
        """Wait afresh, from the start of this latest sound."""
        self._pending = np.concatenate((heard, self._pending))
        self._now -= len(heard)
        self._wait()

    def _record(self, block: Samples) -> list[Event]:
        pipeline = self._pipeline
        self._sound.append(block)
        beats = pipeline.push(block)
        if self._lifted():
            events: list[Event] = [self._finish(pipeline.finish()), Lifted()]
            self._wait()
            return events
        timed_out = pipeline.tracker.samples >= self._limit
        if timed_out or (beats and self._stop_early and self._ready()):
            # On a copy: the pipeline goes on, to hear more or to notice the lift.
            result = copy.deepcopy(pipeline, {id(self._model): self._model}).finish()
            if timed_out or self._clear(result):
                return [self._finish(result)]
        return [self._progress(beats)] if beats else []

    def _await_lift(self, block: Samples) -> list[Event]:
        self._pipeline.tracker.push(block)
        if not self._lifted():
            return []
        self._wait()
        return [Lifted()]

    def _lifted(self) -> bool:
        """Whether any stretch that ended in the last block had no heart in nine tenths of it."""
        logits = self._pipeline.tracker.recent(LIFT_FRAMES + IDLE_STEP // HOP)[0]
        absent = (logits[:, outputs.HEART] < 0).cumsum()
        return bool((absent[LIFT_FRAMES:] - absent[:-LIFT_FRAMES] > 0.9 * LIFT_FRAMES).any())

    def _ready(self) -> bool:
        evidence = self._pipeline.evidence
        enough = evidence.good_seconds >= MIN_GOOD_S and evidence.good_beats >= MIN_GOOD_BEATS
        return enough and self._clear(self._pipeline.interim())

    def _clear(self, result: Result) -> bool:
        if result.verdict == "retry" or result.murmur_score is None:
            return False
        distance = abs(log_odds(result.murmur_score) - log_odds(self._model.thresholds.refer))
        return distance >= CLEAR_MARGIN * MIN_GOOD_S / self._pipeline.evidence.good_seconds

    def _finish(self, result: Result) -> Finished:
        sound = np.concatenate(self._sound)
        self._state, self._sound = "done", []
        return Finished(result, sound[:0] if result.reason == "no_heart_sound" else sound)

    def _retry(self, reason: Reason, samples: int) -> Result:
        seconds = samples / SAMPLE_RATE
        return Result(duration_s=seconds, model=self._model.name, verdict="retry", reason=reason)

    def _progress(self, beats: list[Beat]) -> Progress:
        evidence = self._pipeline.evidence
        gathered = min(evidence.good_seconds / MIN_GOOD_S, 1) * 0.8 if self._stop_early else 0
        elapsed = self._pipeline.tracker.samples / self._limit
        fraction = gathered + (1 - gathered) * elapsed
        offset = self._origin / SAMPLE_RATE
        return Progress(
            heart_rate_bpm=evidence.rhythm.rate_bpm(latest=8),
            quality=beats[-1].quality,
            fraction=fraction,
            advice=beats[-1].spoilt if beats[-1].spoilt != "too_short" else None,
            beats=tuple(_shifted(beat, offset) for beat in beats),
        )


def _shifted(beat: Beat, by: float) -> Beat:
    def shift(span: tuple[float, float]) -> tuple[float, float]:
        return span[0] + by, span[1] + by

    murmur = beat.murmur and shift(beat.murmur)
    return replace(beat, s1=shift(beat.s1), s2=shift(beat.s2), end=beat.end + by, murmur=murmur)
