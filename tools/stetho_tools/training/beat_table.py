"""Average beats with their labels: what the beat classifier is trained on."""

from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stetho.classify.outputs import TIMING_NAMES
from stetho.dsp.beat_features import FEATURES, beat_features
from stetho.dsp.contrast import narrow
from stetho.dsp.formats import Bytes, Integers, Samples
from stetho.dsp.frontend import Frontend
from stetho.result import Timing
from stetho_tools.datasets.recording import Recording
from stetho_tools.training.clips import Clip
from stetho_tools.training.scene import TARGETS, UNKNOWN, frame_states
from stetho_tools.training.targets import recording_targets

BEAT_ROW = np.dtype(
    [
        ("features", np.int8, FEATURES),
        ("murmur", np.int8),  # the labels are classes, or UNKNOWN
        ("abnormal", np.int8),
        ("timing", np.int8),
        ("plain", bool),  # as recorded, with no augmentation
        ("source", "U9"),
    ]
)
BeatTable: TypeAlias = NDArray[np.void]
MIN_BEATS = 3
PLAIN_ROWS = 4  # a recording


def plain_rows(rng: Generator, recording: Recording, samples: Samples) -> list[tuple[Any, ...]]:
    levels = Frontend().push(samples).levels
    beats = _annotated_beats(levels, frame_states(recording.states, len(levels)))
    if len(beats) < MIN_BEATS:
        return []
    systolic = recording_targets(recording).get("systolic", UNKNOWN)
    labels = (
        min(systolic, 1),
        UNKNOWN if recording.abnormal is None else int(recording.abnormal),
        _timing(recording.timing if recording.murmur else None),
    )
    return [(average, *labels, True, recording.source) for average in averages(rng, beats)]


def averages(rng: Generator, beats: Integers, count: int = PLAIN_ROWS) -> list[Bytes]:
    """The mean of all the beats, and of random runs of them."""
    runs = [beats]
    for _ in range(count - 1):
        length = min(len(beats), int(rng.integers(4, 14)))
        first = rng.integers(len(beats) - length + 1)
        runs.append(beats[first : first + length])
    return [narrow(run.sum(axis=0) // len(run)) for run in runs]


def augmented_rows(clip: Clip, source: str, recording: Recording | None) -> list[tuple[Any, ...]]:
    targets = dict(zip(TARGETS, clip.targets.T.astype(np.int64), strict=True))
    states = np.where(targets["clean"] == 0, UNKNOWN, targets["state"])
    beats = _annotated_beats(clip.levels, states)
    if len(beats) < MIN_BEATS:
        return []
    murmur = min(int(targets["systolic"].max()), 1)
    abnormal = UNKNOWN
    if recording and recording.abnormal is not None:
        abnormal = int(recording.abnormal or clip.timing is not None)
    average = narrow(beats.sum(axis=0) // len(beats))
    return [(average, murmur, abnormal, _timing(clip.timing), False, source)]


def _timing(timing: Timing | None) -> int:
    return TIMING_NAMES.index(timing) if timing in TIMING_NAMES else UNKNOWN


def _annotated_beats(levels: Integers, states: Integers) -> Integers:
    runs = [(state, len(list(frames))) for state, frames in groupby(states.tolist())]
    order = [state for state, _ in runs]
    starts = np.cumsum([0] + [length for _, length in runs]).tolist()
    beats = [
        beat_features(levels, starts[first : first + 5])
        for first in range(1, len(runs) - 4)  # the outer runs may be cut short
        if order[first : first + 4] == [0, 1, 2, 3]
    ]
    return np.array(beats, np.int64).reshape(-1, FEATURES)
