"""Durations, amplitudes and energies of the states, and their ratios within a beat."""

from itertools import combinations

import numpy as np

from stetho.dsp.formats import FRAME_RATE, SAMPLE_RATE
from stetho.segment.hsmm import DIASTOLE, S1, S2, SYSTOLE
from stetho_tools.methods.arrays import TINY, Array, mean_and_sd, standardise
from stetho_tools.methods.heart import Heart

CYCLE = 4  # stands beside the four states
TIMED = (CYCLE, S1, S2, SYSTOLE, DIASTOLE)
INTERVAL_PAIRS = [
    (SYSTOLE, CYCLE),
    (DIASTOLE, CYCLE),
    (SYSTOLE, DIASTOLE),
    (S1, CYCLE),
    (S2, CYCLE),
]
AMPLITUDE_PAIRS = [
    *((SYSTOLE, S1), (DIASTOLE, S2), (S1, S2)),
    *((S1, DIASTOLE), (SYSTOLE, DIASTOLE), (S2, SYSTOLE)),
]
ENERGY_PAIRS = [*((state, CYCLE) for state in range(4)), *combinations(range(4), 2)]


def intervals(heart: Heart) -> Array:
    """20: mean and SD of the cycle, the four states, and five ratios of them."""
    seconds = _with_cycle(np.diff(heart.edges) / FRAME_RATE)
    return np.concatenate([mean_and_sd(seconds[:, TIMED]), _ratios(seconds, INTERVAL_PAIRS)])


def amplitudes(heart: Heart) -> Array:
    """12: mean and SD of six ratios of mean absolute amplitude."""
    levels = heart.per_state(heart.despiked, SAMPLE_RATE, lambda rows: np.abs(rows).mean(1))
    return _ratios(levels, AMPLITUDE_PAIRS)


def energy_ratios(energies: Array) -> Array:
    """20 from [beats, 4]: each state against the cycle, and against each later state."""
    return _ratios(_with_cycle(energies), ENERGY_PAIRS)


def moments(heart: Heart) -> Array:
    """16: mean and SD of each state's skewness and kurtosis."""

    def measure(rows: Array) -> Array:
        scaled = standardise(rows)
        squared = scaled * scaled
        return np.column_stack([(squared * scaled).mean(1), (squared * squared).mean(1)])

    return mean_and_sd(heart.per_state(heart.despiked, SAMPLE_RATE, measure).reshape(-1, 8))


def _with_cycle(states: Array) -> Array:
    return np.column_stack([states, states.sum(1)])


def _ratios(values: Array, pairs: list[tuple[int, int]]) -> Array:
    above, below = np.transpose(pairs)
    # The floor, a millionth of the recording's mean, bounds the ratio to a silent state.
    return mean_and_sd(values[:, above] / (values[:, below] + 1e-6 * values.mean() + TINY))
