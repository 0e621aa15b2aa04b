"""The segmenter's accuracy and speed, and the network's on the same recordings."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from stetho.dsp.formats import FRAME_RATE, SAMPLE_RATE, Samples
from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.segmentation import f1_score, match_counts
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.springer.segmenter import SpringerSegmenter
from stetho_tools.training.run import Run, fold_name


def measure(recordings: Iterable[Recording]) -> tuple[float, float]:
    """F1 of S1 and S2 with weights fitted on the other corpus, and the multiple of real time."""

    def matches(recording: Recording, samples: Samples) -> Array:
        path = SpringerSegmenter.shipped(recording.source).segment(samples)
        found = np.array([(s.start / FRAME_RATE, s.end / FRAME_RATE, s.state) for s in path])
        return match_counts(recording.states, found)

    return _timed(recordings, matches)


def measure_network(recordings: Sequence[Recording], run: Run) -> tuple[float, float]:
    """The same for a run's fold models. The time is that of stetho's whole analysis."""
    from stetho_tools.evaluation.observe import hear

    models = {fold: run.model(fold_name(fold)) for fold in {r.fold for r in recordings}}
    return _timed(recordings, lambda r, samples: hear(models[r.fold], r, samples).counts)


def _timed(
    recordings: Iterable[Recording], matches: Callable[[Recording, Samples], Array]
) -> tuple[float, float]:
    counts, heard_s, spent_s = np.zeros(3, np.int64), 0.0, 0.0
    for recording in recordings:
        samples = recording.samples()
        start = time.process_time()
        counts += matches(recording, samples)
        spent_s += time.process_time() - start
        heard_s += len(samples) / SAMPLE_RATE
    return f1_score(counts), heard_s / max(spent_s, 1e-9)
