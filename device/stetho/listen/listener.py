"""Live listening: waits cheaply for a heart, follows its placement, and notices the lift."""

from enum import Enum, auto

from stetho.classify import outputs
from stetho.classify.model import Model
from stetho.dsp.formats import HOP, SAMPLE_RATE, Floats, Samples
from stetho.listen import presence, waveform
from stetho.listen.contact import Contact
from stetho.listen.events import (
    Event,
    Finished,
    HeartGone,
    Lifted,
    Obscured,
    Progress,
    Started,
    Unexplained,
)
from stetho.listen.placement import Placement, StopRule
from stetho.listen.recording import MARGIN_S, unjudged
from stetho.listen.stillness import Stillness, bin_powers
from stetho.listen.tape import Tape
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import Beat, Reason

STEP = 8 * HOP  # decisions fall on multiples of this, however the input is cut
# With no result awaited, fewer and larger pushes save the battery.
IDLE_STEP = 4 * STEP
HEARTLESS_STEP = 8 * STEP
KEPT = 8 * SAMPLE_RATE  # samples to go back over: the opening beats of the slowest heart
EXPECT_S = 15.0  # for a heart that should come
OBSCURED_S = 3.5
UNEXPLAINED_S = 8.0  # of loud sound; a rub of the hand is shorter
LULL_S = 2.0  # a quiet that ends such sound, and is longer than any between two beats
LONG_GONE_S = 6.0  # no rub hides a heart for so long, so it is a lift in a loud room
# A heartbeat under noise: the network hears a heart, and the sound repeats. Either alone is fooled,
# by handling or by a clock.
HEARTBEAT = 4 * SAMPLE_RATE  # samples
HEARTBEAT_LOGIT = 3.0
HEARTBEAT_REPETITION = 0.62


class _Search(Enum):
    """How hard a heart is being looked for."""

    DOZING = auto()  # the sound is steady, and only that is checked
    IDLE = auto()  # the network runs, and hears no heart
    BEATS = auto()


class Listener:
    def __init__(
        self, model: Model, *, max_listen_s: float = 20.0, stop_early: bool = True
    ) -> None:
        self._model = model
        self._stop_rule = StopRule(round(max_listen_s * SAMPLE_RATE), stop_early)
        self._pipelines = Pipeline(model), Pipeline(model)
        self._tracker = self._pipelines[0].tracker
        self._stillness = Stillness()
        self._contact = Contact()
        self.is_alert = False  # a heart should come, so the search for beats never rests
        self.awaits_move = False  # so a short break ends the placement
        self._on_chest = False  # from a placement's start until a certain lift
        self.reset()

    def reset(self) -> None:
        """Forget all sound, and wait for a heart. A lift is still reported."""
        self._restart(None)

    def expect(self) -> None:
        """Begin again, with no heart in time as a result too."""
        self._restart(min(self._stop_rule.limit, round(EXPECT_S * SAMPLE_RATE)))

    @property
    def pulse_limits(self) -> PulseLimits:
        return self._pipelines[0].pulse_limits

    @pulse_limits.setter
    def pulse_limits(self, limits: PulseLimits) -> None:
        for pipeline in self._pipelines:
            pipeline.pulse_limits = limits

    @property
    def slack_s(self) -> float:
        """How much sound may gather unheard, and delay no result by more than a STEP."""
        needed = self._step()
        if self._placement and not self._placement.is_rechecking:
            needed = max(needed, min(self._placement.undecided_for, IDLE_STEP))
        return (needed - (self._tape.end - self._now)) / SAMPLE_RATE

    def hears_heartbeat(self) -> bool:
        """Whether the chest piece has been on a chest for the last few seconds."""
        sound = self._tape.between(self._now - HEARTBEAT, self._now)
        logits = self._tracker.recent(HEARTBEAT // HOP)[0][:, outputs.HEART]
        heard = min(len(sound), 2 * len(logits) * HOP)  # the network starts afresh at a break
        if self._search is not _Search.BEATS or heard < HEARTBEAT:
            return False
        return logits.mean() > HEARTBEAT_LOGIT and waveform.repetition(sound) > HEARTBEAT_REPETITION

    def push(self, samples: Samples) -> list[Event]:
        self._tape.append(samples)
        events: list[Event] = []
        while self._tape.end - self._now >= (size := self._step()):
            self._now += size
            events += self._follow(self._placement, size) if self._placement else self._seek(size)
        needed = self._placement.needed_from if self._placement else self._now
        looks_back = self._on_chest or self._search is _Search.BEATS
        self._tape.forget_before(min(needed, self._now - (KEPT if looks_back else 0)))
        return events

    def gap(self) -> list[Event]:
        """Samples were lost. Nothing before the gap is joined to anything after it."""
        placement = self._placement
        events = placement.cut_off() if placement else []
        self._now = self._tape.end
        self._tape.forget_before(self._now)
        if placement and not events:  # it has its result, which the gap does not undo
            placement.resume(self._now)
            return []
        self._seek_afresh()
        return [*events, HeartGone()] if placement else []

    def stop(self) -> list[Event]:
        """The input has ended."""
        events: list[Event] = []
        if self._placement:
            self._placement.advance(self._tape.end)
            events = self._placement.end()
        self._on_chest = False
        self.reset()
        return events

    def _restart(self, deadline: int | None) -> None:
        self._tape = Tape()
        self._now = self._placed_at = self._move_asked_at = 0  # samples since this call
        self._deadline = deadline
        self._advice: Reason | None = None
        self._heartless = self._obscured = self._loud = self._lull = 0  # samples
        self._seek_afresh()

    def _seek_afresh(self) -> None:
        self._placement: Placement | None = None
        self._search = _Search.BEATS
        self._tracker.reset()
        self._origin = self._now  # where the tracker's time begins
        self._latest: list[Beat] = []

    def _step(self) -> int:
        if self._placement:
            return IDLE_STEP if self._placement.is_rechecking and not self.awaits_move else STEP
        return IDLE_STEP if self._search is _Search.BEATS else HEARTLESS_STEP

    def _follow(self, placement: Placement, size: int) -> list[Event]:
        placement.advance(self._now)
        lifted = self._now % IDLE_STEP < size and self._is_quiet(IDLE_STEP)
        self._move_asked_at = self._move_asked_at if self.awaits_move else self._now
        moved = self.awaits_move and self._contact.holds_break(
            self._tape, self._now, size, self._move_asked_at
        )
        if not (lifted or moved or placement.heart_has_gone(size)):
            return placement.decide()
        events = placement.end()
        self._seek_afresh()
        return [*events, HeartGone(), *(self._lift() if lifted else [])]

    def _is_quiet(self, latest: int) -> bool:
        """Whether a quiet that means a lift has ended within the latest samples."""
        first = self._now - latest - round(self._contact.quiet_s * SAMPLE_RATE)
        return self._contact.holds_lift(self._tape.between(max(first, self._placed_at), self._now))

    def _lift(self) -> list[Event]:
        self._on_chest = False
        return [Lifted()]

    def _seek(self, size: int) -> list[Event]:
        block = self._tape.between(self._now - size, self._now)
        long_gone = self._heartless >= LONG_GONE_S * SAMPLE_RATE
        events = self._lift() if self._on_chest and (long_gone or self._is_quiet(size)) else []
        power = bin_powers(block)
        events += self._watch_loudness(power, size)
        if self._search is _Search.BEATS:
            return events + self._seek_beats(block)
        return events + self._idle(block, power)

    def _watch_loudness(self, power: Floats, size: int) -> list[Event]:
        """This does not ask the network, whose mistake it guards against."""
        if self._search is not _Search.DOZING and self._contact.is_loud(power):
            self._loud, self._lull = self._loud + size, 0
        else:
            self._lull += size
            self._loud = self._loud if self._lull < LULL_S * SAMPLE_RATE else 0
        if self._loud < UNEXPLAINED_S * SAMPLE_RATE:
            return []
        self._loud = 0
        return [Unexplained()]

    def _seek_beats(self, block: Samples) -> list[Event]:
        advice, beats = self._advice, self._tracker.push(block)
        clear = presence.may_find_beats(self._tracker, 2 * HEARTLESS_STEP // HOP)
        for measured in beats:
            beat = measured.beat
            self._latest = [*self._latest[-presence.START_BEATS :], beat]
            if clear and (opening := presence.opening_s(self._latest)) is not None:
                return self._start(opening)
            advice = beat.spoilt if beat.spoilt != "too_short" else None
            if advice == "no_heart_sound":
                advice = presence.room_fault(self._tracker)
        heard = presence.may_hear_heart(self._tracker, HEARTLESS_STEP // HOP)
        if not heard:
            advice = presence.room_fault(self._tracker) or advice
        if self._deadline is not None and self._now >= self._deadline:
            result = unjudged(self._model, advice or "no_heart_sound", self._now / SAMPLE_RATE)
            self._deadline = None
            return [Finished(result, block[:0])]
        warm = self._tracker.seconds >= presence.WARM_UP_S
        if self._deadline is None and warm and not (clear or self.is_alert):
            self._search = _Search.IDLE
            self._stillness.reset()
        return self._report(advice, len(block), heard=heard)

    def _idle(self, block: Samples, power: Floats) -> list[Event]:
        """No beats are sought until there is a heart, and nothing runs while sound is steady."""
        still = self._stillness.push(power)
        if self._search is _Search.DOZING:
            if still:
                return self._report(self._advice, len(block), heard=False)
            self._tracker.reset()
        self._tracker.glance(block)
        if presence.may_find_beats(self._tracker, len(block) // HOP):
            self._now -= len(block)
            self._loud = max(self._loud - len(block), 0)  # the block is heard again
            self._seek_afresh()
            return []
        self._search = _Search.DOZING if still else _Search.IDLE
        heard = presence.may_hear_heart(self._tracker, len(block) // HOP)
        return self._report(presence.room_fault(self._tracker), len(block), heard=heard)

    def _report(self, advice: Reason | None, size: int, *, heard: bool) -> list[Event]:
        """Keep count of sound that gives no recording, and say what is wrong with it."""
        events: list[Event] = []
        if advice != self._advice:
            events.append(Progress(None, None, 0.0, advice, ()))
        self._advice = advice
        self._obscured = self._obscured + size if heard or advice == "clipping" else 0
        self._heartless = 0 if self._obscured else self._heartless + size
        if self._obscured >= OBSCURED_S * SAMPLE_RATE:
            self._obscured = 0
            events.append(Obscured(advice))
        return events

    def _start(self, opening_s: float) -> list[Event]:
        """Go back to just before the opening beat and begin afresh, as a replay will."""
        first = self._origin + round((opening_s - MARGIN_S) * SAMPLE_RATE)
        earliest = max(self._origin, self._now - KEPT)
        self._now = max(self._now + (first - self._now) // STEP * STEP, earliest)
        self._placed_at = self._now
        self._contact.reset()
        self._placement = Placement(
            self._model, self._stop_rule, self._pipelines, self._tape, self._contact, self._now
        )
        self._on_chest, self._deadline, self._advice = True, None, None
        self._heartless = self._obscured = self._loud = 0
        return [Started()]
