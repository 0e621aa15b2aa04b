"""The four-branch CNN with a learnable linear-phase front end, for normal against abnormal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stetho.dsp.formats import FRAME_RATE
from stetho_tools.methods.arrays import Array, standardise
from stetho_tools.methods.base import Method, Opinions, option
from stetho_tools.methods.case import Case, beat_edges, labels
from stetho_tools.methods.conditioning import HALF_RATE, halve_rate
from stetho_tools.methods.heart import Heart
from stetho_tools.methods.neural.weights import CnnWeights


def network_sound(heart: Heart) -> Array:
    return standardise(halve_rate(heart.despiked)).astype(np.float16)


def cycles(cases: Sequence[Case]) -> list[tuple[Array, Array]]:
    """Each recording at 1 kHz, with the bounds of its cycles."""
    return [(c[network_sound], c[beat_edges][:, ::4] * (HALF_RATE // FRAME_RATE)) for c in cases]


@dataclass(frozen=True)
class TconvOptions:
    steps: int = option(1000, "batches of 64 cycles for normal against abnormal")
    seed: int = option(0, "for the first weights and the batches", least=0)


@dataclass(frozen=True)
class Tconv(Method):
    summary = "a four-branch CNN with learned linear-phase filters"
    Options = TconvOptions
    families = (network_sound,)

    weights: CnnWeights

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: TconvOptions) -> Self:
        from stetho_tools.methods.neural.cnn import pretrain  # only these methods need TensorFlow

        return cls(pretrain(cycles(cases), labels(cases), options.steps, options.seed))

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        from stetho_tools.methods.neural.cnn import probabilities

        return Opinions.from_scores(probabilities(self.weights, cycles(cases))[:, 1] - 0.5)
