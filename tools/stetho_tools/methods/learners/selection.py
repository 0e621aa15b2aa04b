"""Ranking features, and tuning within a training set."""

import numpy as np
from scipy.special import xlogy
from scipy.stats import rankdata

from stetho_tools.methods.arrays import TINY, Array, standardise

_BINS = 8


def rank_by_correlation(x: Array, y: Array) -> Array:
    return np.argsort(-np.abs(standardise(y.astype(float)) @ standardise(x, axis=0)), kind="stable")


def fisher_scores(x: Array, y: Array, weights: Array) -> Array:
    """For each column, the scatter between the classes over the scatter within them."""
    within, between = class_deviations(x, y, weights)
    return np.asarray((between**2).sum(0) / ((within**2).sum(0) + TINY))


def class_deviations(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Samples less their class's mean, and class means less the mean, each times √weight."""
    member = (y == np.unique(y)[:, None]) * weights
    mass = member.sum(1, keepdims=True)
    flat = x.reshape(len(x), -1)
    means = (member / mass).astype(x.dtype) @ flat
    within = flat - means[member.argmax(0)]
    within *= np.sqrt(weights)[:, None].astype(x.dtype)
    between = (means - (mass * means).sum(0) / mass.sum()) * np.sqrt(mass)
    return within.reshape(x.shape), between.reshape(-1, *x.shape[1:])


def mutual_information(a: Array, b: Array) -> float:
    """In nats, between two series of small whole numbers. A ranking needs a thousand of these, and
    scikit-learn's `mutual_info_score` spends most of its time checking its input."""
    joint = np.bincount(a * _BINS + b, minlength=_BINS**2).reshape(_BINS, _BINS) / len(a)
    both, first, second = (xlogy(p, p).sum() for p in (joint, joint.sum(1), joint.sum(0)))
    return float(both - first - second)


def rank_by_mrmr(x: Array, y: Array, count: int) -> Array:
    """Greedily, the feature with most information on the label less its mean with those chosen."""
    binned = ((rankdata(x, "min", axis=0) - 1) * _BINS // len(x)).astype(int).T
    relevance = np.array([mutual_information(column, y.astype(int)) for column in binned])
    redundancy = np.zeros(len(binned))
    chosen: list[int] = []
    while len(chosen) < min(count, len(binned)):
        merit = relevance - redundancy / max(1, len(chosen))
        merit[chosen] = -np.inf
        chosen.append(int(merit.argmax()))
        redundancy += [mutual_information(column, binned[chosen[-1]]) for column in binned]
    return np.array(chosen)


def inner_folds(y: Array, groups: Array, count: int = 3) -> list[Array]:
    """Masks of held-out rows that keep each subject together and deal out both classes evenly."""
    for units in (groups, np.arange(len(y))):  # with too few subjects, split by recording
        _, unit = np.unique(units, return_inverse=True)
        order = np.argsort(np.bincount(unit, y) > 0, kind="stable")
        masks = [np.argsort(order)[unit] % count == fold for fold in range(count)]
        if all(mask.any() and 0 < y[~mask].mean() < 1 for mask in masks):
            break
    return masks


def best_cut(values: Array, gain: Array) -> float:
    """The threshold above which the summed `gain` is greatest; infinite if none is positive."""
    levels, level = np.unique(-values, return_inverse=True)
    totals = np.bincount(level, gain).cumsum()[:-1]
    if not len(totals) or totals.max() <= 0:
        return np.inf
    best = int(totals.argmax())
    return float(-(levels[best] + levels[best + 1]) / 2)


def balancing_weights(y: Array) -> Array:
    """Weights with a mean of one, under which every class has the same total."""
    _, index, counts = np.unique(y, return_inverse=True, return_counts=True)
    return np.asarray(len(y) / len(counts) / counts[index])


def undersample(y: Array, ratio: float, rng: np.random.Generator) -> Array:
    """Rows for `ratio` normals to each abnormal, dropping from whichever class has too many."""
    abnormal, normal = (rng.permutation(np.flatnonzero(side)) for side in (y, ~y))
    kept = min(len(abnormal), max(1, int(len(normal) / ratio)))
    return np.concatenate([abnormal[:kept], normal[: round(kept * ratio)]])
