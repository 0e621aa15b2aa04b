from collections import Counter

import numpy as np
import pytest

from stetho_tools.programme.accuracy import compare, programme_figures
from stetho_tools.programme.checked import CLEARED, Audit, Subject, cases_to_fit, make_audit
from support.programme import answer, enter, load, tools
from support.records import result

URGENT, MILD = "urgency 1", "urgency 3"


def study(sizes, *rows):
    """Each row is a count, a group, the doctor's answer, and optionally the echocardiogram's."""
    subjects = [
        Subject("", group, murmur, disease[0] if disease else None, group == CLEARED, ())
        for count, group, murmur, *disease in rows
        for _ in range(count)
    ]
    return Audit(subjects, Counter(sizes), 0)


def as_the_device(found):
    return [subject.group != CLEARED for subject in found.subjects]


def test_a_checked_patient_stands_for_the_unchecked_ones_like_them():
    sizes = {URGENT: 10, MILD: 40, CLEARED: 1000}
    referrals = (10, URGENT, True), (5, MILD, True), (5, MILD, False)
    found = study(sizes, *referrals, (1, CLEARED, True), (49, CLEARED, False))
    figures = {k: f["value"] for k, f in programme_figures(found, as_the_device(found)).items()}
    assert figures["present_referred"] == (10 + 20) / (10 + 20 + 20)  # and not 15 of 16
    assert figures["absent_referred"] == 20 / (20 + 980)
    assert figures["murmur_among_referrals"] == 30 / 50


def test_referrals_alone_say_nothing_of_missed_murmurs():
    found = study(
        {MILD: 40, CLEARED: 1000}, (30, MILD, True), (10, MILD, False), (99, CLEARED, None)
    )
    figures = programme_figures(found, as_the_device(found))
    assert figures["present_referred"]["value"] is figures["absent_referred"]["value"] is None
    assert figures["murmur_among_referrals"]["value"] == 0.75
    assert "missed murmurs cannot be counted" in next(found.caveats())


def test_a_small_clean_sample_does_not_prove_that_nothing_is_missed():
    found = study({MILD: 40, CLEARED: 1000}, (40, MILD, True), (20, CLEARED, False))
    figure = programme_figures(found, as_the_device(found))["present_referred"]
    assert figure["value"] == 1
    assert figure["low"] < 0.4


def test_the_interval_holds_the_true_sensitivity():
    rng, held = np.random.default_rng(0), 0
    for _ in range(60):
        murmur = rng.random(1500) < 0.05
        referred = rng.random(1500) < np.where(murmur, 0.7, 0.02)
        sizes = {MILD: referred.sum(), CLEARED: (~referred).sum()}
        rows = [(1, MILD, bool(m)) for m in murmur[referred][:40]]
        found = study(sizes, *rows, *[(1, CLEARED, bool(m)) for m in murmur[~referred][:80]])
        figure = programme_figures(found, as_the_device(found))["present_referred"]
        held += figure["low"] <= 0.7 <= figure["high"]
    assert held >= 54


@pytest.mark.parametrize(
    ("flipped", "conclusion"),
    [
        (range(0), "unclear"),
        (range(21, 22), "unclear"),  # one false referral fewer may be luck
        (range(21, 36), "better"),
        ((0, *range(21, 36)), "worse"),  # a murmur is lost
        (range(20, 36), "worse"),  # a confirmed patient is lost, though no murmur was heard
        ((*range(21, 36), *range(41, 51)), "worse"),  # cleared patients are now referred
    ],
)
def test_when_an_adapted_model_is_called_better(flipped, conclusion):
    rows = (20, MILD, True), (1, MILD, False, True), (20, MILD, False), (100, CLEARED, None)
    found = study({MILD: 41, CLEARED: 1000}, *rows)
    before = as_the_device(found)
    after = [verdict != (index in flipped) for index, verdict in enumerate(before)]
    assert compare(found, before, after).conclusion == conclusion


def test_what_the_answers_teach(device, folder, model):
    pulse = result("refer", "AV", murmur="absent", referred_for=("irregular_pulse",))
    murmur, other, disputed = (
        device.exam("no_finding", "refer"),
        device.exam(pulse),
        device.exam("refer"),
    )
    sampled, unchecked, in_person = (device.exam("no_finding") for _ in range(3))
    device.export_to(folder)
    answers = {murmur.id: "innocent", other.id: "needs_echo", disputed.id: "innocent"}
    answer(folder, answers | {sampled.id: "not_murmur"})
    answer(folder, {disputed.id: "not_murmur"}, reviewer="Doctor B")
    enter(folder, ("code", "doctor finding", "echo"), (in_person.code, "needs echo", "RHD"))
    found = make_audit(load(folder), model, pytest.fail)
    truths = {each.patient: each.murmur for each in found.subjects}
    assert truths == {murmur.id: True, sampled.id: False, unchecked.id: None, in_person.id: None}
    taught = {}
    for case in cases_to_fit(found):
        taught.setdefault(case.label.patient, []).append((case.label.murmur, case.label.abnormal))
    assert taught[murmur.id] == [(None, None), (True, None)]
    assert (taught[unchecked.id], taught[in_person.id]) == ([(False, False)], [(None, True)])


def test_a_programme_with_no_answers_is_told_how_to_get_them(device, folder, capsys):
    device.exam()
    device.export_to(folder)
    assert tools("evaluate", folder, "-o", folder.parent) == 1
    assert "stetho-tools review" in capsys.readouterr().err


def test_no_murmur_at_a_cleared_placement_does_not_answer_for_the_referred_one(
    device, folder, model, tmp_path
):
    cleared, referred = device.placement(), device.placement("refer")
    other = device.exam("refer")
    answer(device.export_to(folder), {cleared.id: "not_murmur", other.id: "innocent"})
    enter(folder, ("code", "patient"), (cleared.code, 1), (referred.code, 1))
    assert [each.murmur for each in make_audit(load(folder), model, print).subjects] == [True]
    assert tools("report", folder, "--exam", referred.code, "-o", tmp_path / "note.html") == 0
    assert "Doctor A" not in (tmp_path / "note.html").read_text()
