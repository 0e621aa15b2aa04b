"""The one rule for a patient's verdict."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.exam.verdict import conclude
from support.records import SITES, result

WORDS = {"clear": "no_finding", "poor": "retry", "murmur": "refer"}


def results(text):
    """`AV:clear poor` is a clear aortic site, and a poor recording of no known site."""
    pairs = (word.rpartition(":") for word in text.split())
    return [result(WORDS[kind], site or None) for site, _, kind in pairs]


@pytest.mark.parametrize(
    ("heard", "planned", "verdict", "missing"),
    [
        ("AV:clear MV:clear", "", "no_finding", ""),
        ("clear clear", "", "no_finding", ""),
        ("AV:clear MV:clear", "AV PV MV", "retry", "PV"),
        ("AV:clear PV:poor TV:clear MV:clear", "", "retry", "PV"),
        ("poor clear clear clear", "", "retry", ""),
        ("AV:poor AV:clear", "AV", "no_finding", ""),
        ("AV:clear AV:poor", "AV", "no_finding", ""),
        ("AV:murmur AV:clear", "AV", "refer", ""),
        ("AV:poor MV:murmur", "AV PV MV", "refer", "AV PV"),
        ("", "", "retry", ""),
    ],
)
def test_verdict(heard, planned, verdict, missing):
    conclusion = conclude(results(heard), planned.split())
    assert (conclusion.verdict, conclusion.missing) == (verdict, tuple(missing.split()))
    assert (conclusion.reason is None) == (verdict != "retry")


def test_a_file_that_could_not_be_read_may_hold_the_murmur():
    assert conclude(results("AV:clear"), unreadable=1).reason == "unreadable"
    assert conclude(results("AV:murmur"), unreadable=1).verdict == "refer"


def test_a_referral_for_another_sign_claims_no_murmur():
    uneven = result("refer", "AV", murmur="absent", referred_for=("irregular_pulse",))
    assert conclude([uneven], ["AV"]).murmur == "absent"
    assert conclude([uneven], ["AV", "MV"]).murmur == "unknown"
    both = conclude([uneven, *results("MV:murmur")])
    assert (both.murmur, both.referred_for) == ("present", ("murmur", "irregular_pulse"))


@given(st.lists(st.builds(result, st.sampled_from([*WORDS.values()]), st.sampled_from(SITES))))
def test_the_order_does_not_matter_and_nothing_takes_a_referral_away(heard):
    verdict = conclude(heard, SITES).verdict
    assert verdict == conclude(heard[::-1], SITES).verdict
    assert (verdict == "refer") == any(one.verdict == "refer" for one in heard)
    assert conclude(heard, SITES, earlier_signs=["valve_sounds"]).verdict == "refer"
