"""The scores of the PhysioNet Challenges of 2016 (abnormal) and 2022 (murmur)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import accuracy_score, recall_score

ABNORMAL, UNSURE, NORMAL = 1, 0, -1
_MURMUR_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}


def is_right(abnormal: ArrayLike, clean: ArrayLike, answer: ArrayLike) -> NDArray[np.bool_]:
    """Unsure is right on a poor recording and wrong on a clean one."""
    excused = np.equal(answer, UNSURE) & ~np.asarray(clean, dtype=bool)
    return np.asarray(excused | (np.where(abnormal, ABNORMAL, NORMAL) == answer))


def challenge_rates(
    abnormal: ArrayLike, clean: ArrayLike, answer: ArrayLike
) -> tuple[float, float]:
    """Sensitivity and specificity; NaN for a class with no recordings.

    Weighting clean and poor recordings by their share of a class comes to counting each recording
    of the class once.
    """
    truth = np.asarray(abnormal, dtype=bool)
    if not len(truth):
        return np.nan, np.nan
    said = truth == is_right(truth, clean, answer)
    sensitivity, specificity = recall_score(
        truth, said, labels=[True, False], average=None, zero_division=np.nan
    )
    return float(sensitivity), float(specificity)


def challenge_score(abnormal: ArrayLike, clean: ArrayLike, answer: ArrayLike) -> float:
    """The 2016 score of answers that are 1 (abnormal), -1 (normal) or 0 (unsure)."""
    return sum(challenge_rates(abnormal, clean, answer)) / 2


def murmur_weighted_accuracy(truth: Sequence[str], answer: Sequence[str]) -> float:
    """The 2022 score of "present", "unknown" or "absent" for each patient; NaN for no patients."""
    weights = [_MURMUR_WEIGHTS[label] for label in truth]
    return float(accuracy_score(truth, answer, sample_weight=weights)) if weights else np.nan
