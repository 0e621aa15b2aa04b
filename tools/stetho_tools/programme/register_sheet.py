"""Finds the register's columns in a spreadsheet, and gives the text of its rows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from stetho.errors import StethoError
from stetho.sheets import Column, Sheet, cell, find_sheets, readings
from stetho_tools.programme.codes import looks_like_code
from stetho_tools.programme.entries import REGISTER_FIELDS, RegisterField
from stetho_tools.programme.facts import PENDING
from stetho_tools.programme.intake import Intake
from stetho_tools.programme.vocabulary import REGISTER, meaning, printable, written

_GUARD = re.compile(r"(^|[,;])'(?=[ \"]*[-=+@])")  # stetho's CSV puts it before a formula
_SAMPLE = 50  # rows, which are enough to tell a column of codes


@dataclass(frozen=True, slots=True)
class TypedRow:
    place: str  # such as "row 7", with the tab if there are several
    code: str
    cells: dict[RegisterField, str]
    columns: dict[RegisterField, Column]  # a heading may hold a unit or a legend
    unread: tuple[tuple[str, str], ...] = ()  # the heading and text of its other cells
    # Of a form's submission:
    submission: str = ""  # its id
    time: str = ""  # ISO 8601, UTC
    rejected: bool = False
    queried: str = ""  # its review state, if that is neither a rejection nor plainly in order


def read_rows(path: Path, encoding: str | None, intake: Intake) -> list[TypedRow]:
    """The intake is told of whatever is left out."""
    ways = readings(path, encoding)
    tables = next(ways)
    if not (sheets := find_sheets(tables, REGISTER, _code_column)):
        names = ", ".join(written("heading", name) for name in REGISTER_FIELDS)
        raise StethoError(
            f"it has no row of headings with Code and at least one of: {names}. "
            "`stetho-tools register` writes a sheet to fill."
        )
    rows = [row for sheet in sheets for row in _rows(sheet, len(sheets) > 1, intake.unread)]
    rows.sort(key=lambda row: row.time)  # ODK Central puts the newest submission first
    read = {sheet.table.tab for sheet in sheets}
    if skipped := [repr(table.tab) for table in tables if table.rows and table.tab not in read]:
        intake.warnings.append(f"these tabs hold no register: {', '.join(skipped)}.")
    if rejected := [row.place for row in rows if row.rejected]:
        intake.warnings.append(f"rejected submissions were left out: {first_few(rejected)}.")
    typed = (row.cells.get(name, "") for row in rows for name in ("clinic", "worker"))
    if next(ways, None) is not None and (name := next((n for n in typed if not n.isascii()), "")):
        intake.warnings.append(
            f"the file does not say how its letters are stored. If {name!r} is misspelt, merge it "
            "again with --correct and --encoding, or save it as xlsx."
        )
    return rows


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + " and others" * (len(names) > 5)


def _code_column(sheet: Sheet) -> Column | None:
    """The codes tell their own column, whatever it is called. None if this is no header."""
    if any(map(looks_like_code, sheet.headings)) or not sheet.holding(*REGISTER_FIELDS):
        return None
    columns = sheet.holding("code") or [c for c in sheet.columns if c.holds != "same_as"]
    codes = {c: sum(map(looks_like_code, c.cells[:_SAMPLE])) for c in columns}
    likely = (column for column in columns if codes[column] or column.holds == "code")
    return max(likely, key=codes.__getitem__, default=None)


def _rows(sheet: Sheet, name_tab: bool, unread_headings: list[str]) -> Iterator[TypedRow]:
    if code := _code_column(sheet):
        code.holds = "code"
    for second in sorted(sheet.holding("outcome"), key=lambda column: column.weak)[1:]:
        second.holds = ""  # it is watched, like any column that is not read
    columns = {name: column for name in REGISTER_FIELDS if (column := sheet.only(name))}
    form = {name: c for c in sheet.columns if (name := meaning("form", c.heading))}
    others = {
        column: printable(column.heading)[:40]
        for column in sheet.holding("", *REGISTER_FIELDS)
        if column.heading and column not in columns.values() and not meaning("form", column.heading)
    }
    unread_headings += [h for h in dict.fromkeys(others.values()) if h not in unread_headings]
    # A column that never varies, such as a programme's name "RHD", says nothing of one patient.
    watched = [column for column in others if len(sheet.rows) < 4 or len({*column.cells}) > 1]
    texts: dict[RegisterField, str] = {}
    for number, row in sheet.rows:
        for name, column in columns.items():
            text = _text(row, column)
            texts[name] = texts.get(name, "") if REGISTER.exact("cell", text) == "ditto" else text
        state = _text(row, form.get("state"))[:40]
        yield TypedRow(
            place=f"{sheet.table.tab}, " * name_tab + f"row {number}",
            code=_text(row, code),
            cells={name: text for name, text in texts.items() if not _is_empty(name, text)},
            columns=columns,
            unread=tuple((others[column], _text(row, column)) for column in watched),
            submission=_text(row, form.get("id"))[:60],
            time=_utc(cell(row, form.get("time"))),
            rejected=meaning("review_state", state) == "rejected",
            queried="" if meaning("review_state", state) else state,
        )


def _text(row: list[str], column: Column | None) -> str:
    return _GUARD.sub(r"\1", printable(cell(row, column)))


def _utc(time: str) -> str:
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(time).astimezone(UTC).isoformat()
    return ""


def _is_empty(name: RegisterField, text: str) -> bool:
    if name in ("finding", "echo") and text in ("+", "?"):
        return False
    if name == "echo" and meaning("echo", text) == PENDING:
        return False
    if name == "outcome" and (meaning("word", text) == "going_on" or meaning("result", text)):
        return True
    return meaning("cell", text) == "blank" or meaning("word", text) == "empty"
