"""Sparse codes of the states' spectra, five linear SVMs, and a sixth on their margins.

The paper leaves the dictionaries' size and training open. The SVMs use squared hinge loss. Cuckoo
search tunes their cost and class weight on three inner subject folds, and the sixth learns from
those folds' held-out margins. With `dictionary_beats=16`, `compare` scores 0.846 shuffled, 0.841 on
subject folds and 0.543 with a source left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from sklearn.svm import LinearSVC

from stetho_tools.methods.arrays import Array, spread
from stetho_tools.methods.base import Method, Opinions, option
from stetho_tools.methods.case import Case, labels, subjects
from stetho_tools.methods.features.spectra import FFT_POINTS, beat_spectra
from stetho_tools.methods.learners.cuckoo import cuckoo_search
from stetho_tools.methods.learners.dictionary import Coder, learn_dictionary, unit_rows
from stetho_tools.methods.learners.linear import Linear
from stetho_tools.methods.learners.selection import balancing_weights, inner_folds

_SPLITS = np.cumsum([points // 2 + 1 for points in FFT_POINTS])[:-1]
_DICTIONARY_SHARE = 1000 / 3153  # of the recordings; the SVMs learn from the others
_CASES_AT_ONCE = 32
# log10 of the SVM's cost, and of the abnormal class's weight beyond balance
_LOW, _HIGH = np.array([-3.5, -0.3]), np.array([0.0, 0.3])


@dataclass(frozen=True)
class SparseOptions:
    atoms: int = option(64, "atoms in each of the five dictionaries")
    penalty: float = option(0.02, "the weight of sparseness against fidelity", least=1e-4)
    rounds: int = option(40, "rounds of dictionary learning, each on 256 spectra")
    generations: int = option(2, "generations of the search for each SVM's parameters", least=0)
    seed: int = option(0, "for the split, the dictionaries and the search", least=0)
    dictionary_beats: int = option(0, "beats of a recording that teach atoms; 0 for all", least=0)


@dataclass(frozen=True)
class SparseCoding(Method):
    summary = "sparse codes of spectra and six linear SVMs"
    Options = SparseOptions
    families = (beat_spectra,)

    dictionaries: tuple[Array, ...]
    penalty: float
    svms: tuple[Linear, ...]
    combiner: Linear

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: SparseOptions) -> Self:
        rng = np.random.default_rng(options.seed)
        for_atoms, for_svms = _split(cases, rng)
        most = options.dictionary_beats
        spectra = np.vstack([c[beat_spectra][spread(c.beats, most or c.beats)] for c in for_atoms])
        dictionaries = tuple(
            learn_dictionary(part, options.atoms, options.penalty, options.rounds, rng)
            for part in _parts(spectra)
        )
        y = labels(for_svms)
        folds = inner_folds(y, subjects(for_svms))
        codes = _mean_codes(for_svms, dictionaries, options.penalty)
        tuned = [_tune(x, y, folds, options.generations, rng) for x in codes]
        margins = np.column_stack([margin for _, margin in tuned])
        combiner, _ = _tune(margins, y, folds, options.generations, rng)
        return cls(dictionaries, options.penalty, tuple(svm for svm, _ in tuned), combiner)

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        codes = _mean_codes(cases, self.dictionaries, self.penalty)
        margins = np.hstack([svm.margins(x) for svm, x in zip(self.svms, codes, strict=True)])
        return Opinions.from_scores(self.combiner.margins(margins)[:, 0])


def _split(cases: Sequence[Case], rng: np.random.Generator) -> tuple[list[Case], list[Case]]:
    y = labels(cases)
    chosen = np.zeros(len(cases), dtype=bool)
    for side in (y, ~y):
        count = round(side.sum() * _DICTIONARY_SHARE)
        chosen[rng.permutation(np.flatnonzero(side))[:count]] = True
    return list(compress(cases, chosen)), list(compress(cases, ~chosen))


def _parts(spectra: Array) -> list[Array]:
    return [unit_rows(part) for part in np.split(spectra, _SPLITS, axis=1)]


def _mean_codes(cases: Sequence[Case], dictionaries: Sequence[Array], penalty: float) -> Array:
    """[5, cases, atoms]"""
    coders = [Coder(atoms, penalty) for atoms in dictionaries]
    means = []
    for at in range(0, len(cases), _CASES_AT_ONCE):
        spectra = [case[beat_spectra] for case in cases[at : at + _CASES_AT_ONCE]]
        beats = np.array([len(rows) for rows in spectra])
        parts = _parts(np.vstack(spectra))
        codes = np.array([coder(part) for coder, part in zip(coders, parts, strict=True)])
        means.append(np.add.reduceat(codes, beats.cumsum() - beats, axis=1) / beats[:, None])
    return np.concatenate(means, axis=1)


def _tune(
    x: Array, y: Array, folds: list[Array], generations: int, rng: np.random.Generator
) -> tuple[Linear, Array]:
    """The SVM whose parameters score best on the inner folds, and its out-of-fold margins."""

    def fit(point: Array, rows: Array) -> Linear:
        cost, extra = 10**point
        weight = extra * (~y[rows]).sum() / y[rows].sum()
        svm = LinearSVC(C=cost, class_weight={False: 1, True: weight}, dual=False, tol=1e-2)
        return Linear.fit(svm, x[rows], y[rows])

    def held_out_margins(point: Array) -> Array:
        margins = np.zeros(len(y))
        for held in folds:
            margins[held] = fit(point, ~held).margins(x[held])[:, 0]
        return margins

    def merit(point: Array) -> float:
        return float(np.average((held_out_margins(point) > 0) == y, weights=balancing_weights(y)))

    best = cuckoo_search(merit, _LOW, _HIGH, generations, rng)
    return fit(best, np.ones(len(y), dtype=bool)), held_out_margins(best)
