"""Finds a table's header, and says what its columns hold and what their codes stand for."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from stetho.errors import StethoError
from stetho.sheets.files import Row, Table, plain
from stetho.sheets.legends import code_of, reversing_row, split_heading
from stetho.sheets.vocabulary import Vocabulary

_MAX_HEADER_ROW = 50  # not counting empty rows
_FORM_PATH = re.compile(r"\w+([-/:.]\w+)+")  # a form's export puts groups before a field's name
_FORM_IDS = frozenset({"KEY", "SubmissionDate", "ReviewState", "meta-instanceID", "_uuid"})


class Sheet:
    """A table, with its row at `place` taken for the header. `tabs` may hold notes on it."""

    def __init__(
        self, table: Table, place: int, vocabulary: Vocabulary, tabs: Sequence[Table] = ()
    ) -> None:
        self.table, self.place, self.vocabulary, self.tabs = table, place, vocabulary, tabs
        self.number, self.headings = table.rows[place]
        paths = sum(bool(_FORM_PATH.fullmatch(heading)) for heading in self.headings)
        self.is_form = paths > 1 or not _FORM_IDS.isdisjoint(self.headings)
        self.columns = [Column(self, *pair) for pair in enumerate(self.headings)]

    @cached_property
    def rows(self) -> list[Row]:
        """Under the header, without its own repeats, as on each printed page."""
        return [row for row in self.table.rows[self.place + 1 :] if row[1] != self.headings]

    def holding(self, *keys: str) -> list["Column"]:
        return [column for column in self.columns if column.holds in keys]

    def fall_back(self, key: str, columns: Iterable["Column"]) -> None:
        """These hold `key`, if no heading says that another column does."""
        for column in () if self.holding(key) else list(columns):
            column.holds = key

    def only(self, key: str) -> "Column | None":
        """The column that is read. A more exact heading comes before a weak one."""
        best = [column for column in self.holding(key) if not column.weak] or self.holding(key)
        if len(best) > 1:
            name = self.vocabulary.tables["heading"].get(key, {}).get("en", key)
            raise StethoError(
                f"row {self.number}: both {best[0].heading!r} and {best[1].heading!r} could be "
                f"the {name!r} column. Rename or remove one."
            )
        return best[0] if best else None

    def notes(self) -> Iterator[tuple[str, list[Row]]]:
        """The places where a legend may stand outside the headings, and the cells there."""
        named = "".join("x" if heading else " " for heading in self.headings)
        margin = f"{named} ".find("x ") + 1
        beside = [
            (number, [text for i, text in enumerate(row) if i >= margin or "=" in text])
            for number, row in self.rows
        ]
        above = [*self.table.rows[: self.place], (self.number, self.headings[margin:])]
        yield "row {}", above + beside
        for tab in self.tabs:
            if tab.tab and tab.tab != self.table.tab:
                yield f"tab {tab.tab!r}, row {{}}", tab.rows
        yield "a cell's comment", [(0, text.split("\n")) for text in self.table.comments]


class Column:
    def __init__(self, sheet: Sheet, index: int, heading: str) -> None:
        self.sheet, self.index, self.heading = sheet, index, heading
        # The name is in lower case, without a legend or unit. An unclear legend is None.
        self.name, self.legend = split_heading(_spaced(heading))
        names = [heading] if sheet.vocabulary.meaning("heading", heading) else []
        if sheet.is_form and _FORM_PATH.fullmatch(heading):
            fields = (heading[mark.end() :] for mark in re.finditer("[-/:.]", heading))
            names += [self.name] * (":" not in heading) + [plain(_spaced(f)) for f in fields]
        else:
            names.append(self.name)
        # `holds` is a key under the vocabulary's [heading], or empty.
        meanings = filter(None, map(sheet.vocabulary.heading, names))
        self.holds, self.weak = next(meanings, ("", False))

    @cached_property
    def cells(self) -> list[str]:
        return [cell(row, self) for _, row in self.sheet.rows]

    def decoded(self, text: str) -> str:
        """Under "Sex (1 = F, 2 = M)", a 2 is an "m". An error's message follows the cell's text."""
        code, legend = code_of(text), self.legend or {}
        if code in legend or not re.fullmatch(r"-?\d{1,2}", code):
            return legend.get(code, text)
        if self.legend is None:
            raise StethoError("needs a clear legend in its heading, like (1 = yes, 2 = no).")
        if {code, *legend} == {"0", "1"}:  # "(1 = present)" says what 0 is too
            [other] = legend.values()
            if (said := self.sheet.vocabulary.yes_or_no(other, self.holds)) is not None:
                return "no" if said else "yes"
        if legend:
            raise StethoError("is not in the heading's legend. Add it there.")
        if code in ("0", "1") and self._reversed_at:
            raise StethoError(
                f"is in doubt. See {self._reversed_at}: this legend changes what 0 and 1 mean. "
                f'Move it into the heading of its column, like "{self.heading} (0 = yes, 1 = no)".'
            )
        return code

    @cached_property
    def _reversed_at(self) -> str | None:
        def says(word: str) -> bool | None:  # a note may be meant for every question in the sheet
            return self.sheet.vocabulary.yes_or_no(word, self.holds, *self.sheet.vocabulary.tables)

        for place, rows in self.sheet.notes():
            if (number := reversing_row(rows, says)) is not None:
                return place.replace("{}", str(number))
        return None


def find_sheets(
    tables: Sequence[Table], vocabulary: Vocabulary, is_header: Callable[[Sheet], object]
) -> list[Sheet]:
    """Each of a reading's tabs that has a header. A title or notes may stand above it."""
    found = []
    for table in tables:
        places = range(min(len(table.rows), _MAX_HEADER_ROW))
        sheets = (Sheet(table, place, vocabulary, tables) for place in places)
        if sheet := next(filter(is_header, sheets), None):
            found.append(sheet)
    if found and not found[0].table.tab:  # a table for each separator: the right one splits best
        found = [max(found, key=lambda sheet: sum(bool(c.holds) for c in sheet.columns))]
    if row := next(filter(None, (sheet.table.open_quote for sheet in found)), None):
        raise StethoError(f'row {row}: a " is never closed. Close or remove it.')
    return found


def cell(row: Sequence[str], column: Column | None) -> str:
    return row[column.index] if column and column.index < len(row) else ""


def _spaced(heading: str) -> str:
    """ "FileName" and "file_name" are "file name"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)
