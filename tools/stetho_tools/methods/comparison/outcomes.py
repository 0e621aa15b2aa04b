"""Pieces of work that answer some of the recordings. Each is done once: its outcome is cached."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stetho_tools.methods.arrays import Array
from stetho_tools.methods.base import Opinions
from stetho_tools.methods.storage import cache_path, compute_once, read_cached
from stetho_tools.parallel import run_jobs

TRIALS_VERSION = 2  # raise it when a method changes how it learns, or an outcome its fields


@dataclass(frozen=True)
class Outcome:
    """Times are processor seconds."""

    opinions: Opinions
    training_s: float  # NaN for a model that was trained beforehand
    recording_s: float  # from sound file to answer, with no cache
    saved_bytes: float


class Work(ABC):
    name: str

    @abstractmethod
    def facts(self) -> object:
        """All that the outcome depends on."""

    @abstractmethod
    def measure(self) -> Outcome: ...

    @property
    def path(self) -> Path:
        return cache_path(f"trials-{TRIALS_VERSION}", self.name, self.facts())

    def cached(self) -> Outcome | None:
        return read_cached(Outcome, self.path)

    def run(self) -> Outcome:
        return compute_once(Outcome, self.path, self.measure)


def gather(pieces: Sequence[Work], rows: Sequence[Array], title: str, jobs: int) -> Outcome:
    """The mean costs, and the opinions in order. `rows` gives each piece's places in that order."""
    cached = [piece.cached() for piece in pieces]
    pending = [(piece,) for piece, outcome in zip(pieces, cached, strict=True) if outcome is None]
    fresh = iter(run_jobs(Work.run, pending, title, jobs) if pending else ())
    outcomes = [outcome or next(fresh) for outcome in cached]
    order = np.argsort(np.concatenate(rows))
    parts = [outcome.opinions for outcome in outcomes]
    columns = zip(*((p.score, p.answer, p.grades, p.noisiness) for p in parts), strict=True)
    joined = [np.concatenate(column) for column in columns]
    costs = np.mean([(o.training_s, o.recording_s, o.saved_bytes) for o in outcomes], axis=0)
    return Outcome(
        Opinions(*(column[order] if len(column) else column for column in joined)), *costs
    )
