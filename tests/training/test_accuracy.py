"""The shipped bundle on a fixed set of real recordings.

It was trained on them, so these are not accuracy figures. They fail when a change to the code or
the bundle makes it worse.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from needs import need
from stetho import analyze_file
from stetho.exam.verdict import combine
from stetho.listen.recording import judge_afresh
from stetho.result import is_urgent
from stetho_tools.datasets.corpora import load_corpora
from stetho_tools.datasets.recording import CIRCOR
from stetho_tools.evaluation.abnormal import answer
from stetho_tools.evaluation.challenge import challenge_score, murmur_weighted_accuracy
from stetho_tools.evaluation.conditions import Conditions
from stetho_tools.evaluation.intervals import auroc
from stetho_tools.evaluation.observe import hear
from stetho_tools.evaluation.other_stethoscopes import other_stethoscope_figures
from stetho_tools.evaluation.segmentation import f1_score
from support.derived import is_derived

FLOORS = {
    "auroc": 0.98,
    "weighted accuracy": 0.79,
    "loud referred": 1.0,
    "absent not referred": 0.87,  # over all folds: one fold's share is 0.83 to 0.92
    "f1, CirCor": 0.979,
    "f1, 2016": 0.959,
    "2016 score": 0.6,  # with no guess at the stethoscope
    "good accepted": 0.96,
    "unchanged": 0.82,
    "heartless refused": 0.995,
}


def test_the_shipped_bundle_has_not_got_worse(data, model):
    need(not is_derived(data), "needs the reference copy (see docs/reference/datasets.md)")
    corpora = load_corpora(data)
    fixed = corpora.fold(2)
    heard = [hear(model, r, r.samples()) for r in fixed.recordings if r.source == CIRCOR]
    judged = {h.recording.name: replace(h.result, site=None) for h in heard}
    murmur_free = [r for r in corpora.recordings if r.patient_murmur == "absent"]
    well = [
        combine([judged.get(r.name) or judge_afresh(model, r.samples()) for r in own], model)
        for _, own in groupby(murmur_free, lambda r: r.patient)
    ]
    patients = [list(own) for _, own in groupby(heard, lambda h: h.recording.patient)]
    truth = np.array([own[0].recording.patient_murmur for own in patients])
    loud = np.array([(own[0].recording.grade or 0) > 1 for own in patients])
    exams = [combine([h.result for h in own], model) for own in patients]
    referred = np.array([exam.verdict == "refer" for exam in exams])
    adults = [hear(model, r, r.samples()) for r in fixed.recordings if r.source != CIRCOR]
    conditions = Conditions(np.random.default_rng(0), fixed.noises)
    changed = [
        judge_afresh(model, conditions.apply(name, h.recording.samples())).verdict
        == h.result.verdict
        for name, h in zip(conditions.names * 10, heard, strict=False)
    ]
    found = {
        "auroc": auroc(truth == "present", np.array([e.murmur_score or 0 for e in exams])),
        "weighted accuracy": murmur_weighted_accuracy(truth, [exam.murmur for exam in exams]),
        "loud referred": referred[loud].mean(),
        "absent not referred": np.mean([exam.verdict != "refer" for exam in well]),
        "f1, CirCor": f1_score(sum(h.counts for h in heard)),
        "f1, 2016": f1_score(sum(h.counts for h in adults)),
        "2016 score": challenge_score(
            [h.recording.abnormal for h in adults],
            [h.recording.clean for h in adults],
            [answer(h.result) for h in adults],
        ),
        "good accepted": np.mean([h.result.verdict != "retry" for h in heard if h.recording.clean]),
        "unchanged": np.mean(changed),
        "heartless refused": np.mean(
            [judge_afresh(model, sound).verdict == "retry" for *_, sound in conditions.heartless(2)]
        ),
    }
    assert {name: value for name, value in found.items() if value < FLOORS[name]} == {}


def published(data, model, patient):
    folder = data / "as-published" / "circor" / "training_data"
    return [analyze_file(path, model=model) for path in folder.glob(f"{patient}_*.wav")]


def test_a_published_loud_murmur(data, model):
    results = published(data, model, "40840")
    assert combine(results, model).referred_for == ("murmur",)
    assert {result.verdict for result in results} - {"retry"} == {"refer"}


def test_a_published_child_with_no_murmur(data, model):
    """The mitral site is noisy, and a doubtful site is never overruled."""
    others = [result for result in published(data, model, "43852") if result.site != "MV"]
    assert combine(others, model).verdict == "no_finding"
    assert combine(published(data, model, "43852"), model).verdict != "refer"


@pytest.mark.parametrize(
    ("patient", "sign"),
    [("MS_038", "valve_sounds"), ("MS_024", "valve_sounds"), ("MD_088", "irregular_pulse")],
)
def test_mitral_stenosis_with_no_murmur_is_referred(data, model, patient, sign):
    paths = sorted((data / "bmd-hs" / "train").glob(f"{patient}_sit_*"))
    assert sign in combine([analyze_file(p, model=model) for p in paths], model).referred_for


@pytest.mark.parametrize("pattern", ["pulse-230-*", "pulse-34-*", "gated-*"])
def test_a_dangerous_pulse_or_a_gated_murmur_is_not_cleared(data, model, pattern):
    paths = sorted((data.parent / "cases" / "sound").glob(pattern))
    need(paths, "needs the folder cases/sound beside the development data")
    for path in paths:
        result = analyze_file(path, model=model)
        assert result.verdict == "refer" or result.reason in ("noise_gate", "no_steady_beats")
        if is_urgent(result.referred_for):
            assert result.heart_rate_bpm == pytest.approx(int(path.name.split("-")[1]), rel=0.05)


def test_other_stethoscopes(data, model):
    need((data / "teaching").exists(), "needs the folders teaching and home-made of the data")
    found = {key: own["value"] for key, own in other_stethoscope_figures(model, data).items()}
    assert found["teaching_murmur_cleared"] == found["teaching_normal_referred"] == 0
    assert found["teaching_murmur_referred"] >= 0.9
    assert found["home_made_cleared"] >= 0.94
    assert found["home_made_referred"] <= 0.03
