"""A support vector machine with a Gaussian kernel."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from stetho_tools.methods.arrays import Array
from stetho_tools.methods.learners.linear import Scaler


@dataclass(frozen=True)
class RbfSvm:
    columns: Array  # the features that it reads
    scaler: Scaler
    gamma: float
    vectors: Array
    weights: Array
    bias: float

    @classmethod
    def fit(
        cls, x: Array, y: Array, columns: Array, sigma: float, *, balanced: bool = True
    ) -> Self:
        """`sigma` is in the features' standard deviations. `balanced` weighs the classes alike."""
        scaler, gamma = Scaler.fit(x[:, columns]), 0.5 / sigma**2
        scaled = scaler(x[:, columns])
        if y.all() or not y.any():
            return cls(columns, scaler, gamma, scaled[:1], np.zeros(1), 1.0 if y.all() else -1.0)
        # One matrix product gives the kernel several times faster than libsvm's own loops.
        svm = SVC(kernel="precomputed", class_weight="balanced" if balanced else None)
        svm.fit(rbf_kernel(scaled, gamma=gamma), y)
        vectors = scaled[svm.support_].astype(np.float32)
        return cls(columns, scaler, gamma, vectors, svm.dual_coef_[0], float(svm.intercept_[0]))

    def margin(self, x: Array) -> Array:
        kernel = rbf_kernel(self.scaler(x[:, self.columns]), self.vectors, gamma=self.gamma)
        return np.asarray(kernel @ self.weights + self.bias)
