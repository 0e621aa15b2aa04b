"""Finds the header in a label spreadsheet, and reads what each row says."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from stetho.errors import StethoError
from stetho_tools.datasets.label_answers import (
    AnswerColumn,
    codes_in,
    contradicts_the_usual,
    read_legend,
)
from stetho_tools.datasets.label_headings import Columns, UnusableHeader, column_of, find_columns
from stetho_tools.datasets.sheets import Row, Table

_MAX_HEADER_ROW = 50  # not counting empty rows


@dataclass(frozen=True, slots=True)
class LabelRow:
    """The cells of one row. They are read as answers only once the row has found a recording."""

    number: int
    file: str  # empty if the row labels all of a patient's recordings
    patient: str
    site: str
    cells: tuple[tuple[AnswerColumn, str], ...]
    above: "LabelRow | None" = None  # if its patient is blank, the last row that named one

    @property
    def is_blank(self) -> bool:
        return not any(cell for _, cell in self.cells)

    def answers(self) -> tuple[bool | None, bool | None] | None:
        """Murmur and abnormal, or None if the row says nothing. An unknown murmur is an answer."""
        said = {column.question: column.answer(self.number, cell) for column, cell in self.cells}
        unknown = any(c.question == "murmur" and c.is_unknown(cell) for c, cell in self.cells)
        if set(said.values()) == {None} and not unknown:
            return None
        return said.get("murmur"), said.get("abnormal")


def read_rows(table: Table, *, is_reference: bool = False) -> list[LabelRow] | None:
    """The rows under the header, or None if the table has no header that names labels.

    `is_reference` says that the file is named as PhysioNet names its labels, which have no header.
    """
    nearly = None
    for index, header in enumerate(table.rows[:_MAX_HEADER_ROW]):
        body = [row for row in table.rows[index + 1 :] if row[1] != header[1]]
        try:
            columns = find_columns(header, body)
        except UnusableHeader as error:
            nearly, columns = nearly or error, None
        if columns:
            if table.open_quote:
                raise StethoError(
                    f'row {table.open_quote}: a " is never closed. Close or remove it.'
                )
            _check_codes(table.rows[:index], body, columns)
            return list(_rows(body, columns))
    if nearly:
        raise nearly
    codes = codes_in(column_of(table.rows, 1))
    narrow = all(len(cells) <= 3 for _, cells in table.rows)
    if narrow and codes and codes <= {"-1", "1"} and (is_reference or "-1" in codes):
        return list(_rows(table.rows, Columns((0,), None, None, ((1, AnswerColumn("abnormal")),))))
    return None


def _check_codes(titles: list[Row], body: list[Row], columns: Columns) -> None:
    """Numbers mean the usual thing only if nothing in the sheet says otherwise."""
    for index, column in columns.answers:
        cells = column_of(body, index)
        codes = codes_in(cells)
        if column.legend or not codes & {"0", "1"}:
            continue
        if column.question == "abnormal" and codes >= {"-1", "0"}:
            number = next(
                n for (n, _), c in zip(body, cells, strict=True) if codes_in([c]) == {"0"}
            )
            raise StethoError(
                f"row {number}: 'abnormal' has both 0 and -1, and either could mean normal. Add a "
                'legend to the heading, like "abnormal (1 = yes, -1 = no, 0 = unknown)".'
            )
        notes = [row for row in body if any("=" in cell for cell in row[1])]
        for number, note in titles + notes:
            if contradicts_the_usual(read_legend(", ".join(note))):
                raise StethoError(
                    f"row {number}: this legend changes what 0 and 1 mean. Move it into the "
                    f'heading of its column, like "{column.question} (0 = yes, 1 = no)".'
                )


def _rows(body: list[Row], columns: Columns) -> Iterator[LabelRow]:
    above = None
    for number, cells in body:
        text = dict(enumerate(cells))
        patient, site = (
            "" if i is None else text.get(i, "") for i in (columns.patient, columns.site)
        )
        answers = tuple((column, text.get(index, "")) for index, column in columns.answers)
        row = LabelRow(number, "", patient, site, answers, None if patient else above)
        files = list(filter(None, map(text.get, columns.files))) or [""]
        yield from (replace(row, file=file) for file in files)
        if patient:
            above = replace(row, file=files[0])
