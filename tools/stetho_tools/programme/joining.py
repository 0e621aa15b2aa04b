"""Decides whether the visits under one patient number can be one person's.

Joining two patients would let the normal echocardiogram of one close the referral of the other.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from stetho_tools.programme.entered import Entered

_AGE_SLACK = 2  # years: ages are often rounded or guessed
_MAX_EXAMS = 3  # of one patient in a day, with a verdict
_MAX_PLACEMENTS = 12


@dataclass(frozen=True, slots=True)
class SharedNumber:
    """A patient number that seems to have been given to several people."""

    visits: tuple[Entered, ...]
    why: str

    @property
    def number(self) -> str:
        return self.visits[0].facts.values("patient")[0]


def divide(visits: Sequence[Entered]) -> tuple[list[list[Entered]], SharedNumber | None]:
    """Each patient's visits, and the reason if there is more than one patient."""
    if len(visits) == 1:
        return [list(visits)], None
    alone = [[each] for each in visits]
    if not visits[0].facts.values("patient")[0].strip("0-/. "):  # as a formula shows an empty cell
        return alone, SharedNumber(tuple(visits), "nothing but zeros")
    if _too_many(visits):
        return alone, SharedNumber(tuple(visits), "too many codes in one day")
    if len({each.facts.agreed("sex") for each in visits} - {None}) > 1:
        return _alike(visits), SharedNumber(tuple(visits), "different sexes")
    if _ages_conflict(visits):
        return _alike(visits), SharedNumber(tuple(visits), "ages that do not fit one person")
    return [list(visits)], None


def _too_many(visits: Sequence[Entered]) -> bool:
    judged = (each for each in visits if each.visit.outcome in ("refer", "no_finding"))
    counts = Counter((each.sitting, each.visit.hands_free) for each in judged)
    return any(
        count > (_MAX_PLACEMENTS if hands_free else _MAX_EXAMS)
        for (_, hands_free), count in counts.items()
    )


def _ages_conflict(visits: Sequence[Entered]) -> bool:
    """A visit with no date is compared only with those of its own sitting."""
    births: defaultdict[object, list[float]] = defaultdict(list)
    for each in visits:
        if age := each.facts.agreed("age"):
            year = each.date.toordinal() / 365.25 if each.date else 0.0
            births[None if each.date else each.sitting].append(year - float(age))
    return any(round(max(years) - min(years), 2) > _AGE_SLACK for years in births.values())


def _alike(visits: Sequence[Entered]) -> list[list[Entered]]:
    """Those of one day with the same sex and age stay together. One with neither stands alone."""
    groups: defaultdict[object, list[Entered]] = defaultdict(list)
    for each in visits:
        described = each.facts.agreed("sex"), each.facts.agreed("age")
        groups[(each.sitting, described) if any(described) else each.visit.id].append(each)
    return list(groups.values())
