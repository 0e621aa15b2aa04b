"""Joins visits into patients, by the register's clinic and patient number."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from stetho.errors import StethoError
from stetho_tools.programme.codes import Codes
from stetho_tools.programme.entered import Day, Entered, pooled, with_entries
from stetho_tools.programme.entries import Entry, Field, read_entries
from stetho_tools.programme.facts import Facts, comparable
from stetho_tools.programme.joining import SharedNumber, divide
from stetho_tools.programme.stored import find_record_folders, stored_visits
from stetho_tools.programme.visits import Visit

Kind = Literal["numbered", "exam", "placement"]
SAME_IN_A_SITTING: tuple[Field, ...] = ("age", "review", "finding", "echo", "treatment")


@dataclass(frozen=True, slots=True)
class Patient:
    """Without a patient number, an exam is one patient, and a placement stands for one."""

    visits: tuple[Entered, ...]  # oldest first
    number: str  # empty if there is none, or it cannot be relied on

    @property
    def clinic(self) -> str:
        return self.visits[0].clinic

    @property
    def kind(self) -> Kind:
        if self.number:
            return "numbered"
        return "placement" if self.visits[0].visit.hands_free else "exam"

    @property
    def referred(self) -> bool:
        return any(each.visit.referred for each in self.visits)

    @property
    def judged(self) -> bool:
        return any(each.visit.outcome in ("refer", "no_finding") for each in self.visits)

    @property
    def sittings(self) -> list[list[Entered]]:
        """Its visits by day, so that the placements of one sitting are together."""
        days: defaultdict[Day, list[Entered]] = defaultdict(list)
        for each in self.visits:
            days[each.sitting].append(each)
        return list(days.values())

    def latest(self, field: Field) -> list[str]:
        found = (each.facts.values(field) for each in reversed(self.visits))
        return next(filter(None, found), [])


@dataclass(frozen=True, slots=True)
class Disagreement:
    visit: Visit
    field: Field
    entries: tuple[Entry, ...]


class Programme:
    def __init__(self, visits: Sequence[Visit], entries: Sequence[Entry] = ()) -> None:
        self.codes = Codes(visits)
        self.waiting: list[Entry] = []  # for an exam that has not been merged yet
        own: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            visit = self.codes.only(entry.exam)
            (own[visit.id] if visit else self.waiting).append(entry)
        facts = {visit.id: Facts(own.get(visit.id, ())) for visit in visits}
        self.visits = {each.visit.id: each for each in with_entries(visits, facts)}
        groups: defaultdict[tuple[str, str], list[Entered]] = defaultdict(list)
        for each in self.visits.values():
            groups[_patient_key(each)].append(each)
        self.patients: list[Patient] = []
        self.shared_numbers: list[SharedNumber] = []
        for group in groups.values():
            people, shared = divide(sorted(group, key=lambda each: each.date or date.max))
            self.shared_numbers += [shared] if shared else []
            for part in people:
                number = part[0].facts.agreed("patient") if len(part) > 1 or not shared else None
                self.patients.append(Patient(tuple(part), number or ""))
        self.patient_of = {e.visit.id: patient for patient in self.patients for e in patient.visits}

    def clinics(self) -> list[str]:
        return sorted({each.clinic for each in self.visits.values()} - {""}, key=str.casefold)

    def at_clinic(self, name: str | None) -> list[Patient]:
        """All patients, if no clinic is named."""
        if name is None:
            return self.patients
        wanted = comparable("clinic", name)
        found = [p for p in self.patients if comparable("clinic", p.clinic) == wanted]
        if not found:
            known = ", ".join(self.clinics()[:20]) or "none yet"
            raise StethoError(f"the register names no clinic {name!r}. It names: {known}.")
        return found

    def disagreements(self) -> list[Disagreement]:
        found = []
        for patient in self.patients:
            own = [
                Disagreement(each.visit, field, tuple(each.facts.standing(field)))
                for each in patient.visits
                for field in each.facts.disputed
            ]
            found += own + _across_visits(patient, {each.field for each in own})
        return found


def open_programme(path: Path, warn: Callable[[str], None]) -> Programme:
    if not (folders := find_record_folders(path)):
        raise StethoError(
            f"there is no export or log in or under {path}. Name the folder that "
            "`stetho-tools merge` wrote."
        )
    return Programme(stored_visits(folders, warn), read_entries(folders, warn))


def _patient_key(each: Entered) -> tuple[str, str]:
    """Joining two patients could hide a referral, so nothing is joined on entries in dispute."""
    number = each.facts.agreed("patient")
    if number is None or "clinic" in each.facts.disputed:
        return "", each.visit.id
    place = f"clinic {each.clinic}" if each.clinic else f"device {each.visit.device}"
    return place, comparable("patient", number) or number


def _across_visits(patient: Patient, known: set[Field]) -> list[Disagreement]:
    if len(patient.visits) == 1:
        return []
    return [
        Disagreement(visits[0].visit, field, tuple(facts.standing(field)))
        for visits in patient.sittings
        for field in SAME_IN_A_SITTING
        if field not in known and field in (facts := pooled(visits)).disputed
    ]
