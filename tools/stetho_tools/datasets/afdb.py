"""Cuts runs of beat intervals from the MIT-BIH Atrial Fibrillation Database's annotations."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.errors import StethoError
from stetho_tools.datasets.sampling import evenly_spread

RUN_LENGTH = 120  # intervals
MOST_RUNS = 40  # of one rhythm from one patient, so that no patient outweighs the others
_MS_PER_SAMPLE = 4  # the ECGs were sampled at 250 Hz
_LONGEST_MS = 2500  # a longer gap is more likely a lost signal than a pause
_RHYTHMS = ("AFIB", "N")  # flutter and junctional rhythm are left out

Integers = NDArray[np.int64]


def intervals_table(records: Iterable[Path]) -> str:
    """The text of intervals.csv. A record is the path of a .qrs and an .atr file, less suffix."""
    lines = ["record,rhythm,intervals_ms"]
    for record in records:
        beats, _ = _read_marks(record, "qrs")
        starts, rhythms = _read_marks(record, "atr")
        episodes = np.split(beats, np.searchsorted(beats, starts))[1:]
        for rhythm in _RHYTHMS:
            runs = [
                run
                for episode, name in zip(episodes, rhythms, strict=True)
                if name == rhythm
                for run in _runs(episode)
            ]
            for run in evenly_spread(runs, MOST_RUNS):
                lines.append(f"{record.name},{rhythm},{' '.join(map(str, run))}")
    return "\n".join(lines) + "\n"


def _runs(beats: Integers) -> list[Integers]:
    intervals = np.diff(beats) * _MS_PER_SAMPLE
    runs = intervals[: len(intervals) // RUN_LENGTH * RUN_LENGTH].reshape(-1, RUN_LENGTH)
    return [run for run in runs if run.min() > 0 and run.max() <= _LONGEST_MS]


def _read_marks(record: Path, suffix: str) -> tuple[Integers, list[str]]:
    """Each mark's sample number, and its note: in an .atr file, the rhythm that starts there."""
    import wfdb  # it loads pandas, which checking a copy does not need

    try:
        marks = wfdb.rdann(str(record.absolute()), suffix)
    except (ValueError, IndexError):
        raise StethoError(
            f"{record}.{suffix} is not a WFDB annotation file. Check the address."
        ) from None
    return np.asarray(marks.sample, np.int64), [note.strip("(\0 ") for note in marks.aux_note]
