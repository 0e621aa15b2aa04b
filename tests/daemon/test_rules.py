"""The six rules of the exam, under any order of events."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from stetho.exam import between, findings, guided, machine, screens
from stetho_bridge import Action, Message, Press, Screen
from stetho_tools.evaluation.clinic.random_runs import STEPS, random_run
from stetho_tools.evaluation.clinic.silent import SilentClinic


class AnyClinic(RuleBasedStateMachine):
    """`SilentClinic` raises as soon as a rule is broken."""

    clinic = None

    @initialize(modes=st.sampled_from([(0, 1), (1, 1), (1, 0)]), slow_card=st.booleans())
    def switch_on(self, modes, slow_card):
        self.clinic = SilentClinic(hands_free=modes[0], guided=modes[1], slow_card=slow_card)
        self.clinic.press(Press.A)

    @rule(name=st.sampled_from(list(STEPS)))
    def anything(self, name):
        STEPS[name](self.clinic)

    @rule()
    def clear_a_site(self):
        STEPS["clear a site"](self.clinic)

    def teardown(self):
        if self.clinic:
            self.clinic.end()


TestAnyClinic = AnyClinic.TestCase
TestAnyClinic.settings = settings(max_examples=100, stateful_step_count=40)


def test_random_runs_break_no_rule():
    assert {random_run(seed) for seed in range(150)} == {None}


def _latest_only(self):
    return list({result.site: result for result in self.results}.values())


def _always(value):
    return property(lambda _: value, lambda *_: None)


FAULTS = {
    "rule 1": (findings.ExamFindings, "counted", _latest_only),
    "rule 2": (between.BetweenExams, "withdraw_reassurance", lambda self: None),
    "rule 3: an exam holds two": (guided.GuidedExam, "_doubt_patient", lambda self: None),
    "rule 3: an exam holds the chest": (guided.GuidedExam, "_on_earlier_chest", _always(False)),
    "rule 3: one spot": (guided.GuidedExam, "awaits_move", _always(False)),
    "rule 3: it asked": (guided.GuidedExam, "_end_pause", lambda self, in_doubt: None),
    "rule 4: a bounce": (machine, "DOUBLE_PRESS_S", 0),
    "rule 4: the button": (guided.GuidedExam, "_buttons", lambda self: _BACKWARDS),
    "rule 5": (screens, "result_screen", lambda result: Screen(Message(result.verdict))),
    "rule 6": (between.BetweenExams, "lingers", _always(None)),
}
_BACKWARDS = {Press.A: Action.REDO, Press.B: Action.SKIP}


@pytest.mark.parametrize("broken", FAULTS)
def test_the_runs_notice_a_fault_that_is_put_in(monkeypatch, broken):
    monkeypatch.setattr(*FAULTS[broken], raising=False)
    assert any(broken in (random_run(seed) or "") for seed in range(1000))
