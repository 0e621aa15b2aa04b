"""Sorts recordings into patients as a pattern or a sheet says, in place of their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from stetho.errors import StethoError
from stetho.grouping.names import spelling
from stetho.grouping.patient_files import PatientFiles, alone
from stetho.grouping.readings import by
from stetho.grouping.stated import Pattern, StatedFiles, Statement, patient_key
from stetho.phrases import some_of
from stetho.result import AgeGroup


def statements(
    files: list[Path], pattern: Pattern | None, sheet: StatedFiles
) -> dict[Path, Statement]:
    """The sheet overrules the pattern."""
    said, nothing = {}, Statement("")
    for file in files:
        try:
            named = (pattern.read(file) if pattern else None) or nothing
        except StethoError as error:
            raise StethoError(f"{file}: {error}") from None
        listed = sheet.files.get(file, nothing)
        said[file] = Statement(
            listed.patient or named.patient,
            listed.site or named.site,
            listed.age_group or named.age_group,
        )
    if pattern and files and not any(statement.patient for statement in said.values()):
        raise StethoError(
            f"no file fits the pattern {pattern.text!r} (the first is {files[0]}). "
            "Put * for each part of the names that varies."
        )
    return said


def as_stated(
    guessed: list[PatientFiles], said: Mapping[Path, Statement], sheet: StatedFiles
) -> list[PatientFiles]:
    """A file that is not stated stands alone, and may belong to those whom its name suggests."""
    owners = {file: patient for patient in guessed for file in patient.files}
    unstated = {file: None for file in said if not said[file].patient}
    doubt = unstated and (
        f"{some_of(list(unstated), 1)}: not combined with other recordings, as neither pattern nor "
        "sheet says whose they are. State that, or leave them out with --exclude."
    )
    stated: defaultdict[str | Path, list[Path]] = defaultdict(list)
    for file in owners:
        stated[patient_key(said[file].patient) or file if file in said else file].append(file)
    absent = Counter(patient_key(patient) for _, _, patient in sheet.absent)
    patients = []
    for key, files in stated.items():
        sites = {file: owners[file].sites[file] for file in files}
        near = (
            frozenset().union(*({*owners[file].sites, *owners[file].maybe} for file in files))
            if unstated
            else frozenset()
        )
        if isinstance(key, Path):
            patients.append(alone(key, sites[key], doubt or None if key in said else None, near))
        else:
            name, maybe = said[files[0]].patient, near.intersection(unstated)
            patients.append(PatientFiles(name, name, sites, missing=absent[key], maybe=maybe))
    return patients


def with_namesakes_in_doubt(
    patients: list[PatientFiles], *, by_pattern: bool
) -> list[PatientFiles]:
    """Patients who may be one are cleared only together."""
    by_label = {patient.label: patient for patient in patients if not patient.doubt}
    remedy = "Mend the names, or state the patients in another way."
    for first, second in _namesakes(dict(by_label), by_pattern):
        doubt = f"the patients {first} and {second} may be one. {remedy}"
        for own, other in ((first, second), (second, first)):
            maybe = by_label[own].maybe.union(by_label[other].files)
            by_label[own] = replace(by_label[own], doubt=doubt, maybe=maybe)
    return [patient if patient.doubt else by_label[patient.label] for patient in patients]


def _namesakes(patients: Mapping[str, PatientFiles], by_pattern: bool) -> Iterator[tuple[str, str]]:
    for same in by(patients, spelling).values():  # 017 and 17, or José and jose
        yield from combinations(same, 2)
    if not by_pattern:
        return
    homes = {
        folder: label
        for label, patient in patients.items()
        for folder in patient.files[0].parents
        if folder.name == label
    }
    for label, patient in patients.items():
        # {patient}_{site} reads 017_murmur_MV as a patient, and {patient}/* does so P1/repeat/MV.
        starts = (label[: mark.start()] for mark in re.finditer(r"(?<=\d)[-_ ]", label))
        hosts = {homes.get(folder, "") for file in patient.files for folder in file.parents}
        others = (other for other in (*starts, *sorted(hosts)) if other in patients)
        yield from ((other, label) for other in others if other != label)


def across_folders(patients: list[PatientFiles], pattern: Pattern) -> list[str]:
    """Two clinics may each have a patient 001."""
    spread = [
        patient.label
        for patient in patients
        if len({file.absolute().parents[: pattern.depth][-1] for file in patient.files}) > 1
    ]
    remedy = "If each folder has its own ids, start the pattern with '{patient}/'."
    return [f"files of several folders were combined for {some_of(spread, 5)}. {remedy}"] * bool(
        spread
    )


def age_of(
    patient: PatientFiles, said: Mapping[Path, Statement], sheet: StatedFiles
) -> AgeGroup | None:
    own = [said[file] for file in patient.files if file in said]
    names = (*(statement.patient for statement in own), patient.label)
    ages = (*(s.age_group for s in own), *(sheet.ages.get(patient_key(name)) for name in names))
    return next(filter(None, ages), None)
