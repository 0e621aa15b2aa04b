"""What the listener reports."""

from dataclasses import dataclass

from stetho.dsp.formats import Samples
from stetho.result import Beat, Reason, Result


@dataclass(frozen=True)
class Started:
    """A heart is heard, and a recording has begun."""


@dataclass(frozen=True)
class Progress:
    heart_rate_bpm: float | None
    quality: float | None
    fraction: float
    advice: Reason | None
    beats: tuple[Beat, ...]  # the new ones, in seconds since `reset`


@dataclass(frozen=True)
class Finished:
    """`samples` replay to `result`, unless a gap ended them. They are empty with no heart."""

    result: Result
    samples: Samples


@dataclass(frozen=True)
class Lifted:
    """The chest piece has come off, so a new recording can start."""


Event = Started | Progress | Finished | Lifted
