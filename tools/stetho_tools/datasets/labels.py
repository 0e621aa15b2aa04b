"""A user's folder of recordings with a spreadsheet of confirmed findings."""

import argparse
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from stetho.errors import StethoError
from stetho.grouping.names import read_name
from stetho.grouping.patient_files import PatientFiles, alone, assumptions
from stetho.grouping.study import Grouping, Study, find_study
from stetho.result import AgeGroup, Site
from stetho.sheets import readings
from stetho_tools.datasets.label_names import NameIndex
from stetho_tools.datasets.label_sheet import LabelRow, OwnResults, is_reference, read_rows

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


@dataclass(frozen=True, slots=True)
class LabelledRecording:
    path: Path
    patient: str
    murmur: bool | None
    abnormal: bool | None
    row: int = field(compare=False)
    site: Site | None = field(default=None, compare=False)
    age_group: AgeGroup | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class LabelledFolder:
    sheet: Path
    recordings: tuple[LabelledRecording, ...]  # in the order of their paths
    unlabelled: tuple[Path, ...]
    notes: tuple[str, ...]  # on rows that name no recording, and on patients who are in doubt
    passed_over: Mapping[Path, str]  # by the search, with the reason

    def study(self) -> Study:
        """The patients as the labels have them."""
        patients: dict[str, list[LabelledRecording]] = {}
        for recording in self.recordings:
            patients.setdefault(recording.patient, []).append(recording)
        return Study(
            [
                PatientFiles(name, name, {r.path: r.site for r in own}, age_group=own[0].age_group)
                for name, own in patients.items()
            ],
            {**dict.fromkeys(self.unlabelled, "no label"), **self.passed_over},
            self.warnings(),
        )

    def warnings(self) -> list[str]:
        """A line for each row and each recording that is left out, and for each doubt."""
        return [*self.notes, *(f"{p}: has no label in {self.sheet.name}" for p in self.unlabelled)]


class _Match(NamedTuple):
    row: LabelRow
    paths: list[Path]
    patient: str


def add_label_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--labels",
        type=Path,
        metavar="SHEET",
        help="a CSV or xlsx file of findings (default: the one in the folder)",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="the CSV file's encoding (default: detected)"
    )


def read_labelled_folder(
    folder: Path,
    sheet: Path | None = None,
    encoding: str | None = None,
    grouping: Grouping | None = None,
) -> LabelledFolder:
    """Join the sheet's rows to the folder's recordings. Any doubt is an error naming its row."""
    grouping = grouping or Grouping()
    study = find_study([folder] * folder.is_dir(), grouping, many=True)
    patients = [patient for patient in study.patients if not patient.files[0].is_dir()]
    if not patients:
        raise StethoError(f"{folder} is not a folder with sound files in it. Check the path.")
    index = NameIndex(folder, patients)
    sheet = sheet or _only_sheet(folder, encoding, index, grouping.sheet)
    paths = sorted(path for path in index.owners if path != sheet)
    try:
        matches = _best_reading(sheet, encoding, index)
        labelled = _join(matches, index)
    except StethoError as error:
        raise StethoError(f"{sheet}: {error}") from None
    except OSError as error:
        raise StethoError(f"{sheet}: {error.strerror}. Check the path.") from None
    unsettled = [index.owners[p] for p, r in labelled.items() if r.patient == index.patient(p)]
    doubts = dict.fromkeys(patient.doubt for patient in unsettled if patient.doubt)
    excluded = NameIndex(folder, [alone(path, None) for path in study.excluded])
    unmatched = (
        f"{sheet.name}: row {row.number}: "
        + (f"no recording is named {row.name!r}" if row.name else "names no recording")
        for row, found, _ in matches
        if not (found or excluded.files(row.name) or excluded.patients(row.name))
    )
    return LabelledFolder(
        sheet=sheet,
        recordings=tuple(labelled[path] for path in paths if path in labelled),
        unlabelled=tuple(path for path in paths if path not in labelled),
        notes=(
            *study.notes,
            *(f'{doubt} Or add a "patient" column.' for doubt in doubts),
            *assumptions(unsettled),
            *unmatched,
        ),
        passed_over={path: why for path, why in study.passed_over.items() if path != sheet},
    )


def _only_sheet(
    folder: Path, encoding: str | None, index: NameIndex, of_patients: Path | None
) -> Path:
    sheets = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in SHEET_SUFFIXES and not path.name.startswith((".", "~$"))
    ]
    for is_likelier in (
        lambda path: path not in index.owners,  # which hold columns of samples
        lambda path: _may_hold_labels(path, encoding),
        lambda path: not (of_patients and path.samefile(of_patients)),
        lambda path: path.name == "REFERENCE.csv" or not is_reference(path),  # and its variants
    ):
        if len(sheets) > 1:
            sheets = list(filter(is_likelier, sheets)) or sheets
    if len(sheets) != 1:
        found = f"several spreadsheets ({_some(p.name for p in sheets)})" if sheets else "no sheet"
        raise StethoError(f"{folder} holds {found}. Name the CSV or xlsx file with --labels.")
    return sheets[0]


def _may_hold_labels(sheet: Path, encoding: str | None) -> bool:
    """False for a table of something else, such as folds or stetho's own results."""
    try:
        tables = next(readings(sheet, encoding))
        return not tables or bool(read_rows(tables, sheet))
    except OwnResults:
        return False
    except (StethoError, OSError):
        return True


def _best_reading(sheet: Path, encoding: str | None, index: NameIndex) -> list[_Match]:
    """A file in a legacy code page does not say which. The names of the recordings settle it."""
    ways: dict[int, list[list[_Match]]] = {}  # by how many rows find a recording
    for tables in readings(sheet, encoding):
        try:
            rows = read_rows(tables, sheet)
        except StethoError:
            if not ways:
                raise
            continue  # it comes of a less likely code page's misspellings
        if matches := [_match(row, index) for row in _fill_down(rows, index)]:
            ways.setdefault(sum(bool(match.paths) for match in matches), []).append(matches)
    if not ways:
        raise StethoError(
            'no labels were found. The sheet needs a header row with "file" or "patient", and '
            '"murmur" or "abnormal", and a row for each recording or patient under it.'
        )
    for best, *others in zip(*ways[max(ways)], strict=False):
        if any(other.paths != best.paths for other in others):
            raise StethoError(
                f"row {best.row.number}: which recording {best.row.name!r} is depends on the "
                "encoding. Save the sheet as CSV UTF-8 or xlsx, or pass --encoding."
            )
    return ways[max(ways)][0]


def _fill_down(rows: list[LabelRow], index: NameIndex) -> list[LabelRow]:
    """A blank patient is the one above, as are blank findings if each patient has them once."""
    continuing = [r for r in rows if r.above and not r.patient and _continues(r, r.above, index)]
    once = not any(row.cells for row in continuing)
    filled = {
        id(row): replace(row, patient=above.patient, cells=above.cells if once else row.cells)
        for row in continuing
        if (above := row.above)
    }
    return [filled.get(id(row), row) for row in rows]


def _continues(row: LabelRow, above: LabelRow, index: NameIndex) -> bool:
    """Unless the files' names show that the two rows are different patients'."""
    if not row.file:
        return bool(row.site)
    files = [index.files(name) for name in (row.file, above.file) if name]
    if len(files) < 2 or any(len(found) != 1 for found in files):
        return True
    own, other = (index.owners[found[0]] for found in files)
    return own is other or not all(any(p.sites.values()) and not p.doubt for p in (own, other))


def _match(row: LabelRow, index: NameIndex) -> _Match:
    files = index.files(row.file) if row.file else []
    if row.patient and (own := index.files(f"{row.patient}/{row.file}") if files else []):
        files = own  # every patient's folder may hold an AV.wav
    elif row.patient and not re.search(r"[/\\]", row.file):
        # A bare AV.wav in another folder is another patient's.
        files = [path for path in files if not index.names_no_patient(path)]
    found = {index.patient(path): files for path in files} or index.patients(row.name)
    if not (found or row.file):
        found = index.patients_spelt_like(row.name)
    # A folder and the run of files inside it, p1/p1_AV.wav, are the same patient.
    outermost = sorted(p for p in found if not any(p.startswith(f"{other}/") for other in found))
    if len(rivals := [*map(str, files)] or outermost) > 1:
        raise StethoError(
            f"row {row.number}: {row.name!r} could be {_some(rivals)}. Add its folder"
            f"{' or its extension' * bool(files)}."
        )
    if not (row.name and outermost):
        return _Match(row, [], "")
    paths = found[outermost[0]]
    if (row.site_only or not files) and (site := read_name(row.site).site):
        paths = [path for path in paths if index.owners[path].sites[path] == site]
    return _Match(row, paths, row.patient or outermost[0])


def _join(matches: list[_Match], index: NameIndex) -> dict[Path, LabelledRecording]:
    labelled: dict[Path, LabelledRecording] = {}
    spellings: dict[str, str] = {}  # "P1" and "p1" must not be held back from each other
    for row, paths, patient in matches:
        if not (paths and (said := row.answers())):
            continue
        patient = spellings.setdefault(patient.casefold(), patient)
        label = patient, said.get("murmur"), said.get("abnormal")
        for path in paths:
            owner = index.owners[path]
            new = LabelledRecording(path, *label, row.number, owner.sites[path], owner.age_group)
            if (earlier := labelled.setdefault(path, new)) != new:
                whole = any(not r.file for r, *_ in matches if r.number in (new.row, earlier.row))
                hint = " A row with no file labels all of its patient's recordings." * whole
                raise StethoError(
                    f"row {row.number}: disagrees with row {earlier.row} about {path.name}. "
                    f"Correct or remove one.{hint}"
                )
    if not labelled:
        lost = (f"row {row.number}: {row.name!r}" for row, paths, _ in matches if not paths)
        raise StethoError(
            f"no row gives a label to a recording in the folder ({next(lost, 'all are empty')}). "
            "Check the folder, and the names in the sheet."
        )
    return labelled


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    return " or ".join(listed[:3]) + (f" or {len(listed) - 3} more" if len(listed) > 3 else "")
