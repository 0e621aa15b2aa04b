"""The files of one run: which are judged, whose each is, and which are passed over."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stetho.errors import StethoError
from stetho.grouping.as_stated import (
    across_folders,
    age_of,
    as_stated,
    statements,
    with_namesakes_in_doubt,
)
from stetho.grouping.names import site_from_path
from stetho.grouping.patient_files import PatientFiles, alone, assumptions
from stetho.grouping.patients import group_patients
from stetho.grouping.selection import EXCLUDED, select, unused_exclusions
from stetho.grouping.stated import Pattern, StatedFiles, patient_key, read_sheet
from stetho.phrases import counted, some_of
from stetho.result import AgeGroup


@dataclass(frozen=True, slots=True, kw_only=True)
class Grouping:
    """What the user says of the files."""

    by_folder: bool = False
    pattern: Pattern | None = None
    sheet: Path | None = None
    encoding: str | None = None  # the sheet's
    exclude: Sequence[str] = ()  # names of files or folders, with * and ?
    age_group: AgeGroup | None = None  # of those whose age is not stated


@dataclass(frozen=True, slots=True)
class Study:
    patients: list[PatientFiles]
    passed_over: Mapping[Path, str] = field(default_factory=dict)  # with the reason
    notes: Sequence[str] = ()

    @property
    def excluded(self) -> list[Path]:
        return [file for file, why in self.passed_over.items() if why == EXCLUDED]

    def warnings(self) -> list[str]:
        doubts = dict.fromkeys(p.doubt for p in self.patients if p.doubt)
        return [*self.notes, *doubts, *assumptions(self.patients)]

    def one_a_file(self) -> "Study":
        patients = [
            replace(alone(file, site), age_group=patient.age_group)
            for patient in self.patients
            for file, site in patient.sites.items()
        ]
        return replace(self, patients=patients)

    def listing(self) -> Iterator[str]:
        """What a dry run prints."""
        for patient in self.patients:
            about = (patient.age_group, "patient not known" if patient.doubt else None)
            yield (patient.name or patient.label) + "".join(f" ({text})" for text in about if text)
            yield from (f"    {site or '--'}  {file}" for file, site in patient.sites.items())
        yield from (f"Passed over: {file} ({why})" for file, why in self.passed_over.items())

    def account(
        self, left_out: Mapping[Path, str], verb: str = "Judged", *, patients: bool = True
    ) -> str:
        """How a run ends. `left_out` gives the reason for each of the patients' unjudged files."""
        counts = [(p, sum(file not in left_out for file in p.files)) for p in self.patients]
        unknown = sum(count for p, count in counts if p.doubt and len(p.sites) == 1)
        text = f"{verb} {counted(sum(count for _, count in counts), 'file')}"
        if patients:
            text += f", in {counted(sum(bool(count) for _, count in counts) - unknown, 'patient')}"
            text += f" and {unknown:,} whose patient is not known" * bool(unknown)
        reasons = defaultdict(list)
        for file, why in {**left_out, **self.passed_over}.items():
            reasons[why].append(file)
        told = "; ".join(f"{some_of(files, 5)} ({why})" for why, files in reasons.items())
        count = sum(map(len, reasons.values()))
        return f"{text}. Passed over {f'{count:,}: {told}' if count else 'none'}."


def find_study(
    paths: Sequence[Path], grouping: Grouping, *, many: bool = False, separate: bool = False
) -> Study:
    """The recordings in `paths` by patient, or with `separate` each alone, as often as given.

    `many` says that the folders in `paths` are known to hold several patients. A folder that is
    empty is a patient's only "file", so that it is reported in its turn and spoils nobody's exam.
    """
    found, passed = select(paths, grouping.exclude, grouping.sheet)
    excluded = [file for file, why in passed.items() if why == EXCLUDED]
    notes = unused_exclusions(paths, grouping.exclude, excluded)
    once = {os.path.realpath(file): (file, root) for file, root in reversed(found)}
    # Twice is not more evidence.
    given = dict(pair for pair in found if once[os.path.realpath(pair[0])] == pair)
    if separate and not (grouping.pattern or grouping.sheet):
        each = (alone(file, site_from_path(file)) for file, _ in found)
        return Study([replace(p, age_group=grouping.age_group) for p in each], passed, notes)
    patients = group_patients(given, by_folder=grouping.by_folder, many=many)
    files = [file for file in given if not os.path.isdir(file)]  # noqa: PTH112
    sheet = StatedFiles({}, {}, [])
    if grouping.sheet:
        sheet = read_sheet(grouping.sheet, files + excluded, grouping.encoding)
    said = statements(files, grouping.pattern, sheet)
    patients = [
        replace(
            p, sites={f: (said[f].site if f in said else None) or s for f, s in p.sites.items()}
        )
        for p in patients
    ]
    if stated := grouping.pattern or any(s.patient for s in sheet.files.values()):
        patients = as_stated(patients, said, sheet)
    elif sheet.absent and not sheet.files:
        row, name, _ = sheet.absent[0]
        raise StethoError(
            f"{grouping.sheet}: no row names a recording that was found (row {row}: {name!r}). "
            "Check the folder, and the names in the sheet."
        )
    patients = [
        replace(p, age_group=age_of(p, said, sheet) or grouping.age_group) for p in patients
    ]
    notes += [f"{grouping.sheet}: row {n}: no recording is named {f!r}" for n, f, _ in sheet.absent]
    if sheet.ages and not sheet.files:
        known = {patient_key(s.patient) for s in said.values()}
        if unused := sheet.ages.keys() - known - {patient_key(p.label) for p in patients}:
            notes.append(f"{grouping.sheet}: no patient is called {some_of(sorted(unused), 5)}")
    if separate:
        return Study(patients, passed, notes).one_a_file()
    if by_pattern := None if sheet.files else grouping.pattern:
        notes += across_folders(patients, by_pattern)
    if stated:
        patients = with_namesakes_in_doubt(patients, by_pattern=bool(by_pattern))
    return Study(patients, passed, notes)
