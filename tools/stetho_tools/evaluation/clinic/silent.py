"""A clinic with no sound. Its steps are what a worker, the listener and the power can do."""

import numpy as np

from stetho.exam.between import SUSPECT_S
from stetho.exam.effects import SaveRecording
from stetho.exam.guided import PAUSE_S
from stetho.exam.machine import DOUBLE_PRESS_S
from stetho.exam.shown import REFERRAL_PATIENCE_S
from stetho.listen.events import (
    Confirmed,
    Doubted,
    Finished,
    Heartbeat,
    HeartGone,
    Lifted,
    Obscured,
    Started,
)
from stetho.result import Reason, Result, Verdict
from stetho_bridge import Action, Message, Press, Screen
from stetho_tools.evaluation.clinic.rules import Referee, require

_SOUND = np.ones(1, np.int32)
_STARTS = (Action.START, Action.NEW_PATIENT, Action.FINISH)
# What the screen must be after a press, where the label promises one.
_LEADS_TO = {
    Action.START: {Message.PLACE, Message.MOVE},
    Action.CHECK: {Message.CHECK},
    Action.REPEAT: {Message.PLACE, Message.MOVE},
    Action.REDO: {Message.PLACE, Message.MOVE, Message.SUMMARY},
    Action.CANCEL: {Message.ASK_CANCEL},
    Action.POWER_OFF: {Message.ASK_POWER_OFF},
    Action.RECENT: {Message.PAST_RESULT},
    Action.OLDER: {Message.PAST_RESULT},
}


class SilentClinic(Referee):
    """Any step may be taken at any time. One that makes no sense just then does nothing."""

    def place(self, clear: bool = True) -> None:
        """A heart that is not `clear` is never certain before it is judged."""
        if self._heard != "nothing" or not self._can_hear():
            return
        self._heard = "recording"
        self._hear(Started())
        if clear:
            self._on_chest, self._unjudged = True, self._heard == "recording"
            self._hear(Heartbeat())
        else:
            self.wait(SUSPECT_S)
            self._unjudged = self._heard == "recording"

    def judge(self, verdict: Verdict) -> None:
        """The first result of a placement, or a change in what is heard."""
        self.place()
        if self._heard == "nothing" or not self._can_hear():
            return
        unbroken, self._heard, self._unjudged = self._heard == "judged", "judged", False
        self._on_chest = True
        reason: Reason | None = "too_noisy" if verdict == "retry" else None
        result = Result(duration_s=6, model="m", verdict=verdict, reason=reason)
        effects = self._screening.on_listener_event(Finished(result, _SOUND, unbroken))
        saved = any(isinstance(effect, SaveRecording) for effect in effects)
        if self._practising:
            require(not saved, 6, "practice was stored as a patient")
        elif verdict == "refer":
            require(saved, 1, "a referral was heard and not saved")
            self._untold = True
        self._carry_out(effects)

    def doubt(self) -> None:
        if self._heard == "judged" and self._can_hear():
            self._unjudged = not self._in_exam()
            self._hear(Doubted())
            self._unjudged = False
            self._hear(Confirmed())

    def lift(self, certain: bool = True) -> None:
        """Or with `certain` false, rub: a break that leaves the chest piece on the same child."""
        if self._heard == "recording":
            self.judge("retry")
        if self._heard != "nothing":
            self._heard = "nothing"
            self._spot += 1
            self._hear(HeartGone())
        if certain:
            self._spot, self._touch, self._on_chest = self._spot + 1, self._touch + 1, False
            self._hear(Lifted())

    def talk(self, seconds: float = 2.0) -> None:
        """Talk or handling that passes for a few beats."""
        if self._heard == "nothing" and self._can_hear():
            self._hear(Started())
            self.wait(seconds)
            nothing = Result(duration_s=2, model="m", verdict="retry", reason="too_noisy")
            self._hear(Finished(nothing, _SOUND[:0]))
            self._spot += 1
            self._hear(HeartGone())

    def rub_in_the_hand(self) -> None:
        self.lift()
        before = self.screen
        self.talk(5.0)
        if before.shows_record and before.marks and not self._available.hands_free:
            require(self.screen.code, 2, "a rub took an exam's result off the screen")

    def undress(self) -> None:
        self.lift()
        before = self.screen
        for _ in range(8):
            self.talk()
            self.wait(5.0)
        if Action.AGE in before.buttons.values() and self._in_exam():
            require(self.screen.message is Message.PLACE, 3, "undressing used up the site")

    def calm_child(self) -> None:
        """The chest piece stays on, and the heart is heard under the crying."""
        self.place()
        asked = self.screen.message in (Message.ASK_SAME_PATIENT, Message.ASK_CANCEL)
        if asked or self._heard == "nothing" or not self._in_exam():
            return
        self._hear(Heartbeat())
        asked = self.screen.message is Message.ASK_SAME_PATIENT
        for _ in range(8):
            self.wait(5.0)
            self._hear(Heartbeat())
        asks = self.screen.message is Message.ASK_SAME_PATIENT
        require(asked or not asks, 3, "it asked about a child who never left")

    def clip(self) -> None:
        if self._heard == "nothing" and self._can_hear():
            for _ in range(3):
                self._hear(Obscured("clipping"))
                self.wait(0.1)
            self._unjudged = True
            self._check()
            self._unjudged = False

    def next_child(self, presses_start: bool = True) -> None:
        """The worker presses the button for a new patient, or else the change takes a while."""
        self.lift()
        if presses_start and self.screen.buttons.get(Press.A) in _STARTS:
            self.press(Press.A)
        if self._exam and self._exam.results and not self._asks():
            for _ in range(round(PAUSE_S / 5)):
                self.talk()
                self.wait(5.0)
        self._child += 1

    def start_on_last_child(self) -> None:
        self.place()
        if self.screen.buttons.get(Press.A) is Action.START:
            self.press(Press.A)
            self.judge("no_finding")
            self.lift(certain=False)
            self.judge("no_finding")
            self.next_child(presses_start=False)

    def press(self, press: Press, twice: bool = False) -> None:
        self.wait(DOUBLE_PRESS_S)
        before, exam = self.screen, self._exam
        action = before.buttons.get(press)
        if exam and action is Action.SAME_PATIENT:
            exam.child = None
        if exam and action is Action.REDO:
            exam.closed = False
        self._carry_out(self._screening.on_press(press))
        after = self.screen
        if action in _LEADS_TO and self._microphone:
            require(after.message in _LEADS_TO[action], 4, f"{action} led to {after.message}")
        if press is Press.A and before.step and after.step and exam is self._exam:
            require(after.step >= before.step, 4, "the button that starts a patient went back")
        if twice:
            effects = self._screening.on_press(press)
            require(not effects and self.screen == after, 4, "a bounce answered the next screen")

    def wait(self, seconds: float) -> None:
        for part in (min(seconds, 1.0), seconds - 1.0):
            if part > 0:
                self._carry_out(self._screening.on_time(part))

    def end_export(self) -> None:
        self._screening.on_export_progress(Screen(Message.EXPORT_DONE))
        self._check()

    def toggle_microphone(self) -> None:
        self._microphone, self._heard = not self._microphone, "nothing"
        screening = self._screening
        found = self._microphone
        self._carry_out(
            screening.on_microphone_found() if found else screening.on_microphone_lost("")
        )

    def restart(self, power_cut: bool) -> None:
        if not power_cut:
            self._carry_out(self._screening.on_stop())
        self._boot()

    def end(self) -> None:
        """Whatever was referred must reach the screen without the card's help."""
        if self._untold and self._microphone:
            self.wait(REFERRAL_PATIENCE_S)
            require(not self._untold, 1, "a referral never reached the screen")

    def _in_exam(self) -> bool:
        return self._screening.site is not None

    def _asks(self) -> bool:
        return self.screen.message is Message.ASK_SAME_PATIENT

    def _can_hear(self) -> bool:
        return self._microphone and self._screening.listening
