"""One patient's visit as a report shows it, whether it comes from a log or from loose files."""

import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from stetho.commands import phrases
from stetho.result import Reason, Result, Site, Verdict
from stetho.store.reader import holds_records
from stetho.store.records import ExamStatus, Recording

Outcome: TypeAlias = Verdict | Literal["unfinished"]

OUTCOMES: dict[Outcome, str] = dict(phrases.VERDICTS.items())
OUTCOMES["unfinished"] = "No result"
_UNFINISHED: dict[ExamStatus, str] = {
    "open": "the exam was still going on",
    "cancelled": "the exam was cancelled",
    "interrupted": "the exam was interrupted",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Take:
    """One recording."""

    result: Result
    source: Path  # the log or export that holds `stored`, or else the sound file
    stored: Recording | None = None
    counted: bool = True  # False if it was repeated, and the verdict does not rest on it


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    id: str  # safe as a file's name
    code: str
    outcome: Outcome
    takes: tuple[Take, ...]
    reason: Reason | None = None
    murmur_score: float | None = None
    status: ExamStatus = "complete"
    planned: tuple[Site, ...] = ()
    device: str = "files"
    time: datetime | None = None  # in this computer's time zone
    time_trusted: bool = True
    warnings: tuple[str, ...] = ()

    @property
    def murmur_heard(self) -> bool:
        """True also where the exam ended without a verdict: that child must not be lost."""
        return self.outcome == "refer" or any(t.result.verdict == "refer" for t in self.takes)

    @property
    def unheard(self) -> list[Site]:
        return [site for site in self.planned if all(t.result.site != site for t in self.takes)]

    @property
    def only_sites_missing(self) -> bool:
        """The stored reason is then `too_short`, which would send the reader the wrong way."""
        failed = any(take.counted and take.result.verdict == "retry" for take in self.takes)
        return self.outcome == "retry" and bool(self.unheard) and not failed

    @property
    def finding(self) -> str:
        if self.only_sites_missing:
            return "not every site was recorded"
        if self.outcome != "unfinished":
            counted = [take.result for take in self.takes if take.counted]
            return phrases.exam_finding(self.outcome, self.reason, counted)
        cause = _UNFINISHED.get(self.status, "the exam was not finished")
        return f"{cause}, but a murmur was heard" if self.murmur_heard else cause

    @property
    def day(self) -> str:
        return self.time.date().isoformat() if self.time else ""


def find_record_folders(path: Path) -> list[Path]:
    """The logs and exports at or under `path`. A stick holds one export for each device."""
    found = []
    for folder, below, _ in os.walk(path):
        below[:] = sorted(name for name in below if not name.startswith((".", "$")))
        if os.access(folder, os.X_OK) and holds_records(Path(folder)):
            found.append(Path(folder))
            below.clear()
    return found
