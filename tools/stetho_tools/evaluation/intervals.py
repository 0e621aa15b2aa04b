"""Figures with bootstrap intervals over subjects."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.metrics import auc, recall_score, roc_curve

from stetho_tools.evaluation import wilson
from stetho_tools.evaluation.wilson import Figure as Figure

RESAMPLES = 500


def figure(
    measure: Callable[..., float], subjects: Sequence[Hashable], *columns: ArrayLike
) -> Figure:
    """`measure(*columns)`, resampling whole subjects. It returns NaN where it is undefined."""
    arrays = [np.asarray(column) for column in columns]
    if not len(subjects) or np.isnan(measure(*arrays)):
        return _undefined(subjects)
    with config_context(skip_parameter_validation=True):  # the whole has just passed it
        values = [measure(*(array[rows] for array in arrays)) for rows in _resamples(subjects)]
    return _with_interval(values, subjects)


def balanced_accuracy(
    subjects: Sequence[Hashable], truth: ArrayLike, right: ArrayLike, sources: ArrayLike = ""
) -> Figure:
    """The mean recall of both classes. With `sources`, the mean of that over the sources."""
    if not len(subjects):
        return _undefined(subjects)
    names, source = np.unique(sources, return_inverse=True)
    classes, count = 2 * source + np.asarray(truth, bool), 2 * len(names)
    # A call for each resample would take a second a figure, so each gets labels of its own.
    resamples = _resamples(subjects)
    labels = np.concatenate([classes[rows] + count * n for n, rows in enumerate(resamples)])
    said = np.where(np.asarray(right, bool)[np.concatenate(resamples)], labels, -1)
    every = np.arange(count * len(resamples))
    recalls = recall_score(labels, said, labels=every, average=None, zero_division=np.nan)
    return _with_interval(recalls.reshape(-1, count).mean(axis=1).tolist(), subjects)


def share(subjects: Sequence[Hashable], outcomes: ArrayLike) -> Figure:
    """Where the subjects all agree, resampling sees no doubt, so Wilson's interval is given."""
    found = figure(lambda values: float(values.mean()), subjects, outcomes)
    if (value := found["value"]) is not None and found["low"] == found["high"]:
        count = len(set(subjects))
        plain = wilson.share(value * count, count)
        found["low"], found["high"] = plain["low"], plain["high"]
    return found


def auroc(truth: NDArray[Any], scores: NDArray[Any]) -> float:
    """NaN with only one class. A score of NaN counts as 0. `roc_auc_score` is twice as slow."""
    if truth.all() or not truth.any():
        return np.nan
    return float(auc(*roc_curve(truth, np.nan_to_num(scores), drop_intermediate=False)[:2]))


def calibration_error(truth: NDArray[Any], scores: NDArray[Any]) -> float:
    """The mean gap between a score and how often it is right, over ten equal bins."""
    bins = np.minimum((scores * 10).astype(int), 9)
    return float(np.abs(np.bincount(bins, scores - truth)).sum() / len(scores))


def _resamples(subjects: Sequence[Hashable]) -> list[NDArray[np.intp]]:
    """The rows of each. The first is the sample itself."""
    numbers = {subject: number for number, subject in enumerate(dict.fromkeys(subjects))}
    owner, rows = np.array([numbers[subject] for subject in subjects]), np.arange(len(subjects))
    draws = np.random.default_rng(0).integers(len(numbers), size=(RESAMPLES, len(numbers)))
    return [rows, *(rows.repeat(np.bincount(d, minlength=len(numbers))[owner]) for d in draws)]


def _with_interval(values: Sequence[float], subjects: Sequence[Hashable]) -> Figure:
    if np.isnan(values[0]):
        return _undefined(subjects)
    low, high = np.nanpercentile(values, [2.5, 97.5]).round(4).tolist()
    return {"value": round(float(values[0]), 4), "low": low, "high": high, "n": len(subjects)}


def _undefined(subjects: Sequence[Hashable]) -> Figure:
    return {"value": None, "low": None, "high": None, "n": len(subjects)}
