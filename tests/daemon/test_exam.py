"""The exam's state machine, with no threads, sound or clock."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stetho.exam.effects import NOT_SAVED, Export, Listen, Receipt, SaveExam, SaveRecording
from stetho.exam.machine import Screening
from stetho.listen.events import Finished, Lifted, Progress, Started
from stetho.result import ExamResult, Result
from stetho_bridge import Action, Advice, Message, Note, Press, Screen

SITES = ("AV", "PV", "MV")


def lenient_combine(results):
    """Says no finding from any one clear site, so that only the exam can stand in the way."""
    verdicts = {result.verdict for result in results}
    verdict = next(v for v in ("refer", "no_finding", "retry") if v in verdicts)
    return ExamResult(verdict=verdict, murmur="absent", murmur_score=0.5, recordings=tuple(results))


def finished(verdict):
    reason = "too_noisy" if verdict == "retry" else None
    result = Result(duration_s=8, model="m", verdict=verdict, reason=reason, heart_rate_bpm=90)
    return Finished(result, np.zeros(4, np.int32))


class Rig:
    def __init__(self, *, hands_free=False, guided=True, slow_card=False):
        self.exam = Screening(SITES, lenient_combine)
        self.effects, self.unanswered = [], []
        self.slow_card = slow_card
        self.do(self.exam.offer(hands_free=hands_free, guided=guided, export=True))

    @property
    def screen(self):
        return self.exam.screen

    @property
    def shows(self):
        return self.screen.message, self.screen.site

    @property
    def stored_exam(self):
        return [effect for effect in self.effects if isinstance(effect, SaveExam)][-1]

    def do(self, effects):
        self.effects += effects
        self.unanswered += [e for e in effects if isinstance(e, SaveRecording | SaveExam)]
        if not self.slow_card:
            self.answer()

    def answer(self, receipt=None):
        if self.unanswered:
            ticket = self.unanswered.pop(0).ticket
            self.do(self.exam.saved(ticket, receipt or Receipt(f"ABC-{ticket}")))

    def hear(self, *events):
        for event in events:
            self.do(self.exam.hear(event))

    def record(self, *verdicts):
        for verdict in verdicts:
            self.hear(Started(), finished(verdict), Lifted())

    def press(self, *actions):
        for action in actions:
            (press,) = (key for key, value in self.screen.buttons.items() if value is action)
            self.do(self.exam.press(press))

    def wait(self, seconds):
        for _ in range(seconds):
            self.do(self.exam.wait(1))


@pytest.fixture
def rig():
    started = Rig()
    started.press(Action.START)
    return started


def test_hands_free_shows_progress_and_the_result_only_once_it_is_stored():
    rig = Rig(hands_free=True, slow_card=True)
    rig.hear(Progress(None, None, 0, "hum", ()))
    assert (rig.screen.message, rig.screen.advice) == (Message.READY, Advice.HUM)
    rig.hear(Started(), Progress(120, 0.9, 0.5, None, ()))
    assert (rig.screen.pulse_bpm, rig.screen.quality, rig.screen.progress) == (120, 0.9, 0.5)
    rig.hear(finished("refer"))
    assert rig.screen.message is Message.LISTENING
    rig.answer()
    assert (rig.screen.message, rig.screen.code) == (Message.REFER, "ABC-1")


def test_a_result_stays_while_on_the_chest_and_expires_after_lifting():
    rig = Rig(hands_free=True)
    rig.hear(Started(), finished("no_finding"))
    rig.wait(100)
    rig.hear(Lifted(), Progress(None, None, 0, "too_noisy", ()))
    rig.wait(29)
    assert (rig.screen.message, rig.screen.advice) == (Message.NO_FINDING, None)
    rig.wait(1)
    assert rig.screen.message is Message.READY


def test_a_dropout_expires_without_a_lift():
    rig = Rig(hands_free=True)
    lost = Result(duration_s=3, model="m", verdict="retry", reason="dropout")
    rig.hear(Started(), Finished(lost, np.zeros(4, np.int32)))
    assert (rig.screen.message, rig.screen.advice) == (Message.RETRY, Advice.DROPOUT)
    rig.wait(30)
    assert rig.screen.message is Message.READY


def test_a_result_stored_late_is_not_shown_for_the_next_patient():
    rig = Rig(hands_free=True, slow_card=True)
    rig.record("no_finding", "refer")
    rig.answer()
    assert rig.screen.message is Message.LISTENING
    rig.answer()
    assert (rig.screen.message, rig.screen.code) == (Message.REFER, "ABC-2")


def test_a_card_that_never_answers_gives_the_result_as_not_saved():
    rig = Rig(hands_free=True, slow_card=True)
    rig.record("refer")
    rig.wait(15)
    assert (rig.screen.message, rig.screen.code) == (Message.REFER, None)
    assert Note.NOT_SAVED in rig.screen.notes


def test_guided_mode_is_deaf_until_started():
    rig = Rig()
    rig.record("refer")
    assert (rig.screen.message, rig.effects, rig.exam.listening) == (Message.NEW_PATIENT, [], False)


def test_a_whole_exam(rig):
    for number, site in enumerate(SITES, 1):
        assert (rig.shows, rig.screen.step) == ((Message.PLACE, site), (number, 3))
        assert rig.effects[-1] == Listen(expect=True)
        rig.hear(Started(), finished("no_finding"))
        assert rig.effects[-1].result.site == site
        rig.hear(Started(), finished("refer"))  # not lifted, so not the next site
        assert rig.shows == (Message.SITE_DONE, site)
        rig.hear(Lifted())
    assert (rig.screen.message, rig.screen.code) == (Message.NO_FINDING, "ABC-4")
    assert rig.stored_exam.status == "complete"
    rig.record("refer")
    rig.wait(300)
    assert rig.screen.message is Message.NO_FINDING


@pytest.mark.parametrize("last", [[], ["retry"]])
def test_an_incomplete_exam_is_neither_shown_nor_stored_as_no_finding(rig, last):
    rig.record("no_finding", "no_finding", *last)
    rig.press(Action.SKIP)
    assert rig.screen.message is Message.INCOMPLETE
    stored = rig.stored_exam
    assert (stored.status, stored.result.verdict) == ("incomplete", "retry")
    assert stored.result.murmur == "unknown"


def test_a_murmur_refers_even_from_an_incomplete_exam(rig):
    rig.record("refer")
    rig.press(Action.SKIP, Action.SKIP)
    assert (rig.screen.message, rig.screen.notes) == (Message.REFER, {Note.INCOMPLETE})


def test_a_poor_site_gives_advice_and_listens_again_by_itself(rig):
    rig.record("retry")
    assert (rig.shows, rig.screen.advice) == ((Message.RETRY, "AV"), Advice.TOO_NOISY)
    rig.wait(3)
    assert rig.effects[-1] == Listen()
    rig.record(*["no_finding"] * 3)
    assert rig.screen.message is Message.NO_FINDING


def test_a_repeat_replaces_a_site_but_a_failed_repeat_does_not(rig):
    rig.record("no_finding")
    rig.press(Action.REPEAT)
    assert rig.shows == (Message.PLACE, "AV")
    rig.hear(Started(), finished("refer"))
    rig.press(Action.REPEAT)
    rig.record("retry")
    rig.press(Action.SKIP)
    rig.record("no_finding", "no_finding")
    verdicts = [result.verdict for result in rig.stored_exam.result.recordings]
    assert verdicts == ["refer", "no_finding", "no_finding"]


def test_nothing_carries_over_from_a_cancelled_exam(rig):
    rig.record("refer")
    rig.press(Action.CANCEL)
    assert (rig.screen.message, rig.screen.code) == (Message.CANCELLED, None)
    assert (rig.stored_exam.status, rig.stored_exam.result) == ("cancelled", None)
    rig.press(Action.START, Action.SKIP)
    rig.record("no_finding", "no_finding")
    assert rig.screen.message is Message.INCOMPLETE


def test_an_abandoned_exam_ends_before_another_patient_can_join_it(rig):
    rig.record("no_finding")
    rig.wait(120)
    rig.record("no_finding", "no_finding")
    assert rig.screen.message is Message.INCOMPLETE
    assert len(rig.stored_exam.result.recordings) == 1


def test_a_site_that_was_not_saved_marks_the_exam(rig):
    rig.slow_card = True
    rig.record("refer")
    assert rig.shows == (Message.LISTENING, "AV")
    rig.slow_card = False
    rig.answer(NOT_SAVED)
    rig.record("refer", "refer")
    assert (rig.screen.message, rig.screen.notes) == (Message.REFER, {Note.NOT_SAVED})


def test_an_exam_goes_on_where_it_was_when_the_microphone_returns(rig):
    rig.hear(Started(), finished("no_finding"))
    rig.exam.microphone_lost("pulled")
    assert (rig.screen.message, rig.screen.detail) == (Message.MICROPHONE_FAULT, "pulled")
    rig.do(rig.exam.microphone_found())
    assert rig.shows == (Message.SITE_DONE, "AV")


def test_an_export_covers_a_result_and_gives_it_back(rig):
    rig.record(*["refer"] * 3)
    rig.press(Action.EXPORT)
    assert (rig.effects[-1], rig.screen.buttons) == (Export(), {})
    rig.exam.exporting(Screen(Message.EXPORT_DONE, number=3))
    rig.press(Action.OK)
    assert rig.screen.message is Message.REFER


def test_a_stick_that_hangs_does_not_end_screening():
    rig = Rig(hands_free=True)
    rig.press(Action.EXPORT)
    rig.wait(299)
    rig.exam.exporting(Screen(Message.EXPORTING, progress=0.5))
    rig.wait(299)
    assert rig.screen.message is Message.EXPORTING
    rig.wait(1)
    assert rig.screen.message is Message.EXPORT_FAILED
    rig.wait(30)
    rig.record("refer")
    rig.exam.exporting(Screen(Message.EXPORT_DONE, number=3))
    assert rig.screen.message is Message.REFER


STEPS = [*Press, "answer", "answer", "lost", "found", "exported", "offer", "lift", 4, 20, 700]
STEPS += [Started(), "refer", "retry", *["no_finding"] * 5]


@settings(max_examples=300)
@given(st.booleans(), st.booleans(), st.lists(st.sampled_from(STEPS), min_size=20, max_size=80))
@example(False, False, [Press.A, *["no_finding", "lift"] * 3])
def test_whatever_happens_a_verdict_is_earned_and_stored_first(hands_free, slow_card, steps):
    rig = Rig(hands_free=hands_free, slow_card=slow_card)
    exam = rig.exam
    for step in steps:
        was_listening, before = exam.listening, len(rig.effects)
        if isinstance(step, Press):
            rig.do(exam.press(step))
        elif isinstance(step, int):
            rig.do(exam.wait(step))
        elif isinstance(step, Started):
            rig.hear(step)
        elif step == "answer":
            rig.answer()
        elif step == "lost":
            exam.microphone_lost("pulled")
        elif step == "found":
            rig.do(exam.microphone_found())
        elif step == "exported":
            if rig.screen.message is Message.EXPORTING:
                exam.exporting(Screen(Message.EXPORT_DONE))
        elif step == "offer":
            hands_free = not hands_free
            rig.do(exam.offer(hands_free=hands_free, guided=True, export=True))
        elif step == "lift":
            rig.hear(Lifted())
        else:
            rig.hear(Started(), finished(step))

        if exam.listening and not was_listening:
            assert any(isinstance(effect, Listen) for effect in rig.effects[before:])
        if rig.screen.message in (Message.REFER, Message.NO_FINDING):
            save = [e for e in rig.effects if isinstance(e, SaveRecording | SaveExam)][-1]
            assert rig.screen.message == save.result.verdict
            assert rig.screen.code == f"ABC-{save.ticket}" or Note.NOT_SAVED in rig.screen.notes
            if isinstance(save, SaveRecording):
                assert not save.in_exam
            elif save.result.verdict == "no_finding":
                heard = [(result.site, result.verdict) for result in save.result.recordings]
                assert heard == [(site, "no_finding") for site in SITES]
