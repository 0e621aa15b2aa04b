"""One exam, or one hands-free placement, whether it comes from a log or from loose files."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from stetho.audio.files.reading import Reading
from stetho.result import Reason, Result, Sign, Site, Verdict, is_urgent
from stetho.store.records import ExamStatus, StoredRecording

Outcome: TypeAlias = Verdict | Literal["unfinished"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Take:
    """One recording."""

    result: Result
    source: Path  # the log or export that holds `stored`, or else the sound file
    stored: StoredRecording | None = None
    reading: Reading = field(default_factory=Reading)  # how a loose file was read
    counted: bool = True  # False if it was repeated, and the verdict does not rest on it
    thresholds: Mapping[str, float] | None = None  # of the model that judged it, if they are known


class Gist(NamedTuple):
    """What lists and counts need to know of a visit's recordings."""

    recordings: tuple[str, ...]  # their ids; loose files have none
    retries: tuple[Reason | None, ...]  # the reason for each
    diastolic: bool  # of any murmur
    loud: bool
    score: float  # the highest murmur score


class LazyTakes(Sequence[Take]):
    """Recordings that stay on the disk, with their beats, until they are looked at."""

    __slots__ = ()
    folder: Path
    gist: Gist

    @abstractmethod
    def load(self) -> tuple[Take, ...]: ...

    def __len__(self) -> int:
        return len(self.gist.recordings)

    def __getitem__(self, index: Any) -> Any:
        return self.load()[index]

    def __iter__(self) -> Iterator[Take]:
        return iter(self.load())


@dataclass(frozen=True, slots=True, kw_only=True)
class Visit:
    id: str  # safe as a file's name
    code: str
    outcome: Outcome
    takes: Sequence[Take]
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
    def urgent(self) -> bool:
        """Its pulse was dangerously slow or fast."""
        return is_urgent(self.referred_for)

    @property
    def judged(self) -> bool:
        return self.outcome in ("refer", "no_finding")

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
    def gist(self) -> Gist:
        if isinstance(self.takes, LazyTakes):
            return self.takes.gist
        results = [take.result for take in self.takes]
        murmurs = [result for result in results if "murmur" in result.referred_for]
        return Gist(
            recordings=tuple(take.stored.id for take in self.takes if take.stored),
            retries=tuple(result.reason for result in results if result.verdict == "retry"),
            diastolic=any(result.timing == "diastolic" for result in murmurs),
            loud=any(result.grade == "loud" for result in murmurs),
            score=max((result.murmur_score or 0 for result in murmurs), default=0),
        )

    @property
    def urgency(self) -> int:
        """0 is the most urgent. Signs of a narrowed or leaking valve come before soft murmurs."""
        if not self.referred:
            return 5
        gist, others = self.gist, {"irregular_pulse", "valve_sounds"} & set(self.referred_for)
        signs = self.urgent, gist.diastolic, gist.loud, bool(others), True
        return signs.index(True)


def is_made_good(result: Result, results: Iterable[Result]) -> bool:
    """It could not be judged, but another recording of its site could."""
    judged = (other.site for other in results if other.verdict != "retry")
    return result.verdict == "retry" and result.site is not None and result.site in judged
