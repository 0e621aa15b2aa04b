"""One exam, or one hands-free placement, whether it comes from a log or from loose files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from stetho.audio.files.reading import Reading
from stetho.result import Reason, Result, Sign, Site, Verdict
from stetho.store.records import ExamStatus, Recording

Outcome: TypeAlias = Verdict | Literal["unfinished"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Take:
    """One recording."""

    result: Result
    source: Path  # the log or export that holds `stored`, or else the sound file
    stored: Recording | None = None
    reading: Reading = field(default_factory=Reading)  # how a loose file was read
    counted: bool = True  # False if it was repeated, and the verdict does not rest on it
    thresholds: Mapping[str, float] | None = None  # of the model that judged it, if they are known


@dataclass(frozen=True, slots=True, kw_only=True)
class Visit:
    id: str  # safe as a file's name
    code: str
    outcome: Outcome
    takes: tuple[Take, ...]
    shown: Verdict | None = None  # what the device stored, where that is not `outcome`
    reason: Reason | None = None
    referred_for: tuple[Sign, ...] = ()
    murmur_score: float | None = None
    status: ExamStatus = "complete"
    missing: tuple[Site, ...] = ()  # planned or tried, and never judged
    hands_free: bool = False  # one placement, which may be one of several on a patient
    lost: int = 0  # recordings of the exam that are not in this copy
    device: str = "files"
    folder: str = ""  # of loose files: its own name and its parent's
    time: datetime | None = None  # in this computer's time zone; None for loose files
    time_trusted: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def referred(self) -> bool:
        return self.outcome == "refer"

    @property
    def unheard(self) -> list[Site]:
        return [site for site in self.missing if all(t.result.site != site for t in self.takes)]

    @property
    def unjudged(self) -> list[Site]:
        return [site for site in self.missing if site not in self.unheard]

    @property
    def one_site(self) -> bool:
        judged = [take.result for take in self.takes if take.result.verdict != "retry"]
        return len({result.site or id(result) for result in judged}) == 1

    @property
    def only_sites_missing(self) -> bool:
        """The stored reason is then `too_short`, which would send the reader the wrong way."""
        failed = any(take.counted and take.result.verdict == "retry" for take in self.takes)
        return self.outcome == "retry" and bool(self.unheard) and not failed

    @property
    def day(self) -> str:
        return self.time.date().isoformat() if self.time else ""

    @property
    def urgency(self) -> int:
        """0 is the most urgent. Signs of a narrowed or leaking valve come before soft murmurs."""
        murmurs = [take.result for take in self.takes if "murmur" in take.result.referred_for]
        if any(result.timing == "diastolic" for result in murmurs):
            return 0
        if any(result.grade == "loud" for result in murmurs):
            return 1
        if {"irregular_pulse", "valve_sounds"} & set(self.referred_for):
            return 2
        return 3 if self.referred else 4


def is_made_good(result: Result, results: Iterable[Result]) -> bool:
    """It could not be judged, but another recording of its site could."""
    judged = (other.site for other in results if other.verdict != "retry")
    return result.verdict == "retry" and result.site is not None and result.site in judged
