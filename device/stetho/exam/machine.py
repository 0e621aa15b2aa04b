"""The exam as a state machine: events go in, effects and a screen come out. No I/O, no clock."""

import math
from dataclasses import replace
from enum import Enum, auto

from stetho.exam import screens
from stetho.exam.effects import (
    NOT_SAVED,
    BeginExam,
    Effect,
    ExamStatus,
    Export,
    Listen,
    Receipt,
    SaveExam,
    SaveRecording,
)
from stetho.exam.patient import Combine, Patient
from stetho.listen.events import Finished, Lifted, Progress, Started
from stetho.result import ExamResult, Site
from stetho_bridge import Action, Message, Note, Press, Screen

RESULT_S = 30.0  # after lifting: time to copy the code, but gone before it passes for the next one
EXAM_RESULT_S = 600.0
NOTICE_S = 30.0
RETRY_PAUSE_S = 3.0  # time to read the advice
ABANDONED_S = 120.0  # with no heart and no press, the next heart may be another patient's
SAVE_PATIENCE_S = 15.0
EXPORT_PATIENCE_S = 300.0  # with no progress; a stick that hangs must not end screening


class Phase(Enum):
    IDLE = auto()
    RECORDING = auto()  # hands-free, or at a site
    SAVING = auto()  # the screen that waits for the receipt is `_unsaved`
    RESULT = auto()  # hands-free: the next heart replaces it
    PLACE = auto()
    SITE_DONE = auto()
    ADVICE = auto()  # a site failed; deaf for a moment, then PLACE
    EXAM_RESULT = auto()  # deaf, so that only a press replaces it


_CANCEL = {Press.B_LONG: Action.CANCEL}
_SITE_BUTTONS = {Press.A: Action.REPEAT, Press.B: Action.SKIP} | _CANCEL
_SAVING = Screen(Message.LISTENING, progress=1.0)


class Screening:
    """Every event method returns the effects to carry out, in order. Then read `screen`."""

    def __init__(self, sites: tuple[Site, ...], combine: Combine) -> None:
        self._sites = sites
        self._combine = combine
        self._hands_free, self._guided, self._exports = True, False, False
        self._patient: Patient | None = None
        self._now = 0.0  # seconds
        self._ticket = 0
        self._unsaved = (Phase.IDLE, _SAVING)
        self._lifted = False
        self._fault: str | None = None
        self._export: Screen | None = None  # covers the exam's screen for a while
        self._export_until = math.inf
        self._phase, self._screen, self._until = Phase.IDLE, Screen(Message.READY), math.inf

    @property
    def listening(self) -> bool:
        """Whether sound is wanted. After a time without, a Listen effect comes first."""
        if self._export or self._phase in (Phase.ADVICE, Phase.EXAM_RESULT):
            return False
        if self._phase is Phase.SAVING and self._unsaved[0] is Phase.EXAM_RESULT:
            return False
        return self._hands_free or self._patient is not None or self._phase is Phase.RECORDING

    @property
    def at_rest(self) -> bool:
        """Whether no patient is being listened to."""
        return self._phase in (Phase.IDLE, Phase.RESULT, Phase.EXAM_RESULT)

    @property
    def waiting(self) -> bool:
        """Whether nothing will be heard until a button is pressed."""
        return not self.listening and self._patient is None

    @property
    def site(self) -> Site | None:
        """Where a guided exam is listening."""
        return self._patient.site if self._patient else None

    @property
    def screen(self) -> Screen:
        screen = self._screen
        if self._export:
            screen = self._export
        elif self._fault is not None and self._phase is not Phase.EXAM_RESULT:
            screen = Screen(Message.MICROPHONE_FAULT, detail=self._fault)
        elif patient := self._patient:
            screen = replace(
                screen,
                site=patient.site,
                step=(patient.position + 1, len(patient.sites)),
                notes=screen.notes | patient.notes,
            )
        elif self._phase is Phase.IDLE and not self._hands_free:
            screen = Screen(Message.NEW_PATIENT)
        return replace(screen, buttons=self._buttons())

    def offer(self, *, hands_free: bool, guided: bool, export: bool) -> list[Effect]:
        """Say what is on offer between patients. It changes as a display comes and goes."""
        was_listening = self.listening
        self._hands_free, self._guided, self._exports = hands_free, guided, export
        if self._phase is Phase.RESULT and not hands_free:
            self._until = min(self._until, self._now + RESULT_S)  # no lift will be heard
        return self._listen_afresh() if self.listening and not was_listening else []

    def hear(self, event: Started | Progress | Finished | Lifted) -> list[Effect]:
        if not self.listening:
            return []
        if isinstance(event, Lifted):
            return self._lift()
        if self._patient and self._phase not in (Phase.PLACE, Phase.RECORDING):
            return []  # the worker has not been sent to the next site yet
        if isinstance(event, Finished):
            return self._save_recording(event)
        if isinstance(event, Started):
            # This also drops a result still on its way to the card: it would pass for this one's.
            self._enter(Phase.RECORDING, Screen(Message.LISTENING, progress=0.0))
        elif self._phase is Phase.RECORDING:
            self._screen = screens.progress_screen(event)
        elif self._screen.message in (Message.READY, Message.PLACE):
            self._screen = replace(self._screen, advice=screens.advice(event.advice))
        return []

    def press(self, press: Press) -> list[Effect]:
        match self._buttons().get(press), self._patient:
            case Action.START, _:
                self._patient = Patient(self._sites)
                return [BeginExam(self._sites), *self._go_to(0)]
            case Action.REPEAT, Patient(position=position):
                return self._go_to(position - (self._screen.message is Message.PLACE))
            case Action.SKIP | Action.NEXT, Patient(position=position):
                return self._go_to(position + 1)
            case Action.CANCEL, _:
                return self._end_exam("cancelled", None)
            case Action.EXPORT, _:
                self._show_export(Screen(Message.EXPORTING, progress=0.0))
                return [Export()]
            case Action.OK, _:
                return self._leave_export()
        return []

    def saved(self, ticket: int, receipt: Receipt) -> list[Effect]:
        if self._phase is not Phase.SAVING or ticket != self._ticket:
            return []
        phase, screen = self._unsaved
        if self._patient:
            self._patient.notes |= receipt.notes
            self._enter(phase, screen, RETRY_PAUSE_S if phase is Phase.ADVICE else ABANDONED_S)
        else:
            screen = replace(screen, code=receipt.code, notes=screen.notes | receipt.notes)
            if screen.message is Message.CANCELLED:
                self._enter(phase, Screen(Message.CANCELLED), NOTICE_S)
            else:
                self._enter(phase, screen, math.inf if phase is Phase.RESULT else EXAM_RESULT_S)
        return self._lift() if self._lifted or not self.listening else []

    def exporting(self, screen: Screen) -> None:
        """The export's progress, or how it ended."""
        if self._is_exporting():  # or it has been given up on
            self._show_export(screen)

    def wait(self, seconds: float) -> list[Effect]:
        """Time has passed."""
        self._now += seconds
        if self._now >= self._export_until and self._is_exporting():
            self._show_export(Screen(Message.EXPORT_FAILED, detail="The stick does not answer."))
        effects = self._leave_export() if self._now >= self._export_until else []
        if self._now < self._until:
            return effects
        if self._phase is Phase.SAVING:
            return self.saved(self._ticket, NOT_SAVED)
        if self._phase is Phase.ADVICE:
            self._enter(Phase.PLACE, self._screen, ABANDONED_S)
            return [Listen()]
        if self._patient:
            return self._end_exam(*self._patient.conclude(self._combine))
        was_deaf = not self.listening
        self._enter(Phase.IDLE, Screen(Message.READY))
        return [Listen()] if was_deaf else effects

    def microphone_lost(self, cause: str) -> None:
        self._fault = cause

    def microphone_found(self) -> list[Effect]:
        self._fault = None
        if self._patient and self._phase is not Phase.PLACE:
            return []  # a site that is done still waits for the lift
        return self._listen_afresh()

    def finish(self) -> list[Effect]:
        """The input has ended, so conclude from what there is."""
        return self._end_exam(*self._patient.conclude(self._combine)) if self._patient else []

    def interrupt(self) -> list[Effect]:
        """The daemon is being stopped."""
        return self._end_exam("interrupted", None) if self._patient else []

    def _buttons(self) -> dict[Press, Action]:
        if self._export:
            return {} if self._is_exporting() else {Press.A: Action.OK}
        if self._phase is Phase.SAVING:
            return {}
        if self._patient is None:
            buttons = {Press.A: Action.START} if self._guided and self._fault is None else {}
            if self._exports and self._phase is not Phase.RECORDING:
                buttons[Press.B_LONG] = Action.EXPORT
            return buttons
        if self._fault is not None:
            return _CANCEL
        if self._phase is Phase.SITE_DONE:
            return _SITE_BUTTONS | {Press.B: Action.NEXT}
        if self._screen.message is Message.PLACE and self._patient.position == 0:
            return {Press.B: Action.SKIP} | _CANCEL
        return _SITE_BUTTONS

    def _enter(self, phase: Phase, screen: Screen, for_s: float = math.inf) -> None:
        self._phase, self._screen, self._until = phase, screen, self._now + for_s

    def _await_receipt(self, phase: Phase, screen: Screen) -> int:
        self._unsaved = phase, screen
        self._lifted = False
        self._enter(Phase.SAVING, _SAVING, SAVE_PATIENCE_S)
        self._ticket += 1
        return self._ticket

    def _save_recording(self, finished: Finished) -> list[Effect]:
        result = finished.result
        phase, screen = Phase.RESULT, screens.result_screen(result)
        if self._patient:
            result = replace(result, site=self._patient.site)
            self._patient.add(result)
            if result.verdict == "retry":
                phase = Phase.ADVICE
            else:
                phase = Phase.SITE_DONE
                screen = Screen(Message.SITE_DONE, pulse_bpm=result.heart_rate_bpm)
        ticket = self._await_receipt(phase, screen)
        self._lifted = result.reason == "dropout"  # the listener starts again without a lift
        return [SaveRecording(ticket, result, finished.samples, self._patient is not None)]

    def _lift(self) -> list[Effect]:
        self._lifted = True
        if self._phase is Phase.RESULT:
            self._until = min(self._until, self._now + RESULT_S)
        elif self._phase is Phase.SITE_DONE and self._patient:
            return self._go_to(self._patient.position + 1)
        return []

    def _listen_afresh(self) -> list[Effect]:
        # A listener that starts afresh reports no lift, and a result must still expire.
        return [*self._lift(), Listen()]

    def _go_to(self, position: int) -> list[Effect]:
        assert self._patient
        if position == len(self._sites):
            return self.finish()
        self._patient.position = position
        self._enter(Phase.PLACE, Screen(Message.PLACE), ABANDONED_S)
        return [Listen(expect=True)]

    def _end_exam(self, status: ExamStatus, result: ExamResult | None) -> list[Effect]:
        assert self._patient
        screen = screens.exam_screen(status, result)
        notes: frozenset[Note] = screen.notes | self._patient.notes
        self._patient = None
        ticket = self._await_receipt(Phase.EXAM_RESULT, replace(screen, notes=notes))
        return [SaveExam(ticket, status, result)]

    def _is_exporting(self) -> bool:
        return self._export is not None and self._export.message is Message.EXPORTING

    def _show_export(self, screen: Screen) -> None:
        self._export = screen
        self._export_until = self._now + (EXPORT_PATIENCE_S if self._is_exporting() else NOTICE_S)

    def _leave_export(self) -> list[Effect]:
        self._export, self._export_until = None, math.inf
        return self._listen_afresh()
