import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from stetho_tools.evaluation.intervals import (
    auroc,
    balanced_accuracy,
    calibration_error,
    figure,
    share,
)
from stetho_tools.evaluation.segmentation import annotated_intervals, f1_score, match_counts
from stetho_tools.training.linear import fit_logistic

CYCLE = np.array([[0, 0.1, 0], [0.1, 0.3, 1], [0.3, 0.4, 2], [0.4, 1, 3]])
ANNOTATED = np.concatenate([CYCLE + np.array([start, start, 0]) for start in (2, 3, 4, 8)])


def test_sounds_match_by_kind_within_60_ms_and_only_where_annotated():
    found = [
        (0.5, 0.6, 0),  # outside the annotation
        (2.05, 2.15, 0),  # hit
        (2.37, 2.47, 2),  # 70 ms late
        (3.0, 3.1, 2),  # the wrong kind
        (4.0, 4.1, 0),  # hit
        (4.02, 4.12, 0),  # the same sound twice
    ]
    counts = match_counts(ANNOTATED, np.array(found))
    assert counts.tolist() == [2, 3, 6]
    assert f1_score(counts) == pytest.approx(4 / 13)
    assert match_counts(ANNOTATED, np.array([])).tolist() == [0, 0, 8]


def test_an_interval_never_spans_a_gap_in_the_annotation():
    assert annotated_intervals(ANNOTATED).tolist() == [1, 1]


def test_auroc_with_ties():
    rng = np.random.default_rng(0)
    truth, scores = rng.random(200) < 0.3, rng.integers(5, size=200)
    assert auroc(truth, scores) == pytest.approx(roc_auc_score(truth, scores))


def test_a_recording_with_no_score_at_all_ranks_lowest():
    assert auroc(np.array([0, 1, 0, 1]), np.array([-np.inf, -np.inf, 0, 1])) == 0.625


def test_all_resamples_at_once_give_the_interval_of_one_at_a_time():
    rng = np.random.default_rng(0)
    subjects, (truth, said) = rng.integers(50, size=90).tolist(), rng.random((2, 90)) < 0.4
    slowly = figure(balanced_accuracy_score, subjects, truth, said)
    assert balanced_accuracy(subjects, truth, said == truth) == slowly
    assert balanced_accuracy("ab", [True, True], [True, False])["value"] is None


def test_each_source_counts_alike():
    truth, right = [1, 0, 1, 1, 1, 0], [1, 1, 1, 0, 0, 0]
    found = balanced_accuracy(range(6), truth, right, list("aabbbb"))
    assert found["value"] == pytest.approx((1 + 1 / 6) / 2, abs=1e-4)


def test_calibration_error():
    truth = np.array([1, 0, 0, 0, 1, 1])
    assert calibration_error(truth, np.array([0.25] * 4 + [0.7] * 2)) == pytest.approx(0.1)


def test_copies_of_one_subject_do_not_narrow_the_interval():
    outcomes = np.arange(40) % 2
    once = share(list(range(40)), outcomes)
    copied = share(list(range(40)) * 10, np.tile(outcomes, 10))
    assert (copied["low"], copied["high"]) == (once["low"], once["high"])
    assert once["high"] - once["low"] == pytest.approx(2 * 1.96 * 0.5 / 40**0.5, abs=0.04)


def test_ten_out_of_ten_is_not_certainty():
    assert share(range(10), [True] * 10) == {"value": 1, "low": 0.7225, "high": 1, "n": 10}
    assert share("aaaaa", [1, 0, 0, 0, 0])["high"] > 0.8


def test_a_figure_that_cannot_be_measured_is_none():
    assert figure(auroc, "ab", [True, True], [0.1, 0.2])["value"] is None


def test_logistic_fit_agrees_with_scikit_learn_and_obeys_its_pull():
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000)
    truth = rng.random(2000) < 1 / (1 + np.exp(1 - 2 * values))
    rows = [{"x": value} for value in values]
    reference = LogisticRegression(class_weight="balanced").fit(values[:, None], truth)
    fitted = fit_logistic({"bias": 0, "x": 0}, rows, truth, prevalence=0.5)
    assert fitted["x"] == pytest.approx(reference.coef_[0, 0], abs=0.01)
    assert fitted["bias"] == pytest.approx(reference.intercept_[0], abs=0.01)
    assert fit_logistic({"bias": 0, "x": 5}, rows, truth, pull=1e6)["x"] == pytest.approx(
        5, abs=0.01
    )
