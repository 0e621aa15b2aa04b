"""Whose each file is, as the user states it: by a pattern of names, or in a sheet."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stetho import sheets, vocabulary
from stetho.audio.files.finding import SUFFIXES
from stetho.audio.files.reading import library
from stetho.errors import StethoError
from stetho.grouping.names import path_key, read_name, tails
from stetho.result import AgeGroup, Site
from stetho.sheets import plain
from stetho.sheets.vocabulary import RECORDINGS

_SITE = "|".join(sorted({*vocabulary.SITE_WORDS, *vocabulary.OTHER_PLACES}, key=len, reverse=True))
_WORDS = sheets.Vocabulary(RECORDINGS)
_FIELDS = ("file", "patient", "site", "age")
_AGE_WORDS: dict[AgeGroup, str] = {
    "infant": "infant neonate newborn baby lactente lactante bebe nourrisson",
    "child": "child adolescent adolescente crianca nino nina enfant",
    "adult": "adult adulto adulta adulte",
}
_A_YEAR = {r"y\w*|an\w*": 1, r"m|mo\w*|mes\w*": 12, r"w\w*|sem\w*": 52, r"d\w*|j\w*": 365}
_BLANKS = ("", "-", "?", "na", "n/a", "nan", "none", "null", "unknown")


@dataclass(frozen=True, slots=True)
class Statement:
    patient: str  # empty if it is left to the names
    site: Site | None = None
    age_group: AgeGroup | None = None


class Pattern:
    """Such as `{patient}_{site}_*`. It is matched against the end of a path."""

    def __init__(self, text: str) -> None:
        self.text = text
        text = unicodedata.normalize("NFC", text).replace("\\", "/")
        self._fields = re.findall(r"\{(\w*)\}", text)
        if "patient" not in self._fields:
            raise StethoError(f"{text!r} needs {{patient}}, as in '{{patient}}_{{site}}_*'")
        self.depth = text.count("/") + 1
        # A patient's id may hold the separator, so a site that is known is looked for first.
        self._forms = [self._compile(text, site) for site in (rf"(?:{_SITE})(?![a-z])", "[^/]+?")]

    def read(self, path: Path) -> Statement | None:
        folders = path.absolute().parts[-self.depth : -1]
        names = [
            unicodedata.normalize("NFC", "/".join((*folders, n))) for n in (path.stem, path.name)
        ]
        matches = (form.fullmatch(name) for form in self._forms for name in names)
        if not (found := next(filter(None, matches), None)):
            return None
        pairs = list(zip(self._fields, found.groups(), strict=True))
        patient = "_".join(dict.fromkeys(text for field, text in pairs if field == "patient"))
        said = dict(pairs)
        return Statement(
            patient, read_name(said.get("site", "")).site, _age(said.get("age", ""), "")
        )

    @staticmethod
    def _compile(text: str, site: str) -> re.Pattern[str]:
        open_ended = re.search(r"[-_ ]\*$", text)  # 017_AV fits as well as 017_AV_2
        wild = {"*": "[^/]*?", "?": "[^/]", "{site}": f"({site})"}
        pieces = re.findall(r"\{\w*\}|.", re.sub(r"\*+", "*", text[:-2] if open_ended else text))
        form = "".join(wild.get(p) or ("([^/]+?)" if p[1:] else re.escape(p)) for p in pieces)
        return re.compile(form + "(?:[-_ ][^/]*)?" * bool(open_ended), re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class StatedFiles:
    files: dict[Path, Statement]
    ages: dict[str, AgeGroup]  # by `patient_key`
    absent: list[tuple[int, str, str]]  # the row, the file and the patient, where no file fits


def patient_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_sheet(path: Path, files: Sequence[Path], encoding: str | None = None) -> StatedFiles:
    """Columns of file, patient, site and age. Any doubt is an error that names its row."""
    index: defaultdict[str, list[Path]] = defaultdict(list)
    for file in files:
        whole = file.absolute()
        for name in {whole, whole.with_suffix(""), whole.parent}:
            for tail in tails(name.as_posix()):
                index[tail + "/" * (name == whole.parent)].append(file)
    try:
        if path.suffix.lower() == ".xlsx":
            library("openpyxl", "an Excel workbook")
        # A file in a legacy code page does not say which. The names of the recordings settle it.
        ways = sheets.readings(path, encoding)
        found = [rows for tables in ways if (rows := _records(tables))]
        if not found:
            raise StethoError(
                'it needs a heading row with two or more of "file", "patient", "site" and "age", '
                "and a row for each recording under it."
            )
        best = max(found, key=lambda rows: sum(bool(_find(row, index)) for _, row in rows))
        return _sheet(best, index)
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from None
    except OSError as error:
        raise StethoError(f"{path}: {error.strerror}. Check the path.") from None


def _records(tables: list[sheets.Table]) -> list[tuple[int, dict[str, str]]]:
    """The rows under the first header, by column. `age_unit` is the age's own heading."""
    for sheet in (s for s in sheets.find_sheets(tables, _WORDS, _is_header) if s.rows):
        columns = {field: column for field in _FIELDS if (column := sheet.only(field))}
        age = plain(columns["age"].heading) if "age" in columns else ""
        unit = {"age_unit": " ".join(re.findall("[a-z]+", age))}
        return [
            (number, unit | {field: sheets.cell(row, c) for field, c in columns.items()})
            for number, row in sheet.rows
        ]
    return []


def _is_header(sheet: sheets.Sheet) -> bool:
    sheet.fall_back("patient", (c for c in sheet.columns if c.name.strip() == "id"))
    sheet.fall_back("age", (c for c in sheet.columns if re.match(r"(age|idade|edad)\b", c.name)))
    held = {column.holds for column in sheet.holding(*_FIELDS)}
    return len(held) >= 2 and bool(held & {"file", "patient"})


def _sheet(rows: list[tuple[int, dict[str, str]]], index: dict[str, list[Path]]) -> StatedFiles:
    sheet = StatedFiles({}, {}, [])
    for number, row in rows:
        patient, name, place = (row.get(field, "") for field in ("patient", "file", "site"))
        site = read_name(place)
        try:
            age = _age(row.get("age", ""), row.get("age_unit", ""))
            if not site.placed and plain(place) not in (*_BLANKS, "other"):
                raise StethoError(f"{place!r} is no chest site. Write AV, PV, TV, MV or nothing.")
            if name and "patient" in row and not patient:
                raise StethoError(f"{name!r} has no patient. Fill it in, or remove the row.")
            if patient and age and sheet.ages.setdefault(patient_key(patient), age) != age:
                raise StethoError(
                    f"another row puts {patient!r} in another age group. Correct one."
                )
            if name and not (found := _find(row, index)):
                sheet.absent.append((number, name, patient))
            elif name and len({file.parent for file in found}) > 1:
                raise StethoError(f"{name!r} could be {found[0]} or {found[-1]}. Add its folder.")
            for file in found if name else ():
                earlier = sheet.files.setdefault(file, Statement(patient, site.site, age))
                if patient_key(earlier.patient) != patient_key(patient):
                    raise StethoError(
                        f"another row gives {name!r} to {earlier.patient!r}. Remove one."
                    )
        except StethoError as error:
            raise StethoError(f"row {number}: {error}") from None
    return sheet


def _find(row: dict[str, str], index: dict[str, list[Path]]) -> list[Path]:
    """The file that a row names, with or without folders and extension, or a folder's files."""
    name = row.get("file", "").replace("\\", "/").removeprefix("./").rstrip("/")
    ends = tails(name)
    # Folders from another computer are dropped, down to the one that holds the file.
    elsewhere = ends[1:-1] + ends[-1:] if re.match(r"/|\.\.|\w:", name) else []
    for tail in (path_key(f"{row.get('patient')}/{name}"), ends[0], *elsewhere):
        stem, dot, suffix = tail.rpartition(".")
        converted = path_key(stem) if dot + suffix in SUFFIXES else tail
        if name and (found := index.get(tail) or index.get(converted) or index.get(f"{tail}/")):
            return found
    return []


def _age(text: str, heading: str) -> AgeGroup | None:
    """From a word, or a number of years unless it or its heading gives another unit."""
    if (said := plain(text)) in _BLANKS:
        return None
    for group, words in _AGE_WORDS.items():
        if said.split()[-1] in words.split():
            return group
    if found := re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?) ?([a-z]*)\.?(?: ?\d+ ?m[a-z]*)?", said):
        unit = found[2] or heading.rpartition(" ")[2]
        parts = next((n for words, n in _A_YEAR.items() if re.fullmatch(words, unit)), None)
        years = float(found[1].replace(",", ".")) / (parts or 1)
        if years < 125 and (parts or not found[2]):
            return "infant" if years < 1 else "child" if years < 16 else "adult"
    raise StethoError(f"{text!r} is no age. Write years, '8 months', infant, child or adult.")
