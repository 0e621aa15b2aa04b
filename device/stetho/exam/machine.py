"""Screening as a state machine: events go in, effects and a screen come out. No I/O, no clock.

`Screening` opens and closes exams and checks, and hands each event to whichever has the screen:
`GuidedExam`, `DailyCheck`, or else `BetweenExams`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from stetho.exam import screens
from stetho.exam.between import Available, BetweenExams
from stetho.exam.chest_piece import ChestPiece
from stetho.exam.daily_check import DailyCheck
from stetho.exam.effects import BeginExam, Effect, ExamStatus, Listen, SaveExam
from stetho.exam.errands import Errands
from stetho.exam.findings import ExamFindings
from stetho.exam.guided import PAUSE_S, Ending, GuidedExam
from stetho.exam.shown import ShownResult
from stetho.listen.events import Event, HeartGone, Lifted, Started
from stetho.result import AgeGroup, ExamResult, Site
from stetho_bridge import Action, Message, Note, Press, Screen

DOUBLE_PRESS_S = 0.4

Combine: TypeAlias = Callable[[ExamFindings], ExamResult]


class Screening:
    """Each event method returns the effects to carry out, in order. Then read `screen`.

    `earlier` are the results from before this start, oldest first, and `interrupted` is the
    patient whose exam was going on. `age_group` is the first exam's. With `expect`, hearing no
    heart is saved as a result.
    """

    def __init__(
        self,
        sites: tuple[Site, ...],
        combine: Combine,
        earlier: Sequence[ShownResult] = (),
        interrupted: ExamFindings | None = None,
        *,
        age_group: AgeGroup = "child",
        expect: bool = False,
    ) -> None:
        self._sites, self._combine, self._age_group = sites, combine, age_group
        self._errands = Errands()
        self._chest = ChestPiece()
        self._between = BetweenExams(
            self._chest, self._errands, earlier, interrupted, expect=expect
        )
        self._exam: GuidedExam | None = None
        self._check: DailyCheck | None = None
        self._was_listening = True
        self._last_press: Press | None = None
        self._since_press_s = 0.0

    @property
    def listening(self) -> bool:
        """Whether sound is wanted. After a time without, a Listen effect comes first."""
        return not self._errands.stops_listening

    @property
    def at_rest(self) -> bool:
        """Whether nobody is being listened to."""
        return not (self._exam or self._check or self._between.live)

    @property
    def awaits_move(self) -> bool:
        return self._exam is not None and self._exam.awaits_move

    @property
    def waiting(self) -> bool:
        """Whether sound that can wait, as a file's can, should wait for a press."""
        if self._exam:
            return self._exam.awaits_resuming
        if self._errands.stops_listening:
            return True
        if not self.at_rest or self._between.lingers:
            return False
        result = self._between.result
        return bool(result and result.exam) or not self._between.available.hands_free

    @property
    def is_powering_off(self) -> bool:
        return self._errands.is_powering_off

    @property
    def site(self) -> Site | None:
        """Where a guided exam is listening."""
        return self._exam.site if self._exam else None

    @property
    def age_group(self) -> AgeGroup | None:
        """Of whoever is being listened to, if it is known."""
        heard = self._exam.findings if self._exam else self._check or self._between.lingers
        return "adult" if isinstance(heard, DailyCheck) else heard.age_group if heard else None

    @property
    def screen(self) -> Screen:
        if self._errands.screen:
            return self._errands.screen
        if self._exam:
            screen = self._exam_screen(self._exam)
        elif self._check:
            start = {Press.A: Action.START} if self._between.available.guided else {}
            screen = replace(self._check.screen, buttons=start | {Press.B: Action.CLOSE})
        else:
            screen = self._between.screen
        if earlier := self._between.recent.referral_to_mention(self._shown()):
            notes = screen.notes | (set() if earlier.code else {Note.EARLIER_REFERRAL})
            screen = replace(screen, earlier_referral=earlier.code, notes=notes)
        dropped = self._between.dropped
        return replace(screen, dropped=dropped) if dropped else screen

    def set_available(self, available: Available) -> list[Effect]:
        if available == self._between.available:
            return []
        self._between.available = available
        if self._between.interrupted and available.guided:
            self._exam = GuidedExam(self._between.interrupted, self._chest, resumed=True)
            self._between.live = self._between.interrupted = None
        return self._settle([])

    def on_listener_event(self, event: Event) -> list[Effect]:
        if not self.listening:
            return []
        self._chest.on_listener_event(event)
        if isinstance(event, Started | HeartGone | Lifted):
            self._between.lingers = None
        if self._exam:
            return self._settle(self._exam.on_listener_event(event))
        if self._check:
            self._check.on_listener_event(event)
        if self._check or isinstance(self._between.lingers, DailyCheck):
            return []
        return self._settle(self._between.on_listener_event(event))

    def on_press(self, press: Press) -> list[Effect]:
        again = press is self._last_press and self._since_press_s < DOUBLE_PRESS_S
        self._last_press, self._since_press_s = press, 0.0
        action = self.screen.buttons.get(press)
        if action is None or again:
            return []
        if self._exam:
            return self._settle(self._exam.on_action(action))
        if shown := self._shown():
            shown.owed_s = 0.0
        self._end_check()
        if action is Action.START:
            return self._settle(self._begin_exam())
        if action is Action.CHECK:
            return self._settle(self._begin_check())
        if action is Action.REDO:
            return self._settle(self._reopen_exam())
        effects = self._errands.on_action(action, self._between.recent.recallable)
        if self._errands.stops_listening:
            self._between.on_listening_stopped()
        return self._settle(effects)

    def on_time(self, seconds: float) -> list[Effect]:
        self._between.recent.on_time(seconds, None if self._errands.screen else self._shown())
        self._errands.on_time(seconds)
        self._since_press_s += seconds
        self._between.on_time(seconds)
        if self._exam:
            self._exam.on_time(seconds)
        elif self._check:
            self._check.on_time(seconds)
            if self._check.is_over:
                self._end_check()
        return self._settle([])

    def on_export_progress(self, screen: Screen) -> None:
        self._errands.on_export_progress(screen)

    def on_power_off_failed(self) -> None:
        self._errands.on_power_off_failed()

    def on_dropout(self, count: int) -> None:
        """Sound was lost. That matters only to whoever is being listened to."""
        if not self.at_rest:
            self._between.dropped += count

    def on_microphone_lost(self, cause: str) -> list[Effect]:
        self._between.fault, self._between.live = cause, None
        self._end_check()
        self._between.withdraw_reassurance()
        return self._settle([])

    def on_microphone_found(self) -> list[Effect]:
        self._between.fault = None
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
        status: ExamStatus = "interrupted" if exam.findings.to_do else "complete"
        return [self._save_exam(exam.findings, exam.findings, status)]

    def _shown(self) -> ShownResult | None:
        return None if self._exam or self._check else self._between.shown

    def _exam_screen(self, exam: GuidedExam) -> Screen:
        screen = exam.screen
        if self._between.fault is None or exam.is_asking or screen.message is Message.SUMMARY:
            return screen
        cancel = {Press.B_LONG: Action.CANCEL}
        return Screen(
            Message.MICROPHONE_FAULT, notes=screen.notes, detail=self._between.fault, buttons=cancel
        )

    def _listen_afresh(self) -> Listen:
        """A listener that starts afresh reports no end of the placement, so this ends it."""
        self._between.begin_to_expire()
        self._between.lingers = None
        return Listen()

    def _begin_exam(self) -> list[Effect]:
        self._between.clear()
        self._chest.site = None
        self._exam = GuidedExam(ExamFindings(self._sites, age_group=self._age_group), self._chest)
        return [BeginExam(self._sites), *self._exam.begin()]

    def _reopen_exam(self) -> list[Effect]:
        """Back to the summary. More sound must not undo a sign that the sites gave together."""
        result = self._between.result
        assert result and result.exam
        findings = result.exam
        findings.earlier_signs = findings.conclusion().referred_for
        self._between.recent.take_back(result)
        self._between.clear()
        self._exam = GuidedExam(findings, self._chest)
        return []

    def _begin_check(self) -> list[Effect]:
        self._between.clear()
        self._check = DailyCheck()
        return self._check.begin()

    def _end_check(self) -> None:
        if self._check:
            self._between.lingers = self._check if self._chest.placed else None
            self._check, self._between.dropped = None, 0

    def _settle(self, effects: list[Effect]) -> list[Effect]:
        """Add what follows from an exam's end, and from a change in whether sound is wanted."""
        if self._exam and self._exam.ending:
            effects = effects + self._end_exam(self._exam, self._exam.ending)
        was_listening, self._was_listening = self._was_listening, self.listening
        if was_listening or not self._was_listening or any(isinstance(e, Listen) for e in effects):
            return effects
        return [*effects, self._listen_afresh()]

    def _end_exam(self, exam: GuidedExam, ending: Ending) -> list[Effect]:
        self._exam, findings = None, exam.findings
        self._age_group = findings.age_group
        if ending is Ending.CHECK:
            return self._begin_check()
        effects: list[Effect] = []
        if findings.results or ending in (Ending.FINISHED, Ending.CANCELLED):
            effects.append(self._conclude_exam(findings, ending))
        last = self._between.result
        if exam.stray_referral:
            effects += self._between.on_listener_event(exam.stray_referral)
        elif ending is Ending.NEW_PATIENT and not (last and last.refers):
            effects += self._begin_exam()
        return effects

    def _conclude_exam(self, findings: ExamFindings, ending: Ending) -> SaveExam:
        status: ExamStatus = "incomplete" if findings.to_do else "complete"
        if ending is Ending.CANCELLED:
            status = "cancelled"
        result = ShownResult(screens.exam_screen(status, findings), findings)
        has_left = ending in (Ending.NEW_PATIENT, Ending.LEFT)
        redo_s = PAUSE_S if status == "complete" and not has_left else 0.0
        between = self._between
        between.present(result, recallable=bool(findings.results), redo_s=redo_s)
        if has_left:
            between.withdraw_reassurance()
            if result.refers:
                notes = result.finding.notes | {Note.LAST_PATIENT}
                result.finding = replace(result.finding, notes=notes)
        else:
            between.lingers = findings if self._chest.site else None
            unjudged = self._chest.placed and not (between.lingers and self._chest.judged)
            if unjudged or between.fault is not None:
                between.withdraw_reassurance()
        return self._save_exam(result, findings, status)

    def _save_exam(
        self, taker: ShownResult | ExamFindings, findings: ExamFindings, status: ExamStatus
    ) -> SaveExam:
        """An exam that was broken off has a verdict only if that is a referral."""
        result = self._combine(findings) if findings.results else None
        if result and status in ("cancelled", "interrupted") and result.verdict != "refer":
            result = None
        return SaveExam(taker, status, result)
