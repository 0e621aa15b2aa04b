"""Scores a segmentation against a corpus's annotations."""

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import Floats, Integers
from stetho.segment.hsmm import S1, S2

TOLERANCE_S = 0.06
_JOIN_S = 0.03  # annotated spans this close belong to one stretch


def match_counts(annotated: Floats, found: Floats) -> Integers:
    """Hits, false alarms and misses of S1 and S2. Both arrays have rows of start, end, state.

    A hit is a sound of the right kind whose centre is within 60 ms. A found sound outside the
    annotated stretches is no false alarm, since nobody said what is there.
    """
    counts = np.zeros(3, np.int64)
    found = found.reshape(-1, 3)
    for state in (S1, S2):
        truth = annotated[annotated[:, 2] == state, :2].mean(axis=1)
        guess = found[found[:, 2] == state, :2].mean(axis=1)
        hit = np.zeros(len(guess), bool)
        for centre in truth if len(guess) else ():
            distance = np.where(hit, np.inf, np.abs(guess - centre))
            hit[distance.argmin()] |= distance.min() <= TOLERANCE_S + 1e-9
        inside = is_annotated(annotated, guess)
        counts += (hit.sum(), (inside & ~hit).sum(), len(truth) - hit.sum())
    return counts


def is_annotated(annotated: Floats, times: Floats) -> NDArray[np.bool_]:
    inside = (times[:, None] >= annotated[:, 0]) & (times[:, None] <= annotated[:, 1])
    return np.asarray(inside.any(axis=1))


def f1_score(counts: Integers) -> float:
    """From `match_counts`: sounds are matched in time, so there are no paired labels to score."""
    hits, false_alarms, misses = counts
    return float(2 * hits / max(2 * hits + false_alarms + misses, 1))


def annotated_intervals(annotated: Floats) -> Floats:
    """Seconds from each annotated S1 to the next, where the whole cycle between is annotated."""
    starts = np.flatnonzero(annotated[:-4, 2] == S1)
    whole = [
        first
        for first in starts
        if annotated[first : first + 5, 2].tolist() == [0, 1, 2, 3, 0]
        and (annotated[first + 1 : first + 5, 0] - annotated[first : first + 4, 1]).max() < _JOIN_S
    ]
    return np.array([annotated[first + 4, 0] - annotated[first, 0] for first in whole])
