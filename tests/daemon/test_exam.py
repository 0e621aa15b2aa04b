"""The exam's state machine, with no threads, sound or clock. test_rules.py tries it at random."""

from dataclasses import replace

import numpy as np
import pytest

from stetho.exam.between import Available
from stetho.exam.effects import (
    CheckUpkeep,
    Export,
    Listen,
    PowerOff,
    Receipt,
    SaveExam,
    SaveRecording,
    Upkeep,
)
from stetho.exam.findings import ExamFindings
from stetho.exam.machine import Screening
from stetho.listen.events import (
    Confirmed,
    Doubted,
    Finished,
    Heartbeat,
    HeartGone,
    Lifted,
    Obscured,
    Progress,
    Started,
)
from stetho.result import ExamResult
from stetho_bridge import Action, Advice, Mark, Message, Note, Press, Screen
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
            self.do(self.machine.on_time(0.4))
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


@pytest.mark.parametrize("before", [(), ["refer"] * 3, ["no_finding"] * 3])
@pytest.mark.parametrize("later_s", [1, 900])
def test_a_sign_heard_with_no_exam_open_has_its_own_code_and_asks_for_start(before, later_s):
    rig = Rig()
    if before:
        rig.press(Action.START)
        rig.record(*before)
    code = rig.screen.code
    rig.wait(later_s)
    rig.record("refer")
    rig.wait(4)
    assert (rig.screen.message, rig.screen.notes) == (Message.REFER, {Note.PRESS_START})
    assert rig.screen.code not in (None, code)
    assert not rig.effects[-1].in_exam


def test_a_clear_heart_with_no_exam_open_is_not_cleared():
    rig = Rig()
    rig.record("no_finding")
    assert (rig.screen.message, rig.screen.notes) == (Message.NEW_PATIENT, {Note.PRESS_START})
    assert rig.effects == []


def test_a_whole_exam(rig):
    for number, site in enumerate(SITES, 1):
        assert (rig.shows, rig.screen.step) == ((Message.PLACE, site), (number, 3))
        rig.hear(Started(), finished("no_finding"))
        assert rig.shows == (Message.SITE_DONE, site) or site == SITES[-1]
        rig.hear(HeartGone())  # a rub, and no certain lift
    assert (rig.screen.message, rig.screen.notes) == (Message.NO_FINDING, set())
    assert rig.stored_exam.status == "complete"
    rig.wait(300)
    assert rig.screen.message is Message.NO_FINDING
    code = rig.screen.code
    rig.hear(Started(), Heartbeat())  # the next child, and nobody has pressed Start
    assert (rig.screen.message, rig.screen.signal, rig.screen.code) == ("past_result", "idle", code)
    assert rig.screen.notes == {Note.PRESS_START}


def test_the_last_child_s_chest_is_no_site_of_the_next(rig):
    rig.record("no_finding", "no_finding")
    rig.hear(Started(), finished("no_finding"))
    rig.press(Action.START)
    rig.hear(HeartGone(), Started(), Heartbeat(), finished("no_finding"))  # a wriggle
    assert (rig.shows, len(rig.recordings)) == ((Message.MOVE, "AV"), 3)
    rig.hear(HeartGone(), Lifted())
    rig.record("refer")
    assert rig.recordings[3:] == [("AV", "refer")]


def test_a_sign_on_the_chest_from_before_start_has_its_own_code():
    rig = Rig()
    rig.hear(Started(), Progress(90, 0.95, 0.2, None, ()))
    rig.press(Action.START)
    rig.hear(finished("refer"))
    assert (rig.screen.message, rig.effects[-1].in_exam) == (Message.REFER, False)
    assert not any(isinstance(effect, SaveExam) for effect in rig.effects)


def test_handling_at_start_is_no_chest():
    rig = Rig()
    rig.hear(Started(), Progress(90, 0.7, 0.2, None, ()))
    rig.press(Action.START)
    assert (rig.shows, rig.effects[-1]) == ((Message.PLACE, "AV"), Listen())


@pytest.mark.parametrize("site", SITES)
def test_any_site_is_redone_from_the_summary_under_the_same_code(rig, site):
    rig.record(*["no_finding"] * 3)
    rig.wait(10)
    rig.press(Action.REDO)
    assert (rig.screen.message, set(rig.screen.marks.values())) == (Message.SUMMARY, {Mark.DONE})
    rig.press(Action.REDO, *[Action.NEXT] * SITES.index(site))
    rig.record("refer")
    assert (rig.screen.message, rig.screen.marks[site]) == (Message.REFER, Mark.REFER)
    assert len(rig.stored_exam.result.recordings) == 4
    rig.press(Action.RECENT)
    assert Action.OLDER not in rig.screen.buttons.values()  # its green is gone for good


def test_a_result_cannot_be_reopened_for_long_or_after_a_copy(rig):
    rig.record(*["no_finding"] * 3)
    rig.wait(20)
    assert rig.screen.buttons[Press.A_LONG] is Action.POWER_OFF
    rig.press(Action.START)
    rig.record(*["no_finding"] * 3)
    rig.press(Action.EXPORT)
    rig.machine.on_export_progress(Screen(Message.EXPORT_DONE))
    rig.press(Action.OK)
    assert rig.screen.buttons[Press.A_LONG] is Action.POWER_OFF


def test_a_site_is_repeated_after_the_lift(rig):
    rig.record("no_finding")
    rig.press(Action.REPEAT)
    rig.record("no_finding")
    assert ([site for site, _ in rig.recordings], rig.shows[1]) == (["AV", "AV"], "PV")


@pytest.mark.parametrize(("press", "shows"), [(Press.A, "ask_same_patient"), (Press.B, "place")])
def test_a_double_press_counts_once(rig, press, shows):
    rig.record("no_finding")
    for wait_s in (1, 0.1, 0.3, 0.3):
        rig.do(rig.machine.on_time(wait_s))
        rig.do(rig.machine.on_press(press))
    assert rig.screen.message == shows
    assert rig.machine.site == ("PV" if press is Press.A else "MV")


def test_the_age_group_takes_one_press_and_is_stored_and_remembered(rig):
    assert rig.screen.age_group == "child"
    rig.press(Action.AGE)
    assert rig.screen.age_group == rig.machine.age_group == "adult"
    rig.record(*["no_finding"] * 3)
    assert {r.age_group for r in rig.stored_exam.result.recordings} == {rig.screen.age_group}
    assert rig.machine.age_group is None  # anyone may be heard next
    rig.press(Action.START)
    assert rig.screen.age_group == "adult"


def test_a_dangerous_pulse_is_the_one_that_is_shown(rig):
    rig.record("no_finding", "no_finding")
    rig.hear(Started(), finished("refer", referred_for=("fast_pulse",), heart_rate_bpm=230))
    assert (rig.screen.signs, rig.screen.pulse_bpm) == (("fast_pulse",), 230)


class TestTheDailyCheck:
    @pytest.fixture
    def rig(self, rig):
        rig.press(Action.CHECK)
        return rig

    def answer(self, rig, card=True, clock=True):
        (asked,) = (effect for effect in rig.effects if isinstance(effect, CheckUpkeep))
        asked.then(Upkeep(card, clock, "2026-03-01", 7))

    @pytest.mark.parametrize("unfit", [None, "microphone", "card", "clock"])
    def test_passes_only_when_every_part_is_fit(self, rig, unfit):
        self.answer(rig, unfit != "card", unfit != "clock")
        assert (rig.screen.message, rig.screen.date, rig.screen.number) == (
            "check",
            "2026-03-01",
            7,
        )
        rig.record("retry" if unfit == "microphone" else "no_finding")
        assert rig.screen.message is (Message.CHECK_FAILED if unfit else Message.CHECK_PASSED)
        assert [part for part, fit in rig.screen.parts.items() if not fit] == [unfit] * bool(unfit)

    def test_fails_on_a_card_that_never_answers(self, rig):
        rig.record("no_finding")
        rig.wait(15)
        assert (rig.screen.message, rig.screen.parts["card"]) == (Message.CHECK_FAILED, False)

    def test_names_a_sign_and_stores_nothing_even_once_closed(self, rig):
        self.answer(rig)
        rig.record("refer")
        assert (rig.screen.signs, rig.screen.notes) == (("murmur",), {Note.PRESS_START})
        rig.hear(Started())
        rig.press(Action.CLOSE)
        rig.hear(finished("refer"), HeartGone(), Lifted())
        rig.do(rig.machine.on_stop())
        assert not any(isinstance(effect, SaveRecording | SaveExam) for effect in rig.effects)

    def test_ends_by_itself(self, rig):
        rig.wait(60)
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


def test_with_no_break_no_button_makes_a_new_site(rig):
    rig.hear(Started(), finished("no_finding"))
    for _ in range(9):
        rig.wait(5)
        rig.do(rig.machine.on_press(Press.B))
        rig.hear(Heartbeat(), finished("no_finding"))
    assert (rig.shows, len(rig.recordings)) == ((Message.MOVE, "PV"), 1)
    rig.hear(HeartGone())
    assert rig.shows == (Message.PLACE, "PV")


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
        rig.hear(Started(), finished("retry", reason="hum"))
        assert (rig.shows, rig.screen.advice) == ((Message.RETRY, "AV"), Advice.HUM)
        assert rig.effects[-1] == Listen()
    rig.hear(Started(), finished("retry", reason="hum"), HeartGone())
    assert rig.shows == (Message.CANNOT_JUDGE, "AV")
    rig.press(Action.SKIP)
    rig.record("no_finding", "no_finding")
    rig.press(Action.REDO)
    assert rig.shows == (Message.PLACE, "AV")
    rig.press(Action.SKIP, Action.FINISH)
    assert (rig.screen.message, rig.stored_exam.status) == (Message.CANNOT_JUDGE, "incomplete")


def test_undressing_uses_up_no_tries(rig):
    for _ in range(12):
        rig.wait(15)
        rig.hear(Started(), TALK, HeartGone())
    assert (rig.shows, rig.recordings) == ((Message.PLACE, "AV"), [])


@pytest.mark.parametrize(("cries", "then"), [(5, Message.RETRY), (8, Message.CANNOT_JUDGE)])
def test_a_crying_child_is_waited_for_with_no_question(rig, cries, then):
    rig.record("no_finding")
    for _ in range(cries):
        rig.wait(14)
        rig.hear(Heartbeat(), Started(), finished("retry"))
    assert rig.shows == (then, "PV")
    rig.record("refer")
    assert (rig.recordings[-1], rig.effects[-1].in_exam) == (("PV", "refer"), True)


def test_a_heart_that_never_gives_a_recording_cannot_be_judged(rig):
    rig.wait(100)
    shown = []
    for _ in range(20):
        rig.hear(Heartbeat())
        shown.append(rig.screen.message)
        rig.wait(5)
    assert shown == [Message.PLACE] * 18 + [Message.CANNOT_JUDGE] * 2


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
        return Rig(interrupted=ExamFindings(SITES, [result("no_finding", "AV")], code="ABC-7"))

    rig = restarted()
    assert (rig.screen.message, rig.screen.code) == (Message.ASK_SAME_PATIENT, "ABC-7")
    rig.press(Action.SAME_PATIENT)
    rig.record("no_finding", "no_finding")
    rig.wait(2)
    assert rig.screen.message is Message.NO_FINDING

    rig = restarted()
    rig.press(Action.NEW_PATIENT)
    assert (rig.stored_exam.status, rig.shows) == ("incomplete", (Message.PLACE, "AV"))

    rig = restarted()
    rig.hear(Started())  # the chest piece has not left the first site
    rig.press(Action.SAME_PATIENT)
    assert rig.shows == (Message.MOVE, "PV")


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

    def test_is_never_cleared(self, rig):
        rig.record("no_finding")
        assert (rig.screen.message, rig.screen.notes) == (Message.PAST_RESULT, {Note.PRESS_START})

    @pytest.mark.parametrize(("seconds", "shows"), [(6, "no_finding"), (9, "past_result")])
    def test_that_may_be_only_a_rub_leaves_the_code_on_show(self, rig, seconds, shows):
        code = rig.screen.code
        rig.hear(Started())
        rig.wait(seconds)
        rig.hear(TALK, HeartGone(), Lifted())
        assert (rig.screen.message, rig.screen.code) == (shows, code)


@pytest.mark.parametrize(
    "refusal",
    [
        (Started(), replace(TALK, result=replace(TALK.result, duration_s=20))),
        (Obscured(None),) * 6,
    ],
)
def test_a_heart_that_is_never_accepted_ends_in_cannot_judge(rig, refusal):
    rig.hear(*refusal * 4)
    assert rig.shows == (Message.PLACE, "AV")
    rig.hear(*refusal)
    assert (rig.shows, rig.recordings) == ((Message.CANNOT_JUDGE, "AV"), [])
    rig.press(Action.SKIP)
    rig.hear(HeartGone(), Lifted(), *refusal)
    assert rig.shows == (Message.PLACE, "PV")


@pytest.mark.parametrize("slow_card", [False, True])
@pytest.mark.parametrize("hands_free", [False, True])
@pytest.mark.parametrize(
    "before", [None, [], ["no_finding"] * 2, ["no_finding"] * 3, ["refer"] * 3]
)
@pytest.mark.parametrize("pause_s", [0, 25])
def test_a_microphone_fault_hides_no_referral(slow_card, hands_free, before, pause_s):
    rig = Rig(hands_free=hands_free, slow_card=slow_card)
    if before is not None:
        rig.press(Action.START)
        rig.record(*before)
    rig.wait(pause_s)
    rig.hear(Started(), finished("refer"))
    rig.do(rig.machine.on_microphone_lost("unplugged"))
    for seconds in (1, 60):
        rig.wait(seconds)
        assert rig.screen.message is Message.REFER or Note.WILL_REFER in rig.screen.notes


@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("redos", [1, 2])  # to the summary, or on to a site
def test_finishing_a_reopened_exam_on_an_unjudged_chest_gives_no_green(rig, placed, redos):
    rig.record(*["no_finding"] * 3)
    rig.press(*[Action.REDO] * redos)
    rig.hear(*[Started()] * placed)
    rig.press(Action.FINISH)
    assert rig.screen.message is (Message.PAST_RESULT if placed else Message.NO_FINDING)
    assert rig.stored_exam.result.verdict == "no_finding"
