"""Chooses what a doctor is to review: the referrals, and a random sample of cleared patients."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from stetho.store.sound import stored_name
from stetho_tools.programme.entered import Entered, pooled
from stetho_tools.programme.patients import Patient
from stetho_tools.programme.visits import Outcome, Take

REFERRALS_TO_A_SAMPLE = 4
MIN_SAMPLE = 5


@dataclass(frozen=True, slots=True)
class Sitting:
    """One patient on one day: an exam, or the placements that a patient number joins."""

    patient: Patient
    visits: tuple[Entered, ...]

    @property
    def outcome(self) -> Outcome:
        """A placement that failed was repeated, so the others speak for the sitting."""
        found = {each.visit.outcome for each in self.visits}
        order: tuple[Outcome, ...] = ("refer", "no_finding", "retry", "unfinished")
        return next(outcome for outcome in order if outcome in found)

    @property
    def urgency(self) -> int:
        return min(each.visit.urgency for each in self.visits)

    @property
    def takes(self) -> list[Take]:
        """Those that count, and whose sound is there."""
        takes = (take for each in self.visits for take in each.visit.takes)
        return [take for take in takes if take.counted and has_sound(take)]

    @property
    def audible(self) -> bool:
        """A doctor must never clear a patient without the sound that was referred."""
        takes = [take for each in self.visits for take in each.visit.takes if take.counted]
        # A sign that shows only across the sites leaves no single recording referred.
        needed = [take for take in takes if take.result.verdict == self.outcome] or takes
        whole = not any(each.visit.lost for each in self.visits)
        return whole and bool(needed) and all(map(has_sound, needed))

    @property
    def answered(self) -> bool:
        own = [each for each in self.visits if each.visit.outcome == self.outcome]
        return all(each.facts.values("review") for each in own)

    @property
    def lot(self) -> str:
        """A random place that is the same on every run, and that nothing in the sound affects."""
        return hashlib.sha256(self.visits[0].visit.id.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Queue:
    sittings: list[Sitting]
    referrals: int
    postponed: int  # referrals beyond the limit
    silent: list[Sitting]  # referrals that cannot be reviewed, since their sound is missing

    @property
    def blind(self) -> bool:
        return len(self.sittings) > self.referrals


def has_sound(take: Take) -> bool:
    return bool(take.stored and stored_name(take.source, take.stored))


def sittings_of(patients: Iterable[Patient]) -> list[Sitting]:
    return [Sitting(patient, tuple(own)) for patient in patients for own in patient.sittings]


def make_queue(
    patients: Iterable[Patient], *, sample: int | None, again: bool, limit: int | None
) -> Queue:
    """With `again`, also what has been answered or examined, for a second opinion."""
    sittings = sittings_of(patients)
    waiting = [
        each
        for each in sittings
        if each.outcome == "refer"
        and (again or not (each.answered or pooled(each.visits).examined))
    ]
    waiting.sort(key=lambda each: (each.urgency, each.visits[0].date or date.min))
    silent = [each for each in waiting if not each.audible]
    referrals = [each for each in waiting if each.audible][:limit]
    if sample is None:
        sample = max(MIN_SAMPLE, round(len(referrals) / REFERRALS_TO_A_SAMPLE))
    cleared = (each for each in sittings if each.outcome == "no_finding")
    drawn: list[Sitting] = []
    for each in sorted(cleared, key=lambda each: each.lot):
        if len(drawn) < sample and (again or not each.answered) and each.audible:
            drawn.append(each)
    postponed = len(waiting) - len(silent) - len(referrals)
    return Queue(_mixed(referrals, drawn), len(referrals), postponed, silent)


def _mixed(referrals: Sequence[Sitting], sample: Sequence[Sitting]) -> list[Sitting]:
    """The referrals keep their order. The sample's places come from the other end of its lots."""
    places = [(index + 1) / (len(referrals) + 1) for index in range(len(referrals))]
    places += [int(each.lot[-8:], 16) / 16**8 for each in sample]
    ranked = sorted(zip(places, (*referrals, *sample), strict=True), key=lambda pair: pair[0])
    return [each for _, each in ranked]
