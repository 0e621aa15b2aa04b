"""515 features from nine domains, ranked by correlation, for a quality SVM and a deciding SVM.

The features follow the paper's prose, and have not been checked against its formulas. Both SVMs
have cost 1 and weigh the classes alike.

For its quality SVM, the paper also gives a "sensitivity" of 0.98 and a "specificity" of 0.50. By
its own counts these are precisions, and must not be compared with the recalls that `compare`
prints. Those counts, for training on 90% of the corpus, give an accuracy of 0.91 and recalls of
0.93 for clean sound and 0.79 for poor. Ours, on subject folds, are 0.881 and 0.787.

Challenge scores of each domain alone, from `compare multidomain --by-domain`:

    Domain             Features  Paper  Shuffled  Source left out
    state-spectra      308       0.85   0.847     0.436
    entropy            16        0.82   0.839     0.432
    energy             47        0.78   0.792     0.399
    cepstrum           65        0.75   0.869     0.419
    moments            16        0.73   0.759     0.452
    record-spectrum    27        0.71   0.814     0.368
    intervals          20        0.70   0.731     0.579
    cyclostationarity  4         0.65   0.682     0.503
    amplitude          12        0.61   0.712     0.477
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stetho.errors import StethoError
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.base import Method, Opinions, option
from stetho_tools.methods.case import Case, labels, poor_quality, subjects, table
from stetho_tools.methods.features.cyclic import cyclostationarity
from stetho_tools.methods.features.entropy import entropies
from stetho_tools.methods.features.ratios import amplitudes, intervals, moments
from stetho_tools.methods.features.spectra import cepstra, energies, record_spectrum, state_spectra
from stetho_tools.methods.heart import Family
from stetho_tools.methods.learners.selection import (
    balancing_weights,
    best_cut,
    inner_folds,
    rank_by_correlation,
)
from stetho_tools.methods.learners.svm import RbfSvm

DOMAINS: dict[str, Family] = {
    "intervals": intervals,
    "state-spectra": state_spectra,
    "amplitude": amplitudes,
    "energy": energies,
    "record-spectrum": record_spectrum,
    "cepstrum": cepstra,
    "cyclostationarity": cyclostationarity,
    "moments": moments,
    "entropy": entropies,
}
_SIGMA_FEATURES = 400  # the number of features for which the paper tuned sigma


@dataclass(frozen=True)
class MultidomainOptions:
    domains: str = option("all", f"all, or some of {'+'.join(DOMAINS)}", least=None)
    selected: int = option(400, "features kept, by correlation with the label")
    sigma: float = option(14.0, "kernel width at 400 features; it scales with their root", 0.01)

    def __post_init__(self) -> None:
        if self.domains != "all" and not set(self.domains.split("+")) <= set(DOMAINS):
            raise StethoError(f"unknown domain in {self.domains!r}. Use {'+'.join(DOMAINS)}.")


@dataclass(frozen=True)
class MultidomainSvm(Method):
    summary = "515 features from nine domains and an RBF SVM"
    Options = MultidomainOptions
    families = tuple(DOMAINS.values())
    noise_stage = "quality SVM"

    domains: str
    abnormal: RbfSvm
    poor: RbfSvm
    poor_limit: float

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: MultidomainOptions) -> Self:
        x, y, poor = _features(cases, options.domains), labels(cases), poor_quality(cases)

        def both(rows: Array) -> tuple[RbfSvm, RbfSvm]:
            def svm(target: Array, columns: Array) -> RbfSvm:
                sigma = options.sigma * np.sqrt(len(columns) / _SIGMA_FEATURES)
                return RbfSvm.fit(x[rows], target[rows], columns, float(sigma))

            ranked = rank_by_correlation(x[rows], y[rows])
            return svm(y, ranked[: options.selected]), svm(poor, ranked)

        # "Unsure" is said from the quality margin at which it most raises the inner folds' score.
        right, noisiness = np.zeros(len(y)), np.zeros(len(y))
        for held in inner_folds(y, subjects(cases)):
            decider, judge = both(~held)
            right[held] = (decider.margin(x[held]) > 0) == y[held]
            noisiness[held] = judge.margin(x[held])
        limit = best_cut(noisiness, (poor - right) * balancing_weights(y))
        return cls(options.domains, *both(np.ones(len(y), dtype=bool)), limit)

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        x = _features(cases, self.domains)
        noisiness = self.poor.margin(x)
        opinions = Opinions.from_scores(self.abnormal.margin(x), noisiness > self.poor_limit)
        return replace(opinions, noisiness=noisiness)


def _features(cases: Sequence[Case], domains: str) -> Array:
    return table(cases, [DOMAINS[d] for d in (DOMAINS if domains == "all" else domains.split("+"))])
