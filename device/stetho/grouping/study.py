"""The files of one run: which are judged, whose each is, and which are passed over."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from stetho.audio.files.finding import search
from stetho.audio.files.kinds import DOCUMENTS, OTHER_DATA
from stetho.errors import StethoError
from stetho.grouping.names import site_from_path
from stetho.grouping.patient_files import PatientFiles, alone, assumptions
from stetho.grouping.patients import group_patients
from stetho.grouping.stated import Pattern, StatedFiles, Statement, patient_key, read_sheet
from stetho.phrases import counted, some_of
from stetho.result import AgeGroup

_DATA = OTHER_DATA - {".tsv"} | {".mat", ".npy", ".npz", ".xlsx"}  # CirCor marks beats in .tsv
_MIN_DATA_BYTES = 8000  # four seconds at 1 kHz and 16 bits
_EXCLUDED, _HIDDEN = "excluded", "hidden"
_NO_SIGNAL, _OTHER = "no signal found in it", "not a recording"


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
    paths: Iterable[Path], grouping: Grouping, *, many: bool = False, separate: bool = False
) -> Study:
    """The recordings in `paths` by patient, or with `separate` each alone, as often as given.

    `many` says that the folders in `paths` are known to hold several patients. A folder that is
    empty is a patient's only "file", so that it is reported in its turn and spoils nobody's exam.
    """
    found, passed = _select(paths, grouping)
    once = {os.path.realpath(file): (file, root) for file, root in reversed(found)}
    # Twice is not more evidence.
    given = dict(pair for pair in found if once[os.path.realpath(pair[0])] == pair)
    if separate and not (grouping.pattern or grouping.sheet):
        each = (alone(file, site_from_path(file)) for file, _ in found)
        return Study([replace(patient, age_group=grouping.age_group) for patient in each], passed)
    patients = group_patients(given, by_folder=grouping.by_folder, many=many)
    files = [file for file in given if not os.path.isdir(file)]  # noqa: PTH112
    sheet = StatedFiles({}, {}, [])
    if grouping.sheet:
        excluded = [file for file, why in passed.items() if why == _EXCLUDED]
        sheet = read_sheet(grouping.sheet, files + excluded, grouping.encoding)
    said = _statements(files, grouping.pattern, sheet)
    patients = [
        replace(
            p, sites={f: (said[f].site if f in said else None) or s for f, s in p.sites.items()}
        )
        for p in patients
    ]
    if grouping.pattern or any(s.patient for s in sheet.files.values()):
        patients = _as_stated(patients, said, sheet)
    elif sheet.absent and not sheet.files:
        row, name, _ = sheet.absent[0]
        raise StethoError(
            f"{grouping.sheet}: no row names a recording that was found (row {row}: {name!r}). "
            "Check the folder, and the names in the sheet."
        )
    patients = [replace(p, age_group=_age(p, said, sheet) or grouping.age_group) for p in patients]
    notes = [f"{grouping.sheet}: row {n}: no recording is named {f!r}" for n, f, _ in sheet.absent]
    if sheet.ages and not sheet.files:
        known = {patient_key(s.patient) for s in said.values()}
        if unused := sheet.ages.keys() - known - {patient_key(p.label) for p in patients}:
            notes.append(f"{grouping.sheet}: no patient is called {some_of(sorted(unused), 5)}")
    if separate:
        return Study(patients, passed, notes).one_a_file()
    if grouping.pattern and not sheet.files:
        notes += _across_folders(patients, grouping.pattern)
        patients = _with_notes_in_doubt(patients)
    return Study(patients, passed, notes)


def _select(
    paths: Iterable[Path], grouping: Grouping
) -> tuple[list[tuple[Path, Path]], dict[Path, str]]:
    """Each file to judge with the path that led to it, and the others with the reason."""
    found, passed = [], {}
    sheet = grouping.sheet and os.path.abspath(grouping.sheet)  # noqa: PTH100
    for root in paths:
        files = list(search(root))
        stems = {file.with_suffix("") for file, recording in files if recording}
        homes = cache(partial(_exam_names, root, [f for f, sound in files if sound]))
        count = 0
        for file, recording in files:
            if sheet and os.path.abspath(file) == sheet:  # noqa: PTH100
                continue
            if _is_excluded(file, root, grouping.exclude):
                passed[file] = _EXCLUDED
                count += recording
            elif file.name.startswith(".") and not recording:
                passed[file] = _HIDDEN
            elif recording or _may_be_a_patients(file, stems, homes):
                found.append((file, root))
                count += 1
            else:
                passed[file] = _NO_SIGNAL if file.suffix.lower() in _DATA else _OTHER
        if not count:
            found.append((root, root))
    return found, passed


def _is_excluded(file: Path, root: Path, patterns: Sequence[str]) -> bool:
    if not patterns:
        return False
    inside = file.relative_to(root if file != root else file.parent)
    places = (file, inside, *inside.parents[:-1], *file.parents[: len(inside.parts) - 1])
    names = {text.casefold() for p in places for text in (p.as_posix(), p.name, p.stem)}
    wanted = [Path(pattern.replace("\\", "/")).as_posix().casefold() for pattern in patterns]
    return any(name == glob or fnmatchcase(name, glob) for glob in wanted for name in names)


def _may_be_a_patients(file: Path, recordings: set[Path], homes: Callable[[], set[Path]]) -> bool:
    """Data that is named for a site or a patient is read, and fails aloud, unless it is notes."""
    if file.suffix.lower() in DOCUMENTS or not os.path.isfile(file):  # noqa: PTH113
        return False
    # AV_features holds notes on AV, but AV_2 is another take.
    ends = (n for n in range(1, len(file.stem) + 1) if not file.stem[n:].strip("-_ ()").isdecimal())
    starts = (file.parent / file.stem[:n] for n in ends)
    if file.stat().st_size < _MIN_DATA_BYTES or not recordings.isdisjoint(starts):
        return False
    binary = file.suffix.lower() in _DATA - {".csv", ".txt", ".json", ".xlsx", ".xls", ".ods"}
    marks = re.finditer(r"[-_ ]|$", file.stem)
    places = (file.parent, *(file.parent / file.stem[: mark.start()] for mark in marks))
    return bool(site_from_path(file) or (binary and not homes().isdisjoint(places)))


def _exam_names(root: Path, recordings: list[Path]) -> set[Path]:
    """Each patient's folder, or FOLDER/ID."""
    patients = group_patients(dict.fromkeys(recordings, root), by_folder=False, many=False)
    return {Path(patient.name) for patient in patients if patient.name and not patient.doubt}


def _statements(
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


def _as_stated(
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


def _with_notes_in_doubt(patients: list[PatientFiles]) -> list[PatientFiles]:
    """{patient}_{site} reads 017_murmur_MV as a patient, who may be the 017 of 017_AV."""
    by_label = {patient.label: patient for patient in patients if not patient.doubt}
    for label in list(by_label):
        starts = (label[: mark.start()] for mark in re.finditer(r"(?<=\d)[-_ ]", label))
        if shorter := next((start for start in starts if start in by_label), None):
            doubt = (
                f"the pattern gives the patients {shorter} and {label}, who may be one. If so, "
                "put * for what follows the id. If not, list them with --sheet."
            )
            for own, other in ((shorter, label), (label, shorter)):
                maybe = by_label[own].maybe.union(by_label[other].files)
                by_label[own] = replace(by_label[own], doubt=doubt, maybe=maybe)
    return [patient if patient.doubt else by_label[patient.label] for patient in patients]


def _across_folders(patients: list[PatientFiles], pattern: Pattern) -> list[str]:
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


def _age(
    patient: PatientFiles, said: Mapping[Path, Statement], sheet: StatedFiles
) -> AgeGroup | None:
    own = [said[file] for file in patient.files if file in said]
    names = (*(statement.patient for statement in own), patient.label)
    ages = (*(s.age_group for s in own), *(sheet.ages.get(patient_key(name)) for name in names))
    return next(filter(None, ages), None)
