"""A recording cut into complete beats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np

from stetho.dsp.formats import FRAME_RATE, SAMPLE_RATE
from stetho.segment.hsmm import DIASTOLE, S1, S2, SYSTOLE, Segment
from stetho_tools.methods.arrays import Array, standardise
from stetho_tools.methods.conditioning import butterworth, halve_rate, remove_spikes, zero_phase


@dataclass(frozen=True)
class Heart:
    sound: Array  # 2 kHz, zero mean and unit variance
    edges: Array  # [beats, 5] frames: the onsets of S1, systole, S2, diastole and the next S1
    path: Path | None = None  # the file, which may hold the sound at a higher rate

    @cached_property
    def half_rate(self) -> Array:
        return standardise(halve_rate(self.sound))

    @cached_property
    def despiked(self) -> Array:
        """At 2 kHz, without drift below 10 Hz or spikes."""
        steady = zero_phase(butterworth(2, 10, "highpass", SAMPLE_RATE), self.sound)
        return standardise(remove_spikes(steady, SAMPLE_RATE))

    def per_state(self, sound: Array, rate: int, measure: Callable[[Array], Array]) -> Array:
        """[beats, 4, ...]: `measure` takes states of one length as rows, and gives a row each."""
        edges = self.edges * (rate // FRAME_RATE)
        values = measure_spans(sound, edges[:, :4].ravel(), edges[:, 1:].ravel(), measure)
        return values.reshape(len(edges), 4, *values.shape[1:])


Family: TypeAlias = Callable[[Heart], Array]


def complete_beats(path: Sequence[Segment]) -> Array:
    """The edges of `Heart`. The first and last states are cut by the recording's ends."""
    inner = path[1:-1]
    runs = (inner[at : at + 4] for at in range(len(inner)))
    beats = [run for run in runs if [s.state for s in run] == [S1, SYSTOLE, S2, DIASTOLE]]
    return np.array([[*(s.start for s in run), run[3].end] for run in beats], int).reshape(-1, 5)


def measure_spans(
    sound: Array, starts: Array, ends: Array, measure: Callable[[Array], Array]
) -> Array:
    # Lengths are whole frames, so there are few different ones, and each makes one batch.
    lengths = ends - starts
    batches = [
        measure(sound[starts[lengths == length, None] + np.arange(length)])
        for length in np.unique(lengths)
    ]
    return np.concatenate(batches)[np.argsort(np.argsort(lengths, kind="stable"))]
