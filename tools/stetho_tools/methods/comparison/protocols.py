"""The ways of splitting a corpus into training and test recordings."""

from collections.abc import Sequence

import numpy as np

from stetho_tools.datasets.recording import Recording
from stetho_tools.methods.arrays import Array

PROTOCOLS = ("shuffled", "subject", "source")


def held_out(
    recordings: Sequence[Recording], protocol: str, shuffled_folds: int = 10
) -> list[Array]:
    """A mask of the test recordings for each fold. Every recording is in exactly one."""
    if protocol == "shuffled":
        order = np.random.default_rng(0).permutation(len(recordings))
        by_class = order[np.argsort([bool(recordings[i].abnormal) for i in order], kind="stable")]
        folds = np.argsort(by_class) % shuffled_folds
    else:
        folds = np.array([r.fold if protocol == "subject" else r.source for r in recordings])
    return [folds == fold for fold in np.unique(folds)]
