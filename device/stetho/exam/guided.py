"""One patient's guided exam: which site comes next, and when to ask rather than assume."""

import math
from dataclasses import replace
from enum import Enum, auto

from stetho.exam import screens
from stetho.exam.effects import Effect, Listen, SaveRecording
from stetho.exam.outcomes import SAVE_PATIENCE_S
from stetho.exam.patient import Patient
from stetho.listen.events import Event, Finished, Lifted, Progress, Started
from stetho.listen.listener import EXPECT_S
from stetho.result import Site
from stetho_bridge import Action, Mark, Message, Note, Press, Screen

SITE_DONE_S = 4.0  # with no lift by then, the worker is asked about the move
ANSWER_S = 8.0  # for the answer to that, which the move itself has made needless
ADVICE_S = 3.0  # time to read it
SUMMARY_S = 2.0  # when no site is left to do
CANCEL_QUESTION_S = 10.0
# After this long with no press and no site judged, the next heart may be another patient's.
PAUSE_S = 20.0
LONGEST_PAUSE_S = 30.0  # counting what a recording holds besides good beats
UNANSWERED_S = 600.0
NOBODY_CAME_S = 120.0


class Phase(Enum):
    PLACE = auto()
    RECORDING = auto()
    SITE_DONE = auto()
    MOVE = auto()  # the chest piece may still be on the last site
    ADVICE = auto()  # a try has failed
    GIVEN_UP = auto()  # the last try has failed
    SUMMARY = auto()
    SAME_PATIENT = auto()


class Ending(Enum):
    FINISHED = auto()
    CANCELLED = auto()
    NEW_PATIENT = auto()
    LEFT = auto()  # whoever is there now may be another patient


# A short press of A starts a patient, so within an exam it leads only towards the next one.
_NEW = {Press.A: Action.NEW_PATIENT}
_CANCEL = {Press.B_LONG: Action.CANCEL}
_AT_SITE = _NEW | {Press.B: Action.SKIP} | _CANCEL
_BUTTONS = {
    Phase.PLACE: _AT_SITE,
    Phase.RECORDING: _AT_SITE,
    Phase.ADVICE: _AT_SITE,
    Phase.SITE_DONE: _NEW | {Press.A_LONG: Action.REPEAT} | _CANCEL,
    Phase.MOVE: _NEW | {Press.B: Action.MOVED} | _CANCEL,
    Phase.GIVEN_UP: _NEW | {Press.B: Action.NEXT, Press.A_LONG: Action.REPEAT},
    Phase.SUMMARY: {Press.A: Action.FINISH, Press.B: Action.REDO},
    Phase.SAME_PATIENT: _NEW | {Press.B: Action.SAME_PATIENT},
}


class GuidedExam:
    """Each event method returns the effects to carry out. The exam is over once `ending` is set."""

    def __init__(self, patient: Patient, *, resumed: bool = False) -> None:
        self.patient = patient
        self.ending: Ending | None = None
        self.stray_referral: Finished | None = None  # heard when it was unknown whose heart it is
        self.awaits_resuming = resumed
        self._queue = patient.to_do  # its first is the present site
        self._site = (self._queue or patient.sites)[0]
        self._on_site: Site | None = None  # where a heart was heard, with no lift since
        self._heard_heart = resumed
        self._paused_s = 0.0
        self._trying_s = 0.0  # since the site was asked for, or the last try
        self._cancel_question_s = 0.0  # how much longer it is open
        self._answer_s = 0.0  # how much longer B says "moved", and does not skip the new site
        self._enter(Phase.PLACE, Screen(Message.PLACE))
        if resumed:
            self._ask_same_patient()

    @property
    def site(self) -> Site:
        return self._site

    @property
    def screen(self) -> Screen:
        patient, screen = self.patient, self._screen
        if self._cancel_question_s > 0:
            screen = Screen(Message.ASK_CANCEL)
        elif self._phase is Phase.SUMMARY:
            screen = replace(screen, marks=patient.marks())
        elif self._phase is Phase.SAME_PATIENT:
            screen = replace(screen, code=patient.code)
        else:
            screen = screens.SAVING if self._awaits_card() else screen
            step = patient.sites.index(self._site) + 1, len(patient.sites)
            screen = replace(screen, site=self._site, step=step)
        notes = patient.notes | ({Note.WILL_REFER} if patient.has_referring_site else set())
        return replace(screen, notes=notes, buttons=self._buttons())

    @property
    def is_asking(self) -> bool:
        return self._cancel_question_s > 0 or self._phase is Phase.SAME_PATIENT

    def on_listener_event(self, event: Event) -> list[Effect]:
        phase = self._phase
        if isinstance(event, Finished):
            return self._on_finished(event)
        if isinstance(event, Lifted):
            self._on_site = None
            if phase is Phase.MOVE:
                self._answer_s = ANSWER_S
                return self._prompt()
            if phase is Phase.SITE_DONE:
                return self._next_site()
        elif isinstance(event, Started):
            if phase is Phase.PLACE:
                self._on_site = self._site
                self._enter(Phase.RECORDING, screens.LISTENING)
            elif phase in (Phase.SUMMARY, Phase.GIVEN_UP) and self._on_site is None:
                self._ask_same_patient()  # no site was asked for
        elif isinstance(event, Progress):
            if phase is Phase.RECORDING:
                self._screen = screens.progress_screen(event)
            elif self._screen.message is Message.PLACE:
                self._screen = replace(self._screen, advice=screens.advice(event.advice))
        return []

    def on_action(self, action: Action) -> list[Effect]:
        """`action` is one of the screen's buttons."""
        self._paused_s = self._cancel_question_s = self._answer_s = 0.0
        self.awaits_resuming = False
        match action:
            case Action.NEW_PATIENT if self._heard_heart and self._phase is not Phase.SAME_PATIENT:
                self._ask_same_patient()
            case Action.NEW_PATIENT:
                self.ending = Ending.NEW_PATIENT
            case Action.CANCEL:
                self._cancel_question_s = CANCEL_QUESTION_S
            case Action.YES:
                self.ending = Ending.CANCELLED
            case Action.FINISH:
                self.ending = Ending.FINISHED
            case Action.SKIP | Action.NEXT:
                return self._next_site()
            case Action.MOVED:
                self._on_site = None
                return self._prompt()
            case Action.REPEAT:
                self._queue = [self._site, *(site for site in self._queue if site != self._site)]
                return self._prompt()
            case Action.REDO | Action.SAME_PATIENT:
                left = self.patient.to_do
                self._queue = (
                    left if action is Action.REDO else [s for s in self._queue if s in left]
                )
                return self._prompt()
        return []

    def on_time(self, seconds: float) -> list[Effect]:
        self._cancel_question_s -= seconds
        self._answer_s -= seconds
        self._left_s -= 0.0 if self._awaits_card() else seconds
        self._paused_s += seconds
        self._trying_s += seconds
        phase = self._phase
        if not self._heard_heart:
            if self._paused_s >= NOBODY_CAME_S and phase is not Phase.RECORDING:
                self.ending = Ending.LEFT
                return []
        elif self._paused_s >= PAUSE_S and phase not in (Phase.RECORDING, Phase.SAME_PATIENT):
            self._ask_same_patient()
        if self._left_s > 0:
            return []
        if phase is Phase.SITE_DONE:
            return self._next_site()
        if phase is Phase.ADVICE:
            self._enter(Phase.PLACE, self._screen)
            return [Listen(expect=True)]
        self.ending = Ending.FINISHED if phase is Phase.SUMMARY else Ending.LEFT
        return []

    def on_microphone_found(self) -> list[Effect]:
        return self._prompt() if self._phase in (Phase.PLACE, Phase.RECORDING) else []

    def _buttons(self) -> dict[Press, Action]:
        if self._cancel_question_s > 0:
            return {Press.A: Action.YES, Press.B: Action.NO}
        buttons = dict(_BUTTONS[self._phase])
        if self._answer_s > 0 and buttons.get(Press.B) is Action.SKIP:
            buttons[Press.B] = Action.MOVED
        if self._phase is Phase.SUMMARY and not self.patient.to_do:
            buttons.clear()  # it is gone in a moment, and a late press would clear the result
        elif not self.patient.results and self._site == self.patient.sites[0]:
            buttons.pop(Press.A, None)  # this is a new patient already
        return buttons

    def _awaits_card(self) -> bool:
        """A site is done once it is stored, unless the card is too slow."""
        storing = self._phase is Phase.SITE_DONE and self.patient.unsaved > 0
        return storing and self._paused_s < SAVE_PATIENCE_S

    def _enter(self, phase: Phase, screen: Screen, for_s: float = math.inf) -> None:
        self._phase, self._screen, self._left_s = phase, screen, for_s

    def _ask_same_patient(self) -> None:
        if self._phase is Phase.SUMMARY and not self.patient.to_do:
            self.ending = Ending.LEFT
        self._enter(Phase.SAME_PATIENT, Screen(Message.ASK_SAME_PATIENT), UNANSWERED_S)

    def _on_finished(self, finished: Finished) -> list[Effect]:
        result, phase = finished.result, self._phase
        good_s = sum(beat.end - beat.s1[0] for beat in result.beats if not beat.spoilt)
        if self._heard_heart and self._paused_s - good_s >= LONGEST_PAUSE_S:
            self._ask_same_patient()
        if self._phase is Phase.SAME_PATIENT:
            if result.verdict == "refer":
                self.stray_referral, self.ending = finished, Ending.LEFT
            return []
        if phase not in (Phase.PLACE, Phase.RECORDING):  # no result was awaited
            site = self._on_site if finished.unbroken else None
            return self._add(finished, site) if result.verdict == "refer" else []

        false_start = phase is Phase.RECORDING and not len(finished.samples)
        if false_start and result.reason != "dropout" and self._trying_s < EXPECT_S:
            self._enter(Phase.PLACE, Screen(Message.PLACE))  # handling passed for a beat or two
            return [Listen(expect=True)]
        self._trying_s = 0.0
        effects = self._add(finished, self._site)
        if result.verdict != "retry":
            self._paused_s = 0.0
            done = Screen(Message.SITE_DONE, pulse_bpm=result.heart_rate_bpm)
            self._enter(Phase.SITE_DONE, done, SITE_DONE_S)
            return effects
        if len(finished.samples):  # time spent on a heart is no pause
            self._paused_s = max(self._paused_s - result.duration_s, 0.0)
        if self.patient.mark(self._site) is Mark.UNCLEAR:
            self._enter(Phase.GIVEN_UP, Screen(Message.CANNOT_JUDGE))
        else:
            self._enter(Phase.ADVICE, screens.result_screen(result), ADVICE_S)
        return effects

    def _add(self, finished: Finished, site: Site | None) -> list[Effect]:
        result = replace(finished.result, site=site)
        self.patient.add(result)
        self._heard_heart |= len(finished.samples) > 0
        return [SaveRecording(self.patient, result, finished.samples, in_exam=True)]

    def _next_site(self) -> list[Effect]:
        del self._queue[:1]
        return self._prompt()

    def _prompt(self) -> list[Effect]:
        if not self._queue:
            for_s = math.inf if self.patient.to_do else SUMMARY_S
            self._enter(Phase.SUMMARY, Screen(Message.SUMMARY), for_s)
            return []
        self._site, self._trying_s = self._queue[0], 0.0
        if self._on_site not in (None, self._site):
            self._enter(Phase.MOVE, Screen(Message.MOVE))
            return []
        self._enter(Phase.PLACE, Screen(Message.PLACE))
        return [Listen(expect=True)]
