"""What the columns and rows of a label sheet say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, takewhile
from pathlib import Path

from stetho.errors import StethoError
from stetho.grouping.names import read_name
from stetho.sheets import Column, Sheet, Table, Vocabulary, cell, find_sheets, plain
from stetho.sheets.legends import code_of, read_legend
from stetho.sheets.vocabulary import RECORDINGS
from stetho.vocabulary import words

LABELS = Vocabulary(RECORDINGS, Path(__file__).with_name("label_words.toml"))
_QUESTIONS = ("murmur", "abnormal", "normal")
_VAGUE_NAMES = ("id", "name", "nome", "nombre", "nom", "code", "codigo", "exam")  # best first
_LESIONS = {"as", "ar", "mr", "ms"}  # BMD-HS has these columns, and N for none of them
# Columns of stetho's own tables that would pass for labels or for names of recordings.
_OWN_COLUMNS = ("murmur", "abnormal", "finding", "audio", "files", "site")
# Several of these, spelt just so, show such a table even after its verdicts have been deleted.
_OWN_FIELDS = words("duration_s model reason grade timing heart_rate_bpm irregular quality")
# A murmur that is described is present: "systolic", "yes (2/6)". But "murmur (-)" is not.
_DESCRIBED = re.compile(
    r"(?:(?:yes|sim|si|oui|presente?|murmur|sopro|soplo|souffle|soft|loud|grade|grau|grado"
    r"|(?:holo|pan)?(?:s[iy]s|dias)toli(?:c|co|que)|[1-6]/6)(?:[ ,;:()]|-(?= ?\w))*)+"
)
# Each of these signs is an answer only in a column that also has the other: O may be a mistyped 0.
_PAIRS = (("o", "n"), ("p", "a"), ("v", "f"), ("+", "-"))


class OwnResults(StethoError):
    """The only findings in the table are stetho's."""


@dataclass(frozen=True, slots=True)
class LabelRow:
    """The cells of one row. They are read as answers only once the row has found a recording."""

    number: int
    file: str  # empty if the row labels all of a patient's recordings
    patient: str
    site: str
    cells: dict[Column, str]  # those that are filled
    above: "LabelRow | None" = None  # the last row before it that named a patient
    site_only: bool = False  # even a file that it names is labelled only if it is of `site`

    @property
    def name(self) -> str:
        return self.file or self.patient

    def answers(self) -> dict[str, bool | None]:
        """To "murmur" and "abnormal", where it gives one. An unknown murmur is an answer."""
        found: dict[str, bool | None] = {}
        for column, text in self.cells.items():
            try:
                found |= _answer(column, text)
            except StethoError as error:
                raise StethoError(f"row {self.number}: {text[:40]!r} {error}") from None
        return found


def _answer(column: Column, text: str) -> dict[str, bool | None]:
    word, question = column.decoded(text), column.holds
    if (nothing := LABELS.exact("cell", word)) in ("blank", "unknown"):
        return {"murmur": None} if (question, nothing) == ("murmur", "unknown") else {}
    if (said := LABELS.yes_or_no(word, question)) is not None:
        return {"abnormal": not said} if question == "normal" else {question: said}
    if question == "murmur" and _DESCRIBED.fullmatch(plain(word)):
        return {"murmur": True}
    meaning = f"(the heading calls {word!r}) " if column.legend and word != text else ""
    raise StethoError(
        f"{meaning}is not an answer to {question!r}. Write yes or no, 1 or 0, present or absent, "
        "or unknown; or leave the cell empty."
    )


def is_reference(path: Path) -> bool:
    """Whether it is named as PhysioNet names its labels, which have no header."""
    return path.name.upper().startswith("REFERENCE")


def read_rows(tables: list[Table], path: Path) -> list[LabelRow]:
    """Empty if there are no labels."""
    sheets = [sheet for sheet in find_sheets(tables, LABELS, _has_labels) if sheet.rows]
    if len(sheets) > 1:
        raise StethoError(
            f"the tabs {sheets[0].table.tab!r} and {sheets[1].table.tab!r} both hold labels. Put "
            "them on one tab, or hide the other."
        )
    if sheets:
        return list(_rows(_with_subheadings(sheets[0])))
    for sheet in find_sheets(tables, LABELS, lambda s: _has_labels(s, "own", "vague")):
        if sheet.holding("own"):
            raise OwnResults(
                f"row {sheet.number}: these are stetho's own results, and a model cannot be scored "
                'against itself. Add a column "confirmed murmur" or "confirmed abnormal".'
            )
        for column in sheet.holding("vague"):
            raise StethoError(
                f"row {sheet.number}: the column {column.heading!r} could mean a murmur or an "
                'abnormal heart. Rename it "murmur" or "abnormal".'
            )
    for table in (table for table in tables if all(len(row) <= 3 for _, row in table.rows)):
        sheet = Sheet(Table([(0, ["file", "abnormal"]), *table.rows]), 0, LABELS)
        codes = _codes(sheet.columns[1])
        if codes and codes <= {"-1", "1"} and (is_reference(path) or "-1" in codes):
            return list(_rows(sheet))
    return []


def _has_labels(sheet: Sheet, *nearly: str) -> bool:
    """It also settles the columns whose headings alone do not say what they hold."""
    own = _mark_own_results(sheet)

    def named(*wanted: str) -> list[Column]:
        return [column for column in sheet.columns if LABELS.words_in(column.name) == set(wanted)]

    if not sheet.holding("patient"):
        names = [column for word in _VAGUE_NAMES for column in named(word)]
        sheet.fall_back("file", names[:1] if own else names)
    if not sheet.holding("file", "patient"):
        return False
    if {word for column in sheet.columns for word in LABELS.words_in(column.name)} >= _LESIONS:
        sheet.fall_back("normal", named("n"))
    for column in named("normal", "abnormal"):
        column.holds = "vague"
    for question in ("murmur", "abnormal"):
        sheet.fall_back(question, (c for c in sheet.holding("vague") if _asks(c) == [question]))
    sheet.fall_back("murmur", filter(_murmur_site, sheet.columns))
    return bool(sheet.holding(*_QUESTIONS, *nearly))


def _asks(column: Column) -> list[str]:
    """The questions whose own words are all that a column holds."""
    said = {*column.legend.values()} if column.legend else _codes(column)
    said = {word for word in said if LABELS.exact("cell", word) != "unknown"}
    return [q for q in ("murmur", "abnormal") if all(LABELS.exact(q, word) for word in said)]


def _codes(column: Column) -> set[str]:
    texts = {*column.cells}
    return {code_of(t) for t in texts if LABELS.exact("cell", t) not in ("blank", "unknown")}


def _murmur_site(column: Column) -> str | None:
    """The site in a heading such as "murmur at the apex"."""
    name = read_name(column.name)
    rest = {*name.before.words, *name.after.words} - {"no", "en", "au", "in"}
    negated = "no" in name.before.words[:1]  # English "no murmur", not Portuguese "sopro no ápice"
    is_murmur = LABELS.heading(" ".join(rest)) == ("murmur", False) and all(map(str.isalpha, rest))
    return name.site if is_murmur and not negated else None


def _mark_own_results(sheet: Sheet) -> bool:
    """The columns that an export or `analyze --csv` wrote, if this is such a table."""
    names = [re.sub(r"\W+", "_", heading.lower()) for heading in sheet.headings]
    verdicts = sheet.columns[names.index("verdict")].cells if "verdict" in names else []
    scores = {"murmur_score", "abnormal_score", "referred_for"}.intersection(names)
    fields = _OWN_FIELDS.intersection(sheet.headings)
    remains = len(fields) >= 3 and any("_" in name for name in fields)
    if scores or remains or {"refer", "no_finding", "retry"}.intersection(verdicts):
        for name in _OWN_COLUMNS:
            # Beside a user's column of the same name, stetho's is the one before its score.
            same = [i for i, other in enumerate(names) if other == name]
            for index in [i for i in same if names[i + 1 : i + 2] == [f"{name}_score"]] or same[:1]:
                sheet.columns[index].holds = "own"
    return bool(sheet.holding("own"))


def _with_subheadings(sheet: Sheet) -> Sheet:
    """One header from two rows, if "murmur" stands over a column for each site."""
    if any(c.cells[0] not in ("", c.heading) for c in sheet.holding("file", "patient")):
        return sheet
    number, second = sheet.rows[0]
    headings, below = [*sheet.headings, *[""] * len(second)], dict(enumerate(second))
    for column in (c for c in sheet.holding(*_QUESTIONS) if not _murmur_site(c)):
        spanned = takewhile(lambda i: below.get(i) and not headings[i], count(column.index + 1))
        under = {index: below.get(index, "") for index in (column.index, *spanned)}
        if column.holds == "murmur" and all(read_name(text).site for text in under.values()):
            for index, text in under.items():
                headings[index] = f"{text} {column.heading}"
        elif len(under) > 1 and not read_legend(", ".join(under.values())):
            raise StethoError(
                f"row {number}: {column.heading!r} stands over several columns. Give the answer in "
                'one column, or in one for each site, like "murmur AV" and "murmur MV".'
            )
    rows = [(sheet.number, headings), *(row for row in sheet.rows if row[1] != second)]
    table = replace(sheet.table, rows=sheet.table.rows[: sheet.place] + rows)
    joined = Sheet(table, sheet.place, LABELS, sheet.tabs)
    changed = headings[: len(sheet.headings)] != sheet.headings
    return joined if changed and _has_labels(joined) else sheet


def _rows(sheet: Sheet) -> Iterator[LabelRow]:
    if not all(column.heading[-1:].isdecimal() for column in sheet.holding("file")):
        sheet.only("file")  # there may be several only if numbered: recording_1, recording_2
    by_site = {c: site for c in sheet.holding("murmur") if (site := _murmur_site(c))}
    murmur = None if by_site else sheet.only("murmur")
    asked = list(filter(None, (murmur, sheet.only("abnormal") or sheet.only("normal"))))
    for column in (*asked, *by_site):
        _settle_legend(column)
    patients, sites = sheet.only("patient"), next(iter(sheet.holding("site")), None)
    above = None
    for number, row in sheet.rows:
        patient = cell(row, patients)
        if LABELS.exact("patient", patient) == "nobody":
            patient, above = "", None
        elif LABELS.exact("cell", patient) == "ditto":
            patient = ""
        files = list(filter(None, (cell(row, c) for c in sheet.holding("file")))) or [""]
        said = {column: text for column in asked if (text := cell(row, column))}
        whole = LabelRow(number, files[0], patient, cell(row, sites), said, above)
        at_sites = [
            replace(whole, site=site, cells=said | {column: cell(row, column)}, site_only=True)
            for column, site in by_site.items()
            if said or cell(row, column)
        ]
        for each in at_sites or [whole]:
            yield from (replace(each, file=file) for file in files)
        above = whole if patient else above


def _settle_legend(column: Column) -> None:
    if column.legend is None:
        raise StethoError(
            f"row {column.sheet.number}: the legend in {column.heading!r} is unclear. Write it "
            f'like "{column.holds} (1 = yes, 0 = no)".'
        )
    codes = _codes(column)
    if not column.legend and column.holds != "murmur" and codes >= {"-1", "0"}:
        number = next(n for n, row in column.sheet.rows if code_of(cell(row, column)) == "0")
        raise StethoError(
            f"row {number}: {column.heading!r} has both 0 and -1, and either could mean normal. "
            'Add a legend to the heading, like "abnormal (1 = yes, -1 = no, 0 = unknown)".'
        )
    implied = ({yes: "yes", no: "no"} for yes, no in _PAIRS if codes == {yes, no})
    column.legend = column.legend or next(implied, {})
