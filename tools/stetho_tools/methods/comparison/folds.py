"""Train a method on each fold's training set, and answer its test set."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from stetho_tools.methods.arrays import Array, spread
from stetho_tools.methods.case import FEATURES_VERSION, Case
from stetho_tools.methods.classifier import Classifier
from stetho_tools.methods.comparison.work import Measurement, Work, gather

_TIMED_RECORDINGS = 4  # in each fold


@dataclass(frozen=True)
class FoldFit(Work):
    name: str
    options: Any
    train: Sequence[Case]
    test: Sequence[Case]

    def facts(self) -> object:
        sides = [
            [
                (c.key, (r := c.recording).group, r.abnormal, r.clean, r.murmur, r.grade)
                for c in side
            ]
            for side in (self.train, self.test)
        ]
        return FEATURES_VERSION, self.options, sides

    def measure(self) -> Measurement:
        start = time.process_time()
        classifier = Classifier.fit(self.name, self.train, self.options)
        training_s = time.process_time() - start
        opinions = classifier.method.predict(self.test)
        timed = spread(len(self.test), _TIMED_RECORDINGS)
        start = time.process_time()
        for index in timed:
            classifier.predict([self.test[index].recording])
        recording_s = (time.process_time() - start) / len(timed)
        return Measurement(opinions, training_s, recording_s, len(classifier.to_bytes()))


def out_of_fold(
    name: str,
    options: Any,
    cases: Sequence[Case],
    folds: Sequence[Array],
    *,
    also_train: Sequence[Case] = (),
    jobs: int = 1,
    title: str = "",
) -> Measurement:
    """Every case's opinion from the fold that held it out, in the order of `cases`."""
    fits = [
        FoldFit(name, options, [*compress(cases, ~held), *also_train], list(compress(cases, held)))
        for held in folds
    ]
    return gather(fits, [np.flatnonzero(held) for held in folds], f"{title or name} folds", jobs)
