"""Out-of-fold opinions as figures. A figure that cannot be had is None."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import accuracy_score, recall_score

from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.challenge import (
    ABNORMAL,
    NORMAL,
    UNSURE,
    challenge_rates,
    challenge_score,
)
from stetho_tools.evaluation.intervals import auroc
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.comparison.published import Paper
from stetho_tools.methods.comparison.work import Measurement
from stetho_tools.methods.tconv_ensemble import GRADES, grade_of

Row = dict[str, Any]


def challenge_figures(recordings: Sequence[Recording], answer: Array, score: Array) -> Row:
    abnormal = np.array([bool(r.abnormal) for r in recordings])
    clean = np.array([r.clean is not False for r in recordings])
    source = np.array([r.source for r in recordings])
    rows = {str(name): source == name for name in np.unique(source)}
    sensitivity, specificity = challenge_rates(abnormal, clean, answer)
    by_source = {s: challenge_score(abnormal[at], clean[at], answer[at]) for s, at in rows.items()}
    return {
        "recordings": len(recordings),
        "score": _number(challenge_score(abnormal, clean, answer)),
        "sensitivity": _number(sensitivity),
        "specificity": _number(specificity),
        "accuracy": _number(accuracy_score(np.where(abnormal, ABNORMAL, NORMAL), answer)),
        "unsure": _number((answer == UNSURE).mean()),
        "score_by_source": {name: _number(value) for name, value in by_source.items()},
        "auroc_by_source": {s: _number(auroc(abnormal[at], score[at])) for s, at in rows.items()},
    }


def quality_figures(recordings: Sequence[Recording], noisiness: Array) -> Row | None:
    """How well a quality classifier agrees with the labels, if both kinds of label are there."""
    judged = np.flatnonzero(np.isfinite(noisiness)).tolist()
    rows = [row for row in judged if recordings[row].clean is not None]
    poor = np.array([not recordings[row].clean for row in rows], dtype=bool)
    if poor.all() or not poor.any():
        return None
    said = noisiness[rows] > 0
    clean_recall, poor_recall = recall_score(poor, said, average=None)
    return {
        "recordings": len(rows),
        "accuracy": _number(accuracy_score(poor, said)),
        "clean_recall": _number(clean_recall),
        "poor_recall": _number(poor_recall),
    }


def paper_figures(paper: Paper) -> Row:
    return {
        "published": paper.headline,
        "published_validation": paper.validation,
        "published_hidden": paper.hidden,
        "published_measure": paper.measure,
    }


def grade_figures(recordings: Sequence[Recording], grades: Array) -> Row:
    truth = np.array([grade_of(recording) for recording in recordings])
    present = np.unique(truth)
    recalls = recall_score(truth, grades, labels=present, average=None)
    return {
        "recordings": len(recordings),
        "mean_recall": _number(recalls.mean()),
        "recall": {GRADES[g]: _number(r) for g, r in zip(present, recalls, strict=True)},
    }


def cost_figures(measurement: Measurement) -> Row:
    return {
        "training_s": _number(measurement.training_s),
        "recording_s": _number(measurement.recording_s),
        "saved_bytes": round(measurement.saved_bytes),
    }


def _number(value: Any) -> float | None:
    return None if np.isnan(value) else round(float(value), 4)
