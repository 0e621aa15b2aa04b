"""Checks the six rules of docs/reference/exam.md on all that the exam's state machine does."""

from dataclasses import dataclass, field

from stetho.exam.between import Available
from stetho.exam.effects import BeginExam, Effect, Listen, Receipt, SaveExam, SaveRecording
from stetho.exam.findings import ExamFindings
from stetho.exam.machine import Screening
from stetho.listen.events import (
    Event,
    HeartGone,
    Lifted,
)
from stetho.result import ExamResult, Result, Site
from stetho_bridge import Message, Note, Screen
from stetho_bridge.screen import CHECKS

SITES: tuple[Site, ...] = ("AV", "PV", "MV")
_NOT_SAVED = frozenset({Note.NOT_SAVED})


class RuleBroken(AssertionError):
    pass


@dataclass
class _ExamRecord:
    results: list[Result] = field(default_factory=list)
    spots: dict[tuple[int, int], Site | None] = field(default_factory=dict)
    child: int | None = None  # None also once the worker has answered for whoever comes next
    closed: bool = False
    begun_on: int | None = None  # the touch that was going on at Start

    @property
    def refers(self) -> bool:
        return any(result.verdict == "refer" for result in self.results)


class Referee:
    """Runs the machine, and knows what it cannot: which child and which spot are being heard."""

    def __init__(self, *, hands_free: bool, guided: bool, slow_card: bool) -> None:
        self._available = Available(hands_free, guided, True, True, True)
        self._slow_card = slow_card
        self._child = self._spot = 0
        self._touch = 0  # counts lifts, as `_spot` counts all breaks
        self._on_chest = False
        self._practising = False  # this placement began in the daily check
        self._exam: _ExamRecord | None = None
        self._cleared: int | None = None  # the child that the last no finding is about
        self._unjudged = False  # a heart is heard, or may be, that the last result is not about
        self._untold = False  # a referral has not been on the screen yet
        self._microphone = True
        self._heard = "nothing"  # or "recording", or "judged"
        self._boot()

    @property
    def screen(self) -> Screen:
        return self._screening.screen

    def answer_save(self, stored: bool = True) -> None:
        if self._saves:
            self._codes += 1
            receipt = Receipt(f"ABC-{self._codes}") if stored else Receipt(None, _NOT_SAVED)
            self._saves.pop(0).taker.on_receipt(receipt)
            self._check()

    def _boot(self) -> None:
        exam = self._exam
        resumable = exam and exam.results and not exam.closed
        patient = ExamFindings(SITES, list(exam.results)) if exam and resumable else None
        self._screening = Screening(SITES, _combine, (), patient)
        self._saves: list[SaveRecording | SaveExam] = []
        self._heard, self._microphone, self._codes = "nothing", True, 0
        self._unjudged = self._untold = False
        self._on_chest = self._practising = False
        self._spot += 1
        self._carry_out(self._screening.set_available(self._available))

    def _hear(self, event: Event) -> None:
        if self._microphone:
            self._practising &= not isinstance(event, HeartGone | Lifted)
            self._carry_out(self._screening.on_listener_event(event))

    def _carry_out(self, effects: list[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Listen):
                self._heard, self._unjudged, self._practising = "nothing", False, False
            elif isinstance(effect, BeginExam):
                self._exam = _ExamRecord(begun_on=self._touch if self._on_chest else None)
                self._practising = False
            elif isinstance(effect, SaveRecording):
                self._on_recording(effect)
            elif isinstance(effect, SaveExam):
                self._on_exam(effect)
        self._saves += [e for e in effects if isinstance(e, SaveRecording | SaveExam)]
        while self._saves and not self._slow_card:
            self.answer_save()
        self._check()

    def _on_recording(self, save: SaveRecording) -> None:
        result, exam = save.result, self._exam
        if not save.in_exam:
            require(len(save.samples) > 0, 6, "talk left a record")
            self._cleared, self._exam = self._child, None
            return
        assert exam
        exam.results.append(result)
        if len(save.samples):
            require(exam.child in (None, self._child), 3, "an exam holds two children")
            require(exam.begun_on != self._touch, 3, "an exam holds the chest from before Start")
            exam.child = self._child
        if result.verdict != "retry" and result.site:
            first = exam.spots.setdefault((self._child, self._spot), result.site)
            require(first == result.site, 3, "one spot was recorded as two sites")

    def _on_exam(self, save: SaveExam) -> None:
        exam, verdict = self._exam, save.result and save.result.verdict
        assert exam
        exam.closed, self._cleared = save.status != "interrupted", exam.child
        require(exam.refers == (verdict == "refer"), 1, "an exam's referral was not stored")
        judged = {result.site for result in exam.results if result.verdict != "retry"}
        if verdict == "no_finding" or save.status == "complete":
            require(judged >= set(SITES), 5, "part of an exam was stored as a whole one")

    def _check(self) -> None:
        screen = self.screen
        in_check = screen.message in CHECKS or Note.PRACTICE in screen.notes
        self._practising = in_check or (self._practising and self._heard != "nothing")
        told = screen.notes & {Note.WILL_REFER, Note.EARLIER_REFERRAL} or screen.earlier_referral
        if told or Message.REFER in (screen.message, screen.outcome):
            self._untold = False
        if screen.message is Message.NO_FINDING:
            own = self._heard == "nothing" or self._cleared in (None, self._child)
            require(own and not self._unjudged, 2, "green is on show over an unjudged heart")
            whole = self._exam is not None and not self._exam.refers
            require(whole or Note.ONE_SITE in screen.notes, 5, "one site looks like an exam")


def require(holds: object, rule: int, fault: str) -> None:
    if not holds:
        raise RuleBroken(f"rule {rule}: {fault}")


def _combine(patient: ExamFindings) -> ExamResult:
    conclusion = patient.conclusion()
    return ExamResult(
        verdict=conclusion.verdict,
        murmur=conclusion.murmur,
        murmur_score=None,
        recordings=tuple(patient.counted()),
    )
