"""Standardisation, and linear classifiers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.covariance import OAS
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from stetho_tools.methods.arrays import Array


@dataclass(frozen=True)
class Scaler:
    mean: Array
    sd: Array

    @classmethod
    def fit(cls, x: Array) -> Self:
        mean, sd = x.mean(0, dtype=float), x.std(0, dtype=float)
        # A column that varies only by rounding would be blown up into noise.
        return cls(mean, np.where(sd > 1e-9 * np.abs(mean), sd, 1.0))

    def __call__(self, x: Array) -> Array:
        return np.asarray((x - self.mean) / self.sd)


@dataclass(frozen=True)
class Linear:
    """What a linear scikit-learn classifier has learned from standardised features."""

    scaler: Scaler
    weights: Array  # [features, classes]; for two classes, one column
    bias: Array

    @classmethod
    def fit(cls, estimator: Any, x: Array, y: Array) -> Self:
        scaler = Scaler.fit(x)
        estimator.fit(scaler(x), y)
        return cls(scaler, estimator.coef_.T, estimator.intercept_)

    @classmethod
    def wide_lda(cls, x: Array, y: Array) -> Self:
        """Shrunk LDA with equal priors, for many more features than rows.

        It is fitted in the span of the rows, which spares a covariance of features by features.
        """
        scaler, classes = Scaler.fit(x), len(np.unique(y))
        axes = np.linalg.svd(scaler(x), full_matrices=False)[2].T
        lda = LinearDiscriminantAnalysis(
            "lsqr", priors=np.ones(classes) / classes, covariance_estimator=OAS()
        ).fit(scaler(x) @ axes, y)
        return cls(scaler, axes @ lda.coef_.T, lda.intercept_)

    def margins(self, x: Array) -> Array:
        return np.asarray(self.scaler(x) @ self.weights + self.bias)
