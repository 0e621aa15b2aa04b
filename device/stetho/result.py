"""What stetho says about a beat, a recording and a patient."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal

Verdict = Literal["refer", "no_finding", "retry"]
Murmur = Literal["present", "absent", "unknown"]
Reason = Literal[
    "no_heart_sound",
    "too_noisy",
    "movement",
    "hum",
    "clipping",
    "too_short",
    "dropout",
    "unreadable",  # only an exam of files
]
Grade = Literal["soft", "loud"]
Timing = Literal["early_systolic", "mid_systolic", "late_systolic", "holosystolic", "diastolic"]
Site = Literal["AV", "PV", "TV", "MV"]
Sign = Literal[
    "murmur",
    "irregular_pulse",
    "valve_sounds",
    "unclear_beats",  # sound repeats at a heart's rate, but cannot be segmented
]


def signs_of(verdict: Verdict | None, signs: Iterable[Sign]) -> tuple[Sign, ...]:
    """Only a referral has signs, and one that names none is for a murmur."""
    return (tuple(signs) or ("murmur",)) if verdict == "refer" else ()


@dataclass(frozen=True, slots=True)
class Beat:
    """One cardiac cycle. Times are seconds from the start of the recording."""

    s1: tuple[float, float]
    s2: tuple[float, float]
    end: float
    quality: float  # 0 to 1
    spoilt: Reason | None  # why the beat was left out of the scores, if it was
    murmur: tuple[float, float] | None  # the stretch of this beat that sounds like a murmur


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """The result for one recording, at one chest site."""

    file: str | None = None
    duration_s: float
    site: Site | None = None
    model: str
    verdict: Verdict
    reason: Reason | None = None
    murmur: Murmur = "unknown"
    murmur_score: float | None = None
    abnormal: bool | None = None
    abnormal_score: float | None = None
    grade: Grade | None = None
    timing: Timing | None = None
    heart_rate_bpm: float | None = None
    irregular: bool | None = None
    quality: float | None = None
    referred_for: tuple[Sign, ...] = ()
    channel: int | None = None  # from 1: the one that was judged, if a file's channels differ
    # How much the pulse's intervals vary, where 1 is the model's limit for a regular pulse, and
    # over how many pairs of intervals. An exam pools them. Bundles of format 1 give neither.
    irregularity: float | None = None
    interval_pairs: int = 0
    beats: tuple[Beat, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "referred_for", signs_of(self.verdict, self.referred_for))

    def to_dict(self, *, beats: bool = False) -> dict[str, Any]:
        """The fields that `--json` writes."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "beats"}
        values["referred_for"] = list(self.referred_for)
        if beats:
            values["beats"] = [{"s1": list(b.s1), "s2": list(b.s2)} for b in self.beats]
        return values


@dataclass(frozen=True, slots=True, kw_only=True)
class ExamResult:
    """The result for one patient, from the recordings of all sites."""

    exam: str | None = None
    verdict: Verdict
    reason: Reason | None = None
    murmur: Murmur
    murmur_score: float | None
    recordings: tuple[Result, ...]
    referred_for: tuple[Sign, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "referred_for", signs_of(self.verdict, self.referred_for))

    def to_dict(self, *, beats: bool = False) -> dict[str, Any]:
        """The fields that `--exam --json` writes."""
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        values["referred_for"] = list(self.referred_for)
        return values | {"recordings": [r.to_dict(beats=beats) for r in self.recordings]}
