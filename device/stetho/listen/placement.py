"""One placement: its first result, and then a recheck every few seconds while the heart lasts."""

from dataclasses import dataclass, replace
from enum import IntEnum

from stetho.classify.model import Model
from stetho.dsp.formats import HOP, SAMPLE_RATE
from stetho.listen import presence, stopping
from stetho.listen.contact import Contact
from stetho.listen.events import Confirmed, Doubted, Event, Finished, Progress
from stetho.listen.recording import (
    MARGIN_S,
    LiveRecording,
    from_first_murmur,
    judge_afresh,
    unjudged,
)
from stetho.listen.tape import Tape
from stetho.pipeline import Pipeline
from stetho.result import Beat, Result

RECHECK_S = 8.0  # a recheck that has not confirmed no finding by then puts it in doubt
PAUSE_S = 0.9  # between two good beats: time enough to move to another chest
LONG_PAUSE_S = 2.0
# A short move can pass for beats, but it spoils one or puts one out of step. That is break enough
# after a referral, since only a clear no finding can follow it.
STUMBLE_S = 0.2
OUT_OF_STEP = 1.4  # ratio of a cycle to the usual one
BEATLESS_S = 5.0  # with no good beat, the heart has gone, whatever the network makes of the sound
OTHER_PULSE = 1.25  # ratio of the rates on either side of a break
_GATHERING_SHARE = 0.8  # of the progress bar, for the least that can settle a result


class _Break(IntEnum):
    NONE = 0
    STUMBLE = 1
    PAUSE = 2
    LONG_PAUSE = 3


@dataclass(frozen=True, slots=True)
class StopRule:
    limit: int  # samples of one recording
    stop_early: bool


class Placement:
    """Positions are samples in the listener's stream.

    The first pipeline runs unbroken through the placement, so that it sees every break. The
    second is started anew for each recheck.
    """

    def __init__(
        self,
        model: Model,
        stop_rule: StopRule,
        pipelines: tuple[Pipeline, Pipeline],
        tape: Tape,
        contact: Contact,
        start: int,
    ) -> None:
        self._model, self._stop_rule, self._tape, self._contact = model, stop_rule, tape, contact
        self._unbroken, self._spare = pipelines
        self._start = self._now = self._last_good = self._checked = start
        self._recording = LiveRecording(model, self._unbroken, start)
        self._standing: Result | None = None  # the last result given
        self._break = _Break.NONE  # since that result, or the last recheck that agreed with it
        self._doubted = False
        self._beats: list[Beat] = []  # of the recording, from the latest block

    @property
    def is_rechecking(self) -> bool:
        return self._standing is not None

    @property
    def needed_from(self) -> int:
        return self._recording.start

    @property
    def undecided_for(self) -> int:
        """Samples that must still come before the first result, unless the heart goes."""
        to_limit = self._recording.start + self._stop_rule.limit - self._now
        if not self._stop_rule.stop_early:
            return to_limit
        lacking_s = stopping.MIN_GOOD_S - self._unbroken.evidence.good_seconds
        return min(to_limit, self._last_good + round(lacking_s * SAMPLE_RATE) - self._now)

    def heart_has_gone(self, block: int) -> bool:
        tracker = self._unbroken.tracker
        if presence.has_gone(tracker, block // HOP):
            return True
        if not self.is_rechecking:
            return False
        patience_s = max(BEATLESS_S, 3 * self._contact.cycle_s)
        beatless = self._now - self._last_good > patience_s * SAMPLE_RATE
        return beatless or presence.room_fault(tracker) == "clipping"

    def advance(self, now: int) -> None:
        """Hear the tape up to `now`."""
        block = self._tape.between(self._now, now)
        before, self._now = self._now, now
        if not self.is_rechecking:
            self._beats = self._unbroken.push(block)
            self._follow(self._beats)
            return
        resumed = self._follow([measured.beat for measured in self._unbroken.tracker.push(block)])
        if resumed is not None and self._can_start_over():
            self._recording = LiveRecording(
                self._model, self._spare, max(resumed, self._tape.start)
            )
            before = self._recording.start
        self._beats = self._spare.push(self._tape.between(before, now))

    def decide(self) -> list[Event]:
        """What the sound so far calls for."""
        recording = self._recording
        if self._now - recording.start >= self._stop_rule.limit:
            return self._conclude(recording.result(), settled=False)
        early = self._stop_rule.stop_early or self._stands("no_finding")
        if self._beats and early and (result := recording.settled_result()):
            return self._conclude(result, settled=True)
        overdue = self._now - self._checked >= RECHECK_S * SAMPLE_RATE
        if overdue and self._stands("no_finding") and not self._doubted:
            result = recording.result()
            if result.verdict == "no_finding" and not stopping.hints_at_sign(result):
                return self._conclude(result, settled=False)
            self._doubted = True
            return [Doubted()]
        shown = self._beats and (self._doubted or not self.is_rechecking)
        return [self._progress()] if shown else []

    def end(self) -> list[Event]:
        """The heart has gone, or the input has ended."""
        result = self._recording.result()
        if self.is_rechecking and not self._doubted:
            # The last seconds before a lift are few and rough, and count only if they are clear.
            enough = stopping.has_heard_enough(self._recording.pipeline)
            if result.verdict == "retry" or not (enough or self._recording.is_settled(result)):
                return []
        return self._conclude(result, settled=False)

    def cut_off(self) -> list[Event]:
        """Samples were lost. A murmur heard before the loss stands; nothing else is judged."""
        finished = self._finish(self._recording.result())
        if finished.result.verdict == "refer" and self._recording.is_settled(finished.result):
            return self.end()
        if self.is_rechecking and not self._doubted:
            return []
        seconds = (self._now - self._recording.start) / SAMPLE_RATE
        return [Finished(unjudged(self._model, "dropout", seconds), finished.samples)]

    def resume(self, now: int) -> None:
        """Go on rechecking after lost samples, during which the chest piece may have moved."""
        self._unbroken.reset()
        self._start = self._now = self._last_good = now
        self._recording = LiveRecording(self._model, self._spare, now)
        self._break = _Break.PAUSE

    def _latest_stretch(self) -> Finished:
        """A recheck's first beats may be another site's, and thin a soft murmur out."""
        start = max(self._recording.start, self._now - round(RECHECK_S * SAMPLE_RATE))
        sound = self._tape.between(start, self._now).copy()
        return self._recording.finish(
            judge_afresh(self._model, sound, self._spare.pulse_limits), sound
        )

    def _follow(self, beats: list[Beat]) -> int | None:
        """Note the good beats. Gives the position at which they resumed, if they had broken off."""
        resumed = None
        for beat in (beat for beat in beats if not beat.spoilt):
            first, last = (self._start + round(s * SAMPLE_RATE) for s in (beat.s1[0], beat.end))
            found = self._break_before(beat, (first - self._last_good) / SAMPLE_RATE)
            if found >= _Break.PAUSE or found > self._break:
                self._break = max(found, self._break)
                resumed = first - round(MARGIN_S * SAMPLE_RATE)
            self._contact.on_beat(self._tape.between(first, last))
            for sound in (beat.s1, beat.s2):
                middle = self._start + round(sum(sound) / 2 * SAMPLE_RATE)
                self._contact.on_heart_sound(self._tape, middle)
            self._last_good = last
        return resumed

    def _break_before(self, beat: Beat, pause_s: float) -> _Break:
        if pause_s >= PAUSE_S:
            return _Break.LONG_PAUSE if pause_s >= LONG_PAUSE_S else _Break.PAUSE
        out_of_step = beat.end - beat.s1[0] > OUT_OF_STEP * self._contact.cycle_s
        stumbled = self._stands("refer") and (pause_s >= STUMBLE_S or out_of_step)
        return _Break.STUMBLE if stumbled else _Break.NONE

    def _stands(self, verdict: str) -> bool:
        return self._standing is not None and self._standing.verdict == verdict

    def _can_start_over(self) -> bool:
        """Beats from before a break may be another heart's, but a murmur in them must be kept."""
        if self._stands("refer"):
            return True
        overdue = self._now - self._checked > RECHECK_S * SAMPLE_RATE
        return not overdue and self._spare.interim().verdict != "refer"

    def _conclude(self, result: Result, *, settled: bool) -> list[Event]:
        finished = self._finish(result)
        if self._doubted and not settled and result.verdict != "refer":
            latest = self._latest_stretch()
            heard = {"murmur", "valve_sounds"} & set(latest.result.referred_for)
            finished = latest if heard else finished
        events: list[Event] = []
        if self._is_news(finished.result, settled=settled):
            if finished.result.verdict == "refer" and (self.is_rechecking or self._break):
                finished = from_first_murmur(self._model, finished, self._spare.pulse_limits)
            finished = replace(finished, unbroken=self.is_rechecking and not self._break)
            events, self._standing = [finished], finished.result
        elif self._doubted:
            events = [Confirmed()]
        self._break, self._doubted = _Break.NONE, False
        self._checked = self._now
        self._recording = LiveRecording(self._model, self._spare, self._now)
        return events

    def _is_news(self, result: Result, *, settled: bool) -> bool:
        standing = self._standing
        if standing is None:
            return True
        if result.verdict == standing.verdict:
            if result.verdict == "refer" and self._break is _Break.LONG_PAUSE:
                return True  # two referrals under one code would be worse than one under two
            return self._break >= _Break.PAUSE and settled and _pulses_differ(result, standing)
        if result.verdict == "refer" or standing.verdict == "no_finding":
            return True
        if standing.verdict == "refer":
            needed = _Break.STUMBLE if settled else _Break.PAUSE
            return result.verdict == "no_finding" and self._break >= needed
        return settled or (result.verdict == "no_finding" and self._break >= _Break.PAUSE)

    def _finish(self, result: Result) -> Finished:
        sound = self._tape.between(self._recording.start, self._now).copy()
        return self._recording.finish(result, sound)

    def _progress(self) -> Progress:
        recording, latest = self._recording, self._beats[-1]
        early = self._stop_rule.stop_early
        gathered = _GATHERING_SHARE * stopping.share_gathered(recording.pipeline) if early else 0
        elapsed = (self._now - recording.start) / self._stop_rule.limit
        return Progress(
            heart_rate_bpm=recording.pipeline.evidence.rhythm.rate_bpm(latest=8),
            quality=latest.quality,
            fraction=gathered + (1 - gathered) * elapsed,
            advice=latest.spoilt if latest.spoilt != "too_short" else None,
            beats=tuple(_shifted(beat, recording.start / SAMPLE_RATE) for beat in self._beats),
        )


def _pulses_differ(one: Result, other: Result) -> bool:
    if not (one.heart_rate_bpm and other.heart_rate_bpm):
        return False
    slower, faster = sorted((one.heart_rate_bpm, other.heart_rate_bpm))
    return faster > OTHER_PULSE * slower


def _shifted(beat: Beat, by: float) -> Beat:
    def shift(span: tuple[float, float]) -> tuple[float, float]:
        return span[0] + by, span[1] + by

    murmur = beat.murmur and shift(beat.murmur)
    return replace(beat, s1=shift(beat.s1), s2=shift(beat.s2), end=beat.end + by, murmur=murmur)
