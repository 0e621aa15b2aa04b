"""A visit together with what the register and the doctors say of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from stetho_tools.programme.facts import Facts, comparable
from stetho_tools.programme.visits import Visit

Day: TypeAlias = date | str  # the device and its own day, where the date is not known


@dataclass(frozen=True, slots=True)
class Entered:
    """A visit, with what was entered under its own code."""

    visit: Visit
    facts: Facts
    date: date | None  # None if the device's clock was in doubt and the register does not say
    clinic: str  # empty if it is not known

    @property
    def sitting(self) -> Day:
        """The same for a patient's visits of one day."""
        return self.date or f"{self.visit.device} {self.visit.day}"


def pooled(visits: Sequence[Entered]) -> Facts:
    entries = (entry for each in visits for entry in each.facts.entries)
    return visits[0].facts if len(visits) == 1 else Facts(sorted(entries, key=lambda e: e.time))


def with_entries(visits: Sequence[Visit], facts: dict[str, Facts]) -> list[Entered]:
    """A visit with no clinic of its own gets the only one that its device was at that day."""
    spelling: dict[str, str] = {}
    named: dict[str, str] = {}
    by_day: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
    for visit in visits:
        for name in facts[visit.id].values("clinic"):
            name = spelling.setdefault(comparable("clinic", name), name)
            named.setdefault(visit.id, name)
            if visit.time_trusted:
                by_day[visit.device, visit.day].add(name)

    def entered(visit: Visit) -> Entered:
        own = facts[visit.id]
        if not (visit.time and visit.time_trusted):
            return Entered(visit, own, own.date("screened"), named.get(visit.id, ""))
        that_day = by_day.get((visit.device, visit.day), set())
        inferred = min(that_day) if len(that_day) == 1 else ""
        return Entered(visit, own, visit.time.date(), named.get(visit.id, inferred))

    return list(map(entered, visits))
