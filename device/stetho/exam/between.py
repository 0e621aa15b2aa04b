"""Between exams: how long a result stays on show, and recordings that belong to no exam."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stetho.exam import screens
from stetho.exam.chest_piece import ChestPiece
from stetho.exam.daily_check import DailyCheck
from stetho.exam.effects import Effect, Receipt, SaveRecording
from stetho.exam.errands import NOTICE_S, Errands
from stetho.exam.findings import MOST_TRIES, ExamFindings
from stetho.exam.shown import RecentResults, ShownResult
from stetho.listen.events import (
    Confirmed,
    Doubted,
    Event,
    Finished,
    Heartbeat,
    HeartGone,
    Obscured,
    Progress,
    Started,
    Unexplained,
)
from stetho.listen.listener import OBSCURED_S
from stetho_bridge import Action, Advice, Message, Note, Press, Screen

RESULT_S = 30.0  # hands-free, after lifting: time to copy the code
GREEN_S = 600.0  # after that, an exam's green is a past result
SUSPECT_S = 8.0  # of what may be another heart, and the same holds; a rub of the hand is shorter


@dataclass(frozen=True, slots=True)
class Available:
    """What can be done between patients. It changes as a display comes and goes."""

    hands_free: bool = True
    guided: bool = False
    recall: bool = False
    export: bool = False
    power_off: bool = False


class BetweenExams:
    """The part of `Screening` that has the screen while no exam or check is open.

    `chest` must have had each event first.
    """

    def __init__(
        self,
        chest: ChestPiece,
        errands: Errands,
        earlier: Sequence[ShownResult],
        interrupted: ExamFindings | None,
        *,
        expect: bool,
    ) -> None:
        self.available = Available()
        self.recent = RecentResults(earlier)
        self.interrupted = interrupted  # can be resumed until another patient is screened
        self.lingers: ExamFindings | DailyCheck | None = None  # over, but its placement goes on
        self.result: ShownResult | None = None  # the last one, for as long as it may be shown
        self.live: Screen | None = None  # a recording outside an exam
        self.fault: str | None = None  # of the microphone
        self.dropped = 0  # how often sound was lost for the present patient
        self._chest, self._errands, self._expect = chest, errands, expect
        self._result_left_s = math.inf
        self._redo_left_s = 0.0  # for which the result's exam can be reopened
        self._suspect_s = 0.0  # since the result
        self._wants_start = False  # a heart has been heard with no exam open
        self._advice: Advice | None = None  # while waiting for a recording
        self._failures = 0  # of recordings, in a row

    @property
    def shown(self) -> ShownResult | None:
        latest = None if self.live else self.recent.referral_over(self.result) or self.result
        result = self.recent.unread_referral() or latest
        if result is None or not result.is_ready:
            return None
        keeps_screen = result.refers or (result.exam and result.age_s < NOTICE_S)
        return result if self.fault is None or keeps_screen else None

    @property
    def screen(self) -> Screen:
        if shown := self.shown:
            screen = shown.past_screen if shown.is_past else shown.screen
        elif self.fault is not None and not self.recent.unread_referral():
            screen = Screen(Message.MICROPHONE_FAULT, detail=self.fault)
        elif self.live:
            screen = self.live
        elif self.result or self.recent.unread_referral():
            return screens.SAVING
        elif self.available.hands_free:
            screen = Screen(Message.READY, advice=self._advice)
        else:
            screen = Screen(Message.NEW_PATIENT)
        notes = screen.notes | ({Note.PRESS_START} if self._wants_start else set())
        return replace(screen, notes=notes, buttons=self._buttons())

    def on_listener_event(self, event: Event) -> list[Effect]:
        """An exam's result gives way only to a certain heart, since a rub can pass for beats."""
        hands_free = self.available.hands_free
        gives_way = hands_free and not (self.result and self.result.exam)
        match event:
            case Finished():
                return self._on_finished(event)
            case Started() if gives_way:
                self._begin_placement()
            case Heartbeat() if not (gives_way or self.lingers):
                self.withdraw_reassurance()
                self._wants_start = not hands_free
                if hands_free and self._chest.placed:
                    self._begin_placement()
            case Progress() if self.live:
                self.live = screens.progress_screen(event)
            case Progress():
                self._advice = screens.advice(event.advice)
            case Doubted() if self.lingers or hands_free:
                self.live = screens.LISTENING
            case Confirmed():
                self.live = None
            case HeartGone():
                self.begin_to_expire()
            case Obscured():
                self._advice = screens.advice(event.advice or "too_noisy")
                self._suspect_s += OBSCURED_S
                if gives_way:
                    self.withdraw_reassurance()
            case Unexplained():
                self.withdraw_reassurance()
        return []

    def on_time(self, seconds: float) -> None:
        self._redo_left_s -= seconds
        self._result_left_s -= seconds
        if self.result and self._result_left_s <= 0:
            self.result, self._failures, self.dropped = None, 0, 0
        if self.result and self.result.exam:
            self._suspect_s += seconds if self._chest.placed and not self.lingers else 0.0
            if self._suspect_s >= SUSPECT_S or self.result.age_s >= GREEN_S:
                self.withdraw_reassurance()

    def on_listening_stopped(self) -> None:
        self.live, self._redo_left_s = None, 0.0
        self.withdraw_reassurance()

    def present(self, result: ShownResult, *, recallable: bool = True, redo_s: float = 0.0) -> None:
        """For `redo_s`, the result's exam can be reopened."""
        self.result, self.interrupted = result, None
        self._result_left_s = NOTICE_S if result.finding.message is Message.CANCELLED else math.inf
        self._suspect_s, self._redo_left_s = 0.0, redo_s
        self.recent.add(result, recallable=recallable)

    def withdraw_reassurance(self) -> None:
        """Green may not be about the heart under the chest piece. An exam's code stays on show."""
        if self.result and self.result.reassures:
            self.result.is_past = True
            self.result = self.result if self.result.exam else None

    def begin_to_expire(self) -> None:
        if self.result and not self.result.exam and self.available.hands_free:
            self._result_left_s = min(self._result_left_s, RESULT_S)

    def clear(self) -> None:
        """An exam or a check takes the screen."""
        while referral := self.recent.unread_referral():
            referral.owed_s = 0.0  # it is mentioned on the next screens instead
        self.result = self.live = self._advice = self.interrupted = self.lingers = None
        self._failures = self.dropped = 0
        self._redo_left_s, self._wants_start = 0.0, False

    def _buttons(self) -> dict[Press, Action]:
        available, free, hears = self.available, self.live is None, self.fault is None
        offers = (  # of two for one press, the later is offered
            (Press.A, Action.CHECK, available.recall and not available.guided and free and hears),
            (Press.A, Action.START, available.guided and hears),
            (Press.B, Action.RECENT, available.recall and free and self.recent.recallable),
            (Press.A_LONG, Action.POWER_OFF, available.power_off and free),
            (Press.A_LONG, Action.REDO, self._redo_left_s > 0 and free and hears),
            (Press.B_LONG, Action.EXPORT, available.export and free),
        )
        return {press: action for press, action, offered in offers if offered}

    def _begin_placement(self) -> None:
        self._errands.close()
        self.result, self._advice, self.dropped = None, None, 0
        self.live, self._redo_left_s = screens.LISTENING, 0.0

    def _on_finished(self, finished: Finished) -> list[Effect]:
        result, awaited = finished.result, self.live is not None or self._expect
        heartless = result.verdict == "retry" and not len(finished.samples)
        doubted, self.live = self.live is not None, None
        self._wants_start |= not (heartless or self.available.hands_free)
        wanted = self.available.hands_free and (awaited or not heartless)
        if not wanted and result.verdict != "refer":
            if doubted or not heartless:
                self.withdraw_reassurance()
            return []
        self._errands.close()
        self._failures = self._failures + 1 if result.verdict == "retry" else 0
        shown = ShownResult(screens.result_screen(result))
        if self._failures >= MOST_TRIES:
            shown.finding = Screen(Message.CANNOT_JUDGE)
        if heartless and result.reason != "dropout" and not self._expect:
            shown.receipt = Receipt()  # it may have been talk, which must leave no record
            self.present(shown, recallable=False)
            return []
        self.present(shown)
        return [SaveRecording(shown, result, finished.samples, in_exam=False)]
