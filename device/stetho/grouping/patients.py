"""Sorts recordings into patients, by the names of their files and folders.

Each folder is read by itself (`readings`). Groups that may be one patient's are then put in doubt
together (`namesakes`). A file in doubt stands alone, and `maybe` lists those that it may go with.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from stetho import vocabulary
from stetho.grouping.folders import Holds, is_a_patients, locate, what_it_holds
from stetho.grouping.names import Name, Part
from stetho.grouping.namesakes import Candidate, candidate, namesakes
from stetho.grouping.patient_files import PatientFiles, alone
from stetho.grouping.readings import Group, read_folder
from stetho.grouping.stored import stored_patients
from stetho.phrases import some_of

_ONE = "files whose names differ in more than the site were taken for one patient's"
_APART = "files with the same id, or nearly, were taken for different patients'"
_BESIDE = "the files that lie beside patients' folders were taken for another patient's"
_REMEDY = "Say which with --pattern or --sheet, or give each patient a folder."


def group_patients(
    given: Mapping[Path, Path], *, by_folder: bool, many: bool
) -> list[PatientFiles]:
    """`given` maps each file, in order, to the path that led to it.

    With `by_folder`, each folder is one patient whatever the names. `many` says that those paths
    are known to hold several patients.
    """
    patients = [alone(file, None) for file in given if os.path.isdir(file)]  # noqa: PTH112
    files = [file for file in given if not os.path.isdir(file)]  # noqa: PTH112
    patients += stored_patients(files, by_folder=by_folder)
    known = {file for patient in patients for file in patient.sites}
    rest = {file: given[file] for file in files if file not in known}
    roots = set(given.values())
    found: dict[Candidate, PatientFiles] = {}
    for folder, names, holds in _folders(rest, roots, by_folder, many):
        if by_folder:
            patients.append(_patient(folder, Part(), names))
        else:
            found.update(_read(folder, names, holds, roots))
    patients += _less_namesakes(found)
    order = {file: index for index, file in enumerate(given)}
    patients = [
        replace(patient, sites=dict(sorted(patient.sites.items(), key=lambda s: order[s[0]])))
        for patient in patients
    ]
    return sorted(patients, key=lambda patient: order[patient.files[0]])


def _folders(
    given: Mapping[Path, Path], roots: Collection[Path], by_folder: bool, many: bool
) -> Iterator[tuple[Path | None, dict[Path, Name], Holds]]:
    """Files named one by one are a folder with no name, unless they look like several patients'."""
    folders: defaultdict[Path, dict[Path, Name]] = defaultdict(dict)
    loose: defaultdict[Path, dict[Path, Name]] = defaultdict(dict)
    for file, root in given.items():
        folder, name = locate(file, root)
        (loose if file == root else folders)[folder][file] = name
    sites = [site for names in loose.values() for site in {n.site for n in names.values()} if site]
    owners = sum(map(is_a_patients, loose))
    if loose and (by_folder or (len(sites) == len(set(sites)) and owners <= 1)):
        together = {file: name for names in loose.values() for file, name in names.items()}
        holds = Holds.ONE_PATIENT if owners else Holds.PROBABLY_ONE
        crowded = len({name.site for name in together.values()}) < len(together) > 4
        yield None, together, Holds.UNKNOWN if crowded else holds
    else:
        for folder, names in loose.items():
            folders[folder].update(names)
    for folder, names in folders.items():
        yield folder, names, what_it_holds(folder, len(names), roots, many=many)


def _read(
    folder: Path | None, names: Mapping[Path, Name], holds: Holds, roots: Collection[Path]
) -> Iterator[tuple[Candidate, PatientFiles]]:
    groups = read_folder(names, holds)
    whole = len(groups) == 1 and holds is not Holds.MANY
    strays = frozenset(file.path for group in groups if group.stray for file in group.files)
    for group in groups:
        own = {file.path: file.name for file in group.files}
        if group.doubt:
            subject = some_of(list(own), 1)
            doubt = f"{subject}: not combined with other recordings, as {group.doubt}. {_REMEDY}"
            maybe = frozenset(names) if group.stray else strays.union(own)
            for file in group.files:
                patient = alone(file.path, file.name.site, doubt, maybe)
                yield candidate(patient, file.who, folder, roots, whole=False), patient
        else:
            patient = _patient(folder, Part() if whole else group.who, own)
            sure = folder and is_a_patients(folder)
            patient = replace(patient, maybe=strays, assumed=None if sure else _assumed(group))
            yield candidate(patient, group.who, folder, roots, whole=whole), patient


def _patient(folder: Path | None, who: Part, names: Mapping[Path, Name]) -> PatientFiles:
    sites = {file: name.site for file, name in names.items()}
    if who.text:
        return PatientFiles(str((folder or Path()) / who.text), who.text, sites)
    if folder:
        return PatientFiles(str(folder), folder.resolve().name, sites)
    return PatientFiles(None, next(iter(sites)).name + " and others" * (len(sites) > 1), sites)


def _assumed(group: Group) -> str | None:
    """Notes were passed over, or dates and counts with no number beside them that is the id."""
    numbered = group.who.numbers and group.who.words[0] not in vocabulary.SESSIONS
    rests = {(f.words, None if numbered else (f.name.stamp, f.name.after)) for f in group.files}
    return _ONE if len(rests) > 1 else None


def _less_namesakes(found: Mapping[Candidate, PatientFiles]) -> Iterator[PatientFiles]:
    doubts: dict[Candidate, str] = {}
    maybe = {one: patient.maybe for one, patient in found.items()}
    for same in (same for same in namesakes(list(found)) if len(same) > 1):
        files = frozenset(file for one in same for file in found[one].sites)
        names = some_of([found[one].name or found[one].label for one in same], 4)
        readings = f"they may be one patient's recordings, or {len(same)} patients'"
        for one in same:
            doubts[one] = f"{names}: not combined, as {readings}. {_REMEDY}"
            maybe[one] = maybe[one] if files <= maybe[one] else maybe[one] | files
    stems = Counter(one.stem for one in found)
    outer = {folder for one in found if one.home for folder in one.around}
    for one, patient in found.items():
        if one in doubts:
            doubt = patient.doubt or doubts[one]
            yield from (alone(f, site, doubt, maybe[one]) for f, site in patient.sites.items())
        elif one.home in outer:
            yield replace(patient, assumed=_BESIDE)
        elif one.stem and stems[one.stem] > 1 and not patient.doubt:
            yield replace(patient, assumed=patient.assumed or _APART)
        else:
            yield patient
