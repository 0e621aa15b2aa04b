"""A multi-layer perceptron with one hidden layer."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from stetho_tools.methods.arrays import Array
from stetho_tools.methods.learners.linear import Linear, Scaler

_UNITS = 64
_PASSES = 50


@dataclass(frozen=True)
class Perceptron:
    hidden: Linear
    weights: Array  # [units, classes]; for two classes, one column
    bias: Array

    @classmethod
    def fit(cls, x: Array, y: Array, seed: int) -> Self:
        """The smaller classes repeat until all are equally large."""
        classes, counts = np.unique(y, return_counts=True)
        rows = np.concatenate([np.resize(np.flatnonzero(y == c), counts.max()) for c in classes])
        scaler = Scaler.fit(x)
        network = MLPClassifier((_UNITS,), alpha=1.0, max_iter=_PASSES, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(scaler(x).astype(np.float32)[rows], y[rows])  # the passes are a budget
        (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
        return cls(Linear(scaler, first, first_bias), second, second_bias)

    def margins(self, x: Array) -> Array:
        return np.asarray(np.maximum(self.hidden.margins(x), 0) @ self.weights + self.bias)
