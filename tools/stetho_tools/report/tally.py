"""A programme's counts by device and day, and what stands out in them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from stetho import phrases
from stetho.result import Reason
from stetho.sheets import folded
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.visits import Visit

# Shares well above what a working device gives in screening.
RETRY_LIMIT = 0.25  # of recordings
REFERRAL_LIMIT = 0.30  # of exams


@dataclass(slots=True)
class Tally:
    exams: int = 0
    referrals: int = 0
    recordings: int = 0
    reasons: Counter[Reason | None] = field(default_factory=Counter)  # of each retry
    doubtful_time: bool = False

    def add(self, visit: Visit) -> None:
        self.exams += 1
        self.referrals += visit.outcome == "refer"
        self.recordings += len(visit.takes)
        for reason in visit.gist.retries:
            self.reasons[reason] += 1
        self.doubtful_time |= not visit.time_trusted

    def include(self, other: "Tally") -> None:
        self.exams += other.exams
        self.referrals += other.referrals
        self.recordings += other.recordings
        self.reasons += other.reasons
        self.doubtful_time |= other.doubtful_time

    @property
    def retries(self) -> int:
        return self.reasons.total()

    @property
    def many_retries(self) -> bool:
        return _surely_above(self.retries, self.recordings, RETRY_LIMIT)

    @property
    def many_referrals(self) -> bool:
        return _surely_above(self.referrals, self.exams, REFERRAL_LIMIT)

    @property
    def causes(self) -> str:
        return ", ".join(f"{phrases.cause(r)} {n:,}" for r, n in self.reasons.most_common())


@dataclass(slots=True)
class Device:
    total: Tally = field(default_factory=Tally)
    days: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))

    def alerts(self) -> list[str]:
        """A microphone that fails today must not be hidden by a good year, so days count too."""
        alerts = []
        bad = {day: tally for day, tally in self.days.items() if tally.many_retries}
        if bad or self.total.many_retries:
            tally = bad[max(bad)] if bad else self.total
            reason = tally.reasons.most_common(1)[0][0]
            alerts.append(
                f"{tally.retries:,} of {tally.recordings:,} recordings had to be repeated"
                f"{_when(bad)}. Most often: {phrases.cause(reason)}. {_advice(reason)}"
            )
        bad = {day: tally for day, tally in self.days.items() if tally.many_referrals}
        if bad or self.total.many_referrals:
            tally = bad[max(bad)] if bad else self.total
            alerts.append(
                f"{tally.referrals:,} of {tally.exams:,} exams or placements were referred"
                f"{_when(bad)}. Listen to a few: unless these patients were preselected, it may "
                "be noise."
            )
        return alerts


def count(visits: Iterable[Visit]) -> tuple[Tally, dict[str, Device]]:
    total = Tally()
    devices: defaultdict[str, Device] = defaultdict(Device)
    for visit in visits:
        devices[visit.device].days[visit.day].add(visit)
    for device in devices.values():
        for day in device.days.values():
            device.total.include(day)
        total.include(device.total)
    return total, dict(sorted(devices.items()))


def by_worker(programme: Programme) -> dict[str, Tally]:
    """For the visits whose worker the register names, each under the first spelling."""
    names: dict[str, str] = {}
    tallies: defaultdict[str, Tally] = defaultdict(Tally)
    for each in programme.visits.values():
        if worker := each.facts.agreed("worker"):
            tallies[names.setdefault(folded(worker), worker)].add(each.visit)
    return dict(sorted(tallies.items()))


def _surely_above(hits: int, tries: int, limit: float) -> bool:
    """By 2.5 standard errors, so that a few unlucky recordings raise no alert."""
    return hits >= 5 and hits > tries * limit + 2.5 * math.sqrt(tries * limit * (1 - limit))


def _when(days: dict[str, Tally]) -> str:
    if not any(days):
        return ""
    earlier = len(days) - 1
    others = f" (and too many on {earlier} earlier day{'s' * (earlier > 1)})" if earlier else ""
    return f" on {max(days)}{others}"


def _advice(reason: Reason | None) -> str:
    if reason in ("no_heart_sound", "dropout", "clipping"):
        return f"The microphone may be failing: run stetho doctor. {phrases.remedy(reason)}"
    return phrases.remedy(reason)
