"""The exam's state machine, with no threads, sound or clock. test_rules.py tries it at random."""

import numpy as np
import pytest

from stetho.exam.effects import (
    Export,
    Listen,
    PowerOff,
    Receipt,
    SaveExam,
    SaveRecording,
)
from stetho.exam.machine import Available, Screening
from stetho.exam.patient import Patient
from stetho.listen.events import (
    Confirmed,
    Doubted,
    Finished,
    HeartGone,
    Lifted,
    Obscured,
    Progress,
    Started,
)
from stetho.result import ExamResult
from stetho_bridge import Action, Advice, Mark, Message, Note, Screen
from support.records import result

SITES = ("AV", "PV", "MV")
NOT_SAVED = Receipt(notes=frozenset({Note.NOT_SAVED}))
TALK = Finished(result("retry", beats=0), np.zeros(0, np.int32))


def combine(patient):
    conclusion = patient.conclusion()
    found = {"verdict": conclusion.verdict, "murmur": conclusion.murmur, "murmur_score": 0.5}
    return ExamResult(**found, recordings=tuple(patient.counted()))


def finished(verdict, unbroken=False, **fields):
    return Finished(result(verdict, **fields), np.zeros(4, np.int32), unbroken)


class Rig:
    def __init__(self, *, hands_free=False, slow_card=False, interrupted=None):
        self.machine = Screening(SITES, combine, (), interrupted)
        self.effects, self.unanswered, self.codes = [], [], 0
        self.slow_card = slow_card
        self.do(self.machine.set_available(Available(hands_free, True, True, True, True)))

    @property
    def screen(self):
        return self.machine.screen

    @property
    def shows(self):
        return self.screen.message, self.screen.site

    @property
    def stored_exam(self):
        return [effect for effect in self.effects if isinstance(effect, SaveExam)][-1]

    @property
    def recordings(self):
        saves = (effect for effect in self.effects if isinstance(effect, SaveRecording))
        return [(save.result.site, save.result.verdict) for save in saves]

    def do(self, effects):
        self.effects += effects
        self.unanswered += [e for e in effects if isinstance(e, SaveRecording | SaveExam)]
        while self.unanswered and not self.slow_card:
            self.answer()

    def answer(self, receipt=None):
        self.codes += 1
        self.unanswered.pop(0).taker.on_receipt(receipt or Receipt(f"ABC-{self.codes}"))

    def hear(self, *events):
        for event in events:
            self.do(self.machine.on_listener_event(event))

    def record(self, *verdicts):
        for verdict in verdicts:
            self.hear(Started(), finished(verdict), HeartGone(), Lifted())

    def press(self, *actions):
        for action in actions:
            (press,) = (key for key, value in self.screen.buttons.items() if value is action)
            self.do(self.machine.on_press(press))

    def wait(self, seconds):
        for _ in range(seconds):
            self.do(self.machine.on_time(1))


@pytest.fixture
def rig():
    started = Rig()
    started.press(Action.START)
    return started


class TestHandsFree:
    @pytest.fixture
    def rig(self):
        return Rig(hands_free=True)

    def test_progress_and_then_the_result_once_it_is_stored(self, rig):
        rig.slow_card = True
        rig.hear(Progress(None, None, 0, "hum", ()))
        assert (rig.screen.message, rig.screen.advice) == (Message.READY, Advice.HUM)
        rig.hear(Started(), Progress(120, 0.9, 0.5, None, ()))
        assert (rig.screen.pulse_bpm, rig.screen.quality, rig.screen.progress) == (120, 0.9, 0.5)
        rig.hear(finished("no_finding"))
        rig.wait(14)
        assert rig.screen.message is Message.LISTENING
        rig.answer()
        assert (rig.screen.message, rig.screen.code) == (Message.NO_FINDING, "ABC-1")
        assert rig.screen.notes == {Note.ONE_SITE}

    def test_a_result_stays_while_on_the_chest_and_expires_after_lifting(self, rig):
        rig.hear(Started(), finished("no_finding"))
        rig.wait(100)
        rig.hear(HeartGone())
        rig.wait(29)
        assert rig.screen.message is Message.NO_FINDING
        rig.wait(1)
        assert rig.screen.message is Message.READY

    def test_green_goes_while_in_doubt_and_for_good_under_a_heart_that_clips(self, rig):
        rig.hear(Started(), finished("no_finding"), Doubted())
        assert rig.screen.message is Message.LISTENING
        rig.hear(Confirmed())
        assert (rig.screen.message, rig.screen.code) == (Message.NO_FINDING, "ABC-1")
        rig.hear(HeartGone(), Obscured("clipping"))
        assert (rig.screen.message, rig.screen.advice) == (Message.READY, Advice.CLIPPING)

    def test_a_referral_is_held_for_a_moment_and_then_mentioned(self, rig):
        rig.record("refer", "no_finding")
        assert (rig.screen.message, rig.screen.signs) == (Message.REFER, ("murmur",))
        rig.wait(4)
        assert (rig.screen.message, rig.screen.code) == (Message.NO_FINDING, "ABC-2")
        assert rig.screen.earlier_referral == "ABC-1"
        rig.wait(300)
        assert rig.screen.earlier_referral is None

    def test_a_slow_card_does_not_keep_a_referral_off_the_screen(self, rig):
        rig.slow_card = True
        rig.record("refer")
        rig.hear(Started())
        rig.wait(1)
        assert (rig.screen.message, rig.screen.notes) == (Message.REFER, {Note.SAVING})
        rig.wait(4)
        assert (rig.screen.message, rig.screen.notes) == (
            Message.LISTENING,
            {Note.EARLIER_REFERRAL},
        )
        rig.answer()
        assert rig.screen.earlier_referral == "ABC-1"

    def test_a_card_that_never_answers_gives_the_result_as_not_saved(self, rig):
        rig.slow_card = True
        rig.record("no_finding")
        rig.wait(15)
        assert (rig.screen.message, rig.screen.code) == (Message.NO_FINDING, None)
        assert Note.NOT_SAVED in rig.screen.notes

    def test_talk_leaves_no_record(self, rig):
        rig.hear(Started(), TALK, HeartGone())
        assert (rig.screen.message, rig.recordings) == (Message.RETRY, [])

    def test_the_third_failure_asks_for_a_clinician(self, rig):
        rig.record("retry", "retry")
        assert rig.screen.message is Message.RETRY
        rig.record("retry")
        assert rig.screen.message is Message.CANNOT_JUDGE

    def test_lost_sound_is_counted_for_one_patient(self, rig):
        rig.hear(Started())
        rig.machine.on_dropout(2)
        assert rig.screen.dropped == 2
        rig.hear(finished("no_finding"), HeartGone(), Started())
        assert rig.screen.dropped == 0


def test_guided_mode_is_deaf_until_started():
    rig = Rig()
    rig.record("refer")
    assert (rig.screen.message, rig.effects) == (Message.NEW_PATIENT, [])


def test_a_whole_exam(rig):
    for number, site in enumerate(SITES, 1):
        assert (rig.shows, rig.screen.step) == ((Message.PLACE, site), (number, 3))
        assert rig.effects[-1] == Listen(expect=True)
        rig.hear(Started(), finished("no_finding"))
        assert rig.shows == (Message.SITE_DONE, site)
        rig.hear(HeartGone(), Lifted())
    assert (rig.screen.message, set(rig.screen.marks.values())) == (Message.SUMMARY, {Mark.DONE})
    rig.wait(2)
    assert (rig.screen.message, rig.screen.notes) == (Message.NO_FINDING, set())
    assert rig.stored_exam.status == "complete"
    rig.wait(300)
    assert rig.screen.message is Message.NO_FINDING
    rig.hear(Started())  # the next child, and nobody has pressed Start
    assert rig.screen.message is Message.NEW_PATIENT


def test_a_murmur_heard_after_a_green_exam_with_no_lift_is_a_result_of_its_own(rig):
    rig.record("no_finding", "no_finding")
    rig.hear(Started(), finished("no_finding"))
    rig.wait(6)
    assert rig.screen.message is Message.NO_FINDING
    rig.hear(finished("refer"))
    assert (rig.screen.message, rig.effects[-1].in_exam) == (Message.REFER, False)


def test_the_summary_has_only_the_missing_sites_redone(rig):
    rig.press(Action.SKIP)
    rig.record("no_finding", "no_finding")
    assert rig.screen.marks == {"AV": Mark.MISSING, "PV": Mark.DONE, "MV": Mark.DONE}
    rig.press(Action.REDO)
    rig.record("no_finding")
    rig.wait(2)
    assert [site for site, _ in rig.recordings] == ["PV", "MV", "AV"]
    assert rig.screen.message is Message.NO_FINDING


def test_an_incomplete_exam_is_neither_shown_nor_stored_as_no_finding(rig):
    rig.record("no_finding", "no_finding")
    rig.press(Action.SKIP, Action.FINISH)
    assert rig.screen.message is Message.INCOMPLETE
    assert (rig.stored_exam.status, rig.stored_exam.result.verdict) == ("incomplete", "retry")


def test_a_repeat_does_not_undo_a_referral_which_names_its_site_and_sign(rig):
    rig.hear(Started(), finished("refer", referred_for=("valve_sounds",)))
    assert Note.WILL_REFER in rig.screen.notes
    rig.press(Action.REPEAT)
    rig.record(*["no_finding"] * 3)
    rig.wait(2)
    assert (rig.screen.message, rig.screen.signs) == (Message.REFER, ("valve_sounds",))
    assert rig.screen.marks["AV"] is Mark.REFER


@pytest.mark.parametrize("verdict", ["refer", "no_finding"])
def test_cancel_asks_first_and_keeps_only_a_referral(rig, verdict):
    rig.record(verdict)
    rig.press(Action.CANCEL, Action.NO, Action.CANCEL)
    rig.wait(10)
    assert rig.shows == (Message.PLACE, "PV")
    rig.press(Action.CANCEL, Action.YES)
    refers = verdict == "refer"
    assert rig.screen.message is (Message.REFER if refers else Message.CANCELLED)
    assert (rig.stored_exam.status, bool(rig.stored_exam.result)) == ("cancelled", refers)


@pytest.mark.parametrize("after", [[], [HeartGone(), Started(), finished("no_finding")]])
def test_sliding_or_rubbing_leads_to_a_question_and_not_to_the_next_site(rig, after):
    rig.hear(Started(), finished("no_finding"), *after)
    rig.wait(4)
    assert (rig.shows, len(rig.recordings)) == ((Message.MOVE, "PV"), 1)
    rig.press(Action.MOVED)
    assert rig.shows == (Message.PLACE, "PV")


@pytest.mark.parametrize("since", [[], [Started()]])
def test_moved_pressed_after_the_move_was_heard_does_not_skip_the_site(rig, since):
    rig.hear(Started(), finished("no_finding"))
    rig.wait(4)
    rig.hear(HeartGone(), Lifted(), *since)
    rig.wait(3)
    rig.press(Action.MOVED)
    assert rig.shows == (Message.PLACE, "PV")
    assert Action.SKIP in rig.screen.buttons.values()


def test_the_button_for_a_new_patient_asks_at_site_done_too(rig):
    rig.hear(Started(), finished("no_finding"))
    assert rig.screen.message is Message.SITE_DONE
    rig.press(Action.NEW_PATIENT)
    assert rig.screen.message is Message.ASK_SAME_PATIENT


@pytest.mark.parametrize(("unbroken", "site"), [(True, "AV"), (False, None)])
def test_a_murmur_heard_after_a_site_is_done_joins_the_exam(rig, unbroken, site):
    rig.hear(Started(), finished("no_finding"))
    rig.wait(6)
    rig.hear(finished("refer", unbroken))
    assert rig.recordings[-1] == (site, "refer")
    assert Note.WILL_REFER in rig.screen.notes


def test_three_failures_end_in_advice_to_have_a_clinician_listen(rig):
    for _ in range(2):
        rig.record("retry")
        assert (rig.shows, rig.screen.advice) == ((Message.RETRY, "AV"), Advice.TOO_NOISY)
        rig.wait(3)
        assert rig.effects[-1] == Listen(expect=True)
    rig.record("retry")
    assert rig.shows == (Message.CANNOT_JUDGE, "AV")
    rig.press(Action.NEXT)
    rig.record("no_finding", "no_finding")
    rig.wait(2)
    assert (rig.screen.message, rig.stored_exam.status) == (Message.CANNOT_JUDGE, "incomplete")


def test_a_false_start_is_no_try_unless_the_time_for_one_is_up(rig):
    rig.hear(Started(), TALK)
    assert (rig.shows, rig.recordings) == ((Message.PLACE, "AV"), [])
    rig.wait(15)
    rig.hear(Started(), TALK)
    assert rig.screen.message is Message.RETRY


def test_after_a_pause_it_asks_even_through_talk(rig):
    rig.record("no_finding")
    for _ in range(4):
        rig.hear(Started())
        rig.wait(4)
        rig.hear(TALK)
        rig.wait(1)
    rig.record("no_finding")
    assert rig.screen.message is Message.ASK_SAME_PATIENT
    assert ("PV", "no_finding") not in rig.recordings
    rig.press(Action.SAME_PATIENT)
    assert rig.shows == (Message.PLACE, "PV")


def test_a_recording_that_talk_began_does_not_carry_the_next_child_into_the_exam(rig):
    rig.record("no_finding")
    rig.wait(18)
    rig.hear(Started())
    rig.wait(18)
    rig.hear(finished("no_finding"))
    assert (rig.screen.message, len(rig.recordings)) == (Message.ASK_SAME_PATIENT, 1)


def test_a_murmur_heard_under_the_question_is_referred_by_itself(rig):
    rig.record("no_finding")
    rig.wait(20)
    rig.record("refer")
    assert (rig.screen.message, rig.effects[-1].in_exam) == (Message.REFER, False)
    assert (rig.stored_exam.status, rig.stored_exam.result.verdict) == ("incomplete", "retry")


def test_a_new_patient_is_started_only_after_the_last_one_s_referral_is_shown(rig):
    rig.record("refer")
    rig.press(Action.NEW_PATIENT, Action.NEW_PATIENT)
    assert rig.screen.message is Message.REFER
    assert rig.screen.notes == {Note.LAST_PATIENT, Note.INCOMPLETE}
    code = rig.screen.code
    rig.press(Action.START)  # too soon to have read it
    assert (rig.shows, rig.screen.earlier_referral) == ((Message.PLACE, "AV"), code)


def test_an_interrupted_exam_is_resumed_at_its_missing_sites_or_closed():
    def restarted():
        return Rig(interrupted=Patient(SITES, [result("no_finding", "AV")], code="ABC-7"))

    rig = restarted()
    assert (rig.screen.message, rig.screen.code) == (Message.ASK_SAME_PATIENT, "ABC-7")
    rig.press(Action.SAME_PATIENT)
    rig.record("no_finding", "no_finding")
    rig.wait(2)
    assert rig.screen.message is Message.NO_FINDING

    rig = restarted()
    rig.press(Action.NEW_PATIENT)
    assert (rig.stored_exam.status, rig.shows) == ("incomplete", (Message.PLACE, "AV"))


def test_a_site_that_was_not_saved_marks_the_exam(rig):
    rig.slow_card = True
    rig.hear(Started(), finished("refer"))
    assert (rig.shows, rig.screen.notes) == ((Message.LISTENING, "AV"), {Note.WILL_REFER})
    rig.answer(NOT_SAVED)
    assert rig.shows == (Message.SITE_DONE, "AV")
    rig.hear(HeartGone(), Lifted())
    rig.slow_card = False
    rig.record("refer", "refer")
    rig.wait(2)
    assert (rig.screen.message, rig.screen.notes) == (Message.REFER, {Note.NOT_SAVED})


def test_an_exam_goes_on_where_it_was_when_the_microphone_returns(rig):
    rig.record("no_finding")
    rig.do(rig.machine.on_microphone_lost("pulled"))
    assert (rig.screen.message, rig.screen.detail) == (Message.MICROPHONE_FAULT, "pulled")
    rig.do(rig.machine.on_microphone_found())
    assert rig.shows == (Message.PLACE, "PV")


def test_recent_results_are_recalled_and_never_in_green():
    rig = Rig(hands_free=True)
    rig.record("refer", "no_finding")
    rig.press(Action.RECENT)
    assert (rig.screen.outcome, rig.screen.code, rig.screen.signal) == (
        "no_finding",
        "ABC-2",
        "idle",
    )
    rig.press(Action.OLDER)
    assert (rig.screen.outcome, rig.screen.code) == ("refer", "ABC-1")
    assert list(rig.screen.buttons.values()) == [Action.CLOSE]
    rig.hear(Started())
    assert rig.screen.message is Message.LISTENING


def test_switching_off_asks_first_and_a_stop_that_never_comes_is_a_fault():
    rig = Rig()
    rig.press(Action.POWER_OFF, Action.NO)
    assert rig.effects == []
    rig.press(Action.POWER_OFF, Action.YES)
    assert (rig.effects, rig.screen.message) == ([PowerOff()], Message.POWERING_OFF)
    rig.wait(60)
    assert rig.screen.message is Message.POWER_OFF_FAILED


def test_an_export_covers_a_referral_and_gives_it_back(rig):
    rig.record(*["refer"] * 3)
    rig.wait(2)
    rig.press(Action.EXPORT)
    assert (rig.effects[-1], rig.screen.buttons) == (Export(), {})
    rig.machine.on_export_progress(Screen(Message.EXPORT_DONE, number=3))
    rig.press(Action.OK)
    assert rig.screen.message is Message.REFER


def test_a_stick_that_hangs_does_not_end_screening():
    rig = Rig(hands_free=True)
    rig.press(Action.EXPORT)
    rig.wait(299)
    rig.machine.on_export_progress(Screen(Message.EXPORTING, progress=0.5))
    rig.wait(299)
    assert rig.screen.message is Message.EXPORTING
    rig.wait(1)
    assert rig.screen.message is Message.EXPORT_FAILED
    rig.wait(30)
    rig.record("refer")
    rig.machine.on_export_progress(Screen(Message.EXPORT_DONE, number=3))
    assert rig.screen.message is Message.REFER


class TestAFailedTryAfterAReferral:
    @pytest.fixture
    def rig(self):
        referred = Rig(hands_free=True)
        referred.record("refer")
        referred.wait(6)
        return referred

    @pytest.mark.parametrize("failure", [finished("retry"), TALK])
    @pytest.mark.parametrize("tries", [1, 3])
    def test_waits_its_turn(self, rig, failure, tries):
        for _ in range(tries):
            rig.hear(Started(), failure, HeartGone(), Lifted())
        rig.wait(13)
        assert (rig.screen.message, rig.screen.code) == (Message.REFER, "ABC-1")
        rig.wait(2)
        assert rig.screen.message is (Message.RETRY if tries == 1 else Message.CANNOT_JUDGE)
        assert rig.screen.earlier_referral == "ABC-1"

    def test_does_not_bring_it_back_over_a_later_patient(self, rig):
        rig.record("no_finding")
        assert rig.screen.message is Message.NO_FINDING
        rig.record("retry")
        assert rig.screen.message is Message.RETRY


class TestAHeartAfterAGreenExam:
    @pytest.fixture
    def rig(self, rig):
        rig.record(*["no_finding"] * len(SITES))
        rig.wait(3)
        assert rig.screen.message is Message.NO_FINDING
        return rig

    @pytest.mark.parametrize(
        "before",
        [
            (),
            (Obscured(None),),
            (Started(), TALK, HeartGone()),
            (Started(), finished("no_finding")),
        ],
    )
    def test_is_referred_under_its_own_code_with_no_press(self, rig, before):
        code = rig.screen.code
        rig.hear(*before)
        rig.record("refer")
        assert rig.screen.message is Message.REFER
        assert rig.screen.code not in (None, code)
        assert rig.stored_exam.result.verdict == "no_finding"

    def test_is_never_cleared_and_listening_ends(self, rig):
        rig.record("no_finding")
        assert rig.screen.message is Message.NEW_PATIENT
        rig.wait(600)
        assert not rig.machine.listening
