"""Screening as a state machine: events go in, effects and a screen come out. No I/O, no clock.

This is what happens between exams, and hands-free. `GuidedExam` runs an exam.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from stetho.exam import screens
from stetho.exam.effects import (
    BeginExam,
    Effect,
    ExamStatus,
    Listen,
    Receipt,
    SaveExam,
    SaveRecording,
)
from stetho.exam.errands import NOTICE_S, Errands
from stetho.exam.guided import Ending, GuidedExam
from stetho.exam.outcomes import HOLD_S, READ_S, REMINDER_S, Outcome, RecentOutcomes
from stetho.exam.patient import MOST_TRIES, Patient
from stetho.listen.events import (
    Confirmed,
    Doubted,
    Event,
    Finished,
    HeartGone,
    Obscured,
    Progress,
    Started,
)
from stetho.result import ExamResult, Site
from stetho_bridge import Action, Advice, Message, Note, Press, Screen

RESULT_S = 30.0  # after lifting: time to copy the code, but gone before it passes for the next one
EXAM_RESULT_S = 600.0

Combine: TypeAlias = Callable[[Patient], ExamResult]


@dataclass(frozen=True, slots=True)
class Available:
    """What can be done between patients. It changes as a display comes and goes."""

    hands_free: bool = True
    guided: bool = False
    recall: bool = False
    export: bool = False
    power_off: bool = False


class Screening:
    """Each event method returns the effects to carry out, in order. Then read `screen`.

    `earlier` are the results from before this start, oldest first, and `interrupted` is the
    patient whose exam was going on. With `expect`, hearing no heart is saved as a result.
    """

    def __init__(
        self,
        sites: tuple[Site, ...],
        combine: Combine,
        earlier: Sequence[Outcome] = (),
        interrupted: Patient | None = None,
        *,
        expect: bool = False,
    ) -> None:
        self._sites, self._combine, self._expect = sites, combine, expect
        self._interrupted = interrupted
        self._available = Available()
        self._errands = Errands()
        self._recent = RecentOutcomes()
        self._exam: GuidedExam | None = None
        self._result: Outcome | None = None  # the last one, for as long as it may be shown
        self._result_left_s = math.inf
        self._watch_left_s = 0.0  # of listening for a sign after a green result, even with no press
        self._live: Screen | None = None  # a recording outside an exam
        self._advice: Advice | None = None  # while waiting for one
        self._failures = 0  # of such recordings, in a row
        self._fault: str | None = None
        self._dropped = 0
        self._was_listening = True
        for outcome in earlier:
            # The last one may have been cut off by the power before it was read.
            outcome.owed_s, outcome.unseen_s = 0.0, 0.0 if outcome is earlier[-1] else REMINDER_S
            outcome.age_s = HOLD_S
            self._recent.add(outcome)
        self._recent.on_time(0.0, None)

    @property
    def listening(self) -> bool:
        """Whether sound is wanted. After a time without, a Listen effect comes first."""
        if self._errands.stops_listening:
            return False
        if self._exam or self._live or self._watch_left_s > 0:
            return True
        if (result := self._result) and (result.patient or not self._available.hands_free):
            return result.reassures  # green must go when another heart is heard
        return self._available.hands_free

    @property
    def at_rest(self) -> bool:
        """Whether no patient is being listened to."""
        return not (self._exam or self._live)

    @property
    def waiting(self) -> bool:
        """Whether no recording will begin until a button is pressed."""
        if self._exam:
            return self._exam.awaits_resuming
        if self._errands.stops_listening or (self._result and self._result.patient):
            return True
        return not (self._available.hands_free or self._live)

    @property
    def is_powering_off(self) -> bool:
        return self._errands.is_powering_off

    @property
    def site(self) -> Site | None:
        """Where a guided exam is listening."""
        return self._exam.site if self._exam else None

    @property
    def screen(self) -> Screen:
        if self._errands.screen:
            return self._errands.screen
        shown = self._shown_outcome()
        screen = self._exam_screen(self._exam) if self._exam else self._screen_between_exams(shown)
        if earlier := self._recent.referral_to_mention(shown):
            notes = screen.notes | (set() if earlier.code else {Note.EARLIER_REFERRAL})
            screen = replace(screen, earlier_referral=earlier.code, notes=notes)
        return replace(screen, dropped=self._dropped) if self._dropped else screen

    def set_available(self, available: Available) -> list[Effect]:
        if available == self._available:
            return []
        self._available = available
        if self._interrupted and available.guided:
            self._exam, self._interrupted = GuidedExam(self._interrupted, resumed=True), None
            self._live = None
        return self._settle([])

    def on_listener_event(self, event: Event) -> list[Effect]:
        if not self.listening:
            return []
        if self._exam:
            return self._settle(self._exam.on_listener_event(event))
        return self._settle(self._on_event_between_exams(event))

    def on_press(self, press: Press) -> list[Effect]:
        action = self.screen.buttons.get(press)
        if action is None:
            return []
        if self._exam:
            return self._settle(self._exam.on_action(action))
        if shown := self._shown_outcome():
            shown.owed_s = 0.0
        if action is Action.START:
            return self._settle(self._begin_exam())
        effects = self._errands.on_action(action, self._recent.outcomes)
        if self._errands.stops_listening:
            self._live = None
            self._withdraw_reassurance()
        return self._settle(effects)

    def on_time(self, seconds: float) -> list[Effect]:
        self._recent.on_time(seconds, None if self._errands.screen else self._shown_outcome())
        self._errands.on_time(seconds)
        self._result_left_s -= seconds
        self._watch_left_s -= seconds
        if self._result and self._result_left_s <= 0:
            self._result, self._failures, self._dropped = None, 0, 0
        return self._settle(self._exam.on_time(seconds) if self._exam else [])

    def on_export_progress(self, screen: Screen) -> None:
        self._errands.on_export_progress(screen)

    def on_power_off_failed(self) -> None:
        self._errands.on_power_off_failed()

    def on_dropout(self, count: int) -> None:
        """Sound was lost. That matters only to the patient who is being listened to."""
        if not self.at_rest:
            self._dropped += count

    def on_microphone_lost(self, cause: str) -> list[Effect]:
        self._fault, self._live = cause, None
        self._withdraw_reassurance()
        return self._settle([])

    def on_microphone_found(self) -> list[Effect]:
        self._fault = None
        if self._exam:
            return self._settle(self._exam.on_microphone_found())
        return self._settle([self._listen_afresh()])

    def on_input_ended(self) -> list[Effect]:
        """Conclude from what there is."""
        if self._exam and not self._exam.awaits_resuming:
            self._exam.ending = Ending.FINISHED
        return self._settle([])

    def on_stop(self) -> list[Effect]:
        """The daemon is being stopped. The exam can be taken up again at the next start."""
        exam, self._exam = self._exam, None
        if exam is None or exam.awaits_resuming:
            return []
        return [self._save_exam(exam.patient, exam.patient, "interrupted")]

    def _shown_outcome(self) -> Outcome | None:
        if self._exam:
            return None
        latest = None if self._live else self._recent.referral_over(self._result) or self._result
        outcome = self._recent.unread_referral() or latest
        if outcome is None or not outcome.is_ready:
            return None
        keeps_screen = outcome.refers or outcome.patient
        return outcome if self._fault is None or keeps_screen else None

    def _exam_screen(self, exam: GuidedExam) -> Screen:
        screen = exam.screen
        if self._fault is None or exam.is_asking or screen.message is Message.SUMMARY:
            return screen
        cancel = {Press.B_LONG: Action.CANCEL}
        return Screen(
            Message.MICROPHONE_FAULT, notes=screen.notes, detail=self._fault, buttons=cancel
        )

    def _screen_between_exams(self, shown: Outcome | None) -> Screen:
        if shown:
            screen = shown.screen
        elif self._fault is not None:
            screen = Screen(Message.MICROPHONE_FAULT, detail=self._fault)
        elif self._live:
            screen = self._live
        elif self._result or self._recent.unread_referral():
            return screens.SAVING
        elif self._available.hands_free:
            screen = Screen(Message.READY, advice=self._advice)
        else:
            screen = Screen(Message.NEW_PATIENT)
        return replace(screen, buttons=self._buttons_between_exams())

    def _buttons_between_exams(self) -> dict[Press, Action]:
        available, free = self._available, self._live is None
        offers = (
            (Press.A, Action.START, available.guided and self._fault is None),
            (Press.B, Action.RECENT, available.recall and free and self._recent.outcomes),
            (Press.A_LONG, Action.POWER_OFF, available.power_off and free),
            (Press.B_LONG, Action.EXPORT, available.export and free),
        )
        return {press: action for press, action, offered in offers if offered}

    def _on_event_between_exams(self, event: Event) -> list[Effect]:
        if isinstance(event, Finished):
            return self._on_finished(event)
        if isinstance(event, Started):
            self._errands.close()
            self._result, self._advice, self._dropped = None, None, 0
            self._live = screens.LISTENING if self._available.hands_free else None
        elif isinstance(event, Progress):
            if self._live:
                self._live = screens.progress_screen(event)
            else:
                self._advice = screens.advice(event.advice)
        elif isinstance(event, Doubted):
            self._live = screens.LISTENING
        elif isinstance(event, Confirmed):
            self._live = None
        elif isinstance(event, HeartGone):
            self._begin_to_expire()
        elif isinstance(event, Obscured):
            self._advice = screens.advice(event.advice or "too_noisy")
            self._withdraw_reassurance()
        return []

    def _on_finished(self, finished: Finished) -> list[Effect]:
        result, awaited = finished.result, self._live is not None or self._expect
        heartless = result.verdict == "retry" and not len(finished.samples)
        self._live = None
        wanted = self._available.hands_free and (awaited or not heartless)
        if not wanted and result.verdict != "refer":
            self._withdraw_reassurance()
            return []
        self._errands.close()
        self._failures = self._failures + 1 if result.verdict == "retry" else 0
        outcome = Outcome(screens.result_screen(result))
        if self._failures >= MOST_TRIES:
            outcome.finding = Screen(Message.CANNOT_JUDGE)
        if heartless and result.reason != "dropout" and not self._expect:
            outcome.receipt = Receipt()  # it may have been talk, which must leave no record
            self._present(outcome, math.inf, recallable=False)
            return []
        self._present(outcome, math.inf if self._available.hands_free else EXAM_RESULT_S)
        return [SaveRecording(outcome, result, finished.samples, in_exam=False)]

    def _present(self, outcome: Outcome, for_s: float, *, recallable: bool = True) -> None:
        self._result, self._result_left_s, self._interrupted = outcome, for_s, None
        self._watch_left_s = EXAM_RESULT_S if outcome.reassures else 0.0
        self._recent.add(outcome, recallable=recallable)

    def _withdraw_reassurance(self) -> None:
        """It can no longer be told that green is about the heart under the chest piece."""
        if self._result and self._result.reassures:
            self._result = None

    def _begin_to_expire(self) -> None:
        if self._result and not self._result.patient and self._available.hands_free:
            self._result_left_s = min(self._result_left_s, RESULT_S)

    def _listen_afresh(self) -> Listen:
        self._begin_to_expire()  # a listener that starts afresh reports no end of the placement
        return Listen()

    def _begin_exam(self) -> list[Effect]:
        while referral := self._recent.unread_referral():
            referral.owed_s = 0.0  # it is mentioned on the exam's screens instead
        self._exam = GuidedExam(Patient(self._sites))
        self._result = self._live = self._advice = self._interrupted = None
        self._failures = self._dropped = 0
        self._watch_left_s = 0.0
        return [BeginExam(self._sites), Listen(expect=True)]

    def _settle(self, effects: list[Effect]) -> list[Effect]:
        """Add what follows from an exam's end, and from a change in whether sound is wanted."""
        if self._exam and self._exam.ending:
            effects = effects + self._end_exam(self._exam, self._exam.ending)
        was_listening, self._was_listening = self._was_listening, self.listening
        if was_listening or not self._was_listening or any(isinstance(e, Listen) for e in effects):
            return effects
        return [*effects, self._listen_afresh()]

    def _end_exam(self, exam: GuidedExam, ending: Ending) -> list[Effect]:
        self._exam, patient = None, exam.patient
        status: ExamStatus = "incomplete" if patient.conclusion().missing else "complete"
        if ending is Ending.CANCELLED:
            status = "cancelled"
        outcome = Outcome(screens.exam_screen(status, patient), patient)
        effects: list[Effect] = [self._save_exam(outcome, patient, status)]
        for_s = NOTICE_S if outcome.finding.message is Message.CANCELLED else EXAM_RESULT_S
        if outcome.refers and not self._available.hands_free:
            for_s = math.inf
        self._present(outcome, for_s, recallable=bool(patient.results))
        if ending in (Ending.NEW_PATIENT, Ending.LEFT):
            self._withdraw_reassurance()
            if outcome.refers:
                notes = outcome.finding.notes | {Note.LAST_PATIENT}
                outcome.finding = replace(outcome.finding, notes=notes)
            elif ending is Ending.NEW_PATIENT:
                effects += self._begin_exam()
        elif self._fault is not None:
            self._result_left_s = min(for_s, READ_S if outcome.reassures else for_s)
        if exam.stray_referral:
            effects += self._on_finished(exam.stray_referral)
        return effects

    def _save_exam(
        self, taker: Outcome | Patient, patient: Patient, status: ExamStatus
    ) -> SaveExam:
        """An exam that was broken off has a verdict only if that is a referral."""
        result = self._combine(patient) if patient.results else None
        if result and status in ("cancelled", "interrupted") and result.verdict != "refer":
            result = None
        return SaveExam(taker, status, result)
