"""Tensor decomposition of per-beat features, and nearest neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stetho_tools.methods.arrays import Array
from stetho_tools.methods.base import Method, Opinions, option
from stetho_tools.methods.case import Case, labels
from stetho_tools.methods.conditioning import HALF_RATE
from stetho_tools.methods.features.mel import mfcc
from stetho_tools.methods.features.wavelets import modwpt
from stetho_tools.methods.heart import Heart
from stetho_tools.methods.learners.hoda import discriminant_factors, project
from stetho_tools.methods.learners.neighbours import Neighbours
from stetho_tools.methods.learners.selection import fisher_scores


def beat_tensor(heart: Heart) -> Array:
    """[142, 4, beats]: mean and mean deviation of 39 MFCC series; mean deviation of 64 packets."""

    def measure(rows: Array) -> Array:
        cepstra = mfcc(_at_least(rows, 128))
        packets = modwpt(_at_least(rows, 64))
        return np.hstack([cepstra.mean(1), _deviation(cepstra, 1), _deviation(packets, 2)])

    return np.ascontiguousarray(heart.per_state(heart.half_rate, HALF_RATE, measure).T, np.float32)


@dataclass(frozen=True)
class TensorOptions:
    core_features: int = option(23, "the core's size along the 142 features")
    core_states: int = option(4, "the core's size along the 4 states")
    core_beats: int = option(5, "the core's size along the beats")
    sweeps: int = option(2, "rounds of the discriminant analysis")
    ridge: float = option(0.1, "its regularisation, as a share of the mean scatter", least=1e-6)
    selected: int = option(45, "core elements kept, by Fisher score")
    neighbours: int = option(10, "neighbours that vote")


@dataclass(frozen=True)
class TensorKnn(Method):
    summary = "a tensor of MFCC and wavelet features, and nearest neighbours"
    Options = TensorOptions
    families = (beat_tensor,)

    factors: tuple[Array, ...]
    selected: Array
    neighbours: Neighbours
    prior: float

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: TensorOptions) -> Self:
        y, weights = labels(cases), np.cbrt([case.beats for case in cases])
        tensors = [case[beat_tensor] for case in cases]
        shape = (options.core_features, options.core_states, options.core_beats)
        factors = discriminant_factors(tensors, y, weights, shape, options.sweeps, options.ridge)
        cores = project(tensors, factors).reshape(len(cases), -1).astype(float)
        selected = np.argsort(-fisher_scores(cores, y, weights))[: options.selected]
        neighbours = Neighbours.fit(_quadratic(cores[:, selected]), y, weights, options.neighbours)
        return cls(factors, selected, neighbours, float(y.mean()))

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        cores = project([case[beat_tensor] for case in cases], self.factors).reshape(len(cases), -1)
        posterior = self.neighbours.posterior(_quadratic(cores[:, self.selected].astype(float)))
        return Opinions.from_scores(posterior - self.prior)


def _quadratic(x: Array) -> Array:
    return np.hstack([x, x**2])


def _at_least(rows: Array, length: int) -> Array:
    """Extend short states periodically."""
    return rows[:, np.arange(max(length, rows.shape[1])) % rows.shape[1]]


def _deviation(series: Array, axis: int) -> Array:
    return np.asarray(np.abs(series - series.mean(axis, keepdims=True)).mean(axis))
