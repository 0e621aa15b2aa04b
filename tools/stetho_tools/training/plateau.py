"""Fits the score that tells a plateau from an ejection murmur by its outline."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from stetho.classify import outline
from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Samples, to_samples
from stetho.result import Timing
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.training.linear import fit_logistic
from stetho_tools.training.pool import SYNTHETIC
from stetho_tools.training.signs import add_systolic_murmur
from stetho_tools.training.targets import is_murmur_free, recording_timing

PULL = 30.0
_SHAPES: tuple[Timing, ...] = ("mid_systolic", "holosystolic")
_EVERY = 8  # murmur-free recordings, for each that gets a murmur
_LENGTH = 8 * SAMPLE_RATE
_LEAST_SPANS = 40  # ten annotated beats


def shaped_murmurs(
    rng: Generator, recordings: Sequence[Recording]
) -> Iterator[tuple[Recording, Samples]]:
    """Synthetic murmurs on real beats. From real ones alone, the fit learns that ejection murmurs
    come with a faint S1, and little of their shape."""
    usable = [r for r in recordings if is_murmur_free(r) and len(r.states) > _LEAST_SPANS]
    for number, recording in enumerate(usable[::_EVERY]):
        timing, start = _SHAPES[number % 2], recording.states[0, 0]
        sound = recording.samples()[round(start * SAMPLE_RATE) :][:_LENGTH] / FULL_SCALE
        spans = recording.states - [start, start, 0]
        sound = add_systolic_murmur(rng, sound, spans, timing, roaring=number % 4 < 2)
        labelled = replace(
            recording,
            source=SYNTHETIC,
            murmur=True,
            timing=timing,
            abnormal=None,
            patient_murmur=None,
        )
        yield labelled, to_samples(sound / np.abs(sound).max() / 2)


def fit_plateau(heard: Sequence[tuple[Recording, Mapping[str, float]]]) -> dict[str, float]:
    """Each shape weighs the same among children, adults and synthetic murmurs."""
    rows = []
    for recording, summary in heard:
        source = recording.source
        timing = recording.timing if source == SYNTHETIC else recording_timing(recording)
        if timing in _SHAPES and summary["systolic"] > 0:
            group = source if source in (CIRCOR, SYNTHETIC) else "adult"
            rows.append((summary, timing == "holosystolic", group))
    start = dict.fromkeys(("bias", *outline.NAMES), 0.0)
    if not rows:
        return start
    sizes = Counter(row[1:] for row in rows)
    summaries, plateaus, _ = zip(*rows, strict=True)
    return fit_logistic(start, summaries, plateaus, PULL, 0.5, [1 / sizes[r[1:]] for r in rows])
