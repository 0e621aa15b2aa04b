"""Turns the rows of a register into entries, and says what it could not take."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from stetho_tools.programme.codes import CodeError, looks_like_code
from stetho_tools.programme.dates import Order
from stetho_tools.programme.entries import Entry, RegisterField, entry_id
from stetho_tools.programme.facts import PENDING, Facts, comparable
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.register_columns import CellReader, Matched
from stetho_tools.programme.register_sheet import Sheet, TypedRow, read_sheet
from stetho_tools.programme.register_values import CellError
from stetho_tools.programme.vocabulary import printable, spelt, split_list, written

_NEIGHBOURS = 2  # rows above and below


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    encoding: str | None = None
    order: Order | None = None
    clinic: str | None = None  # for the rows that name none
    correct: bool = False  # the sheet's values replace those that disagree with them


@dataclass(slots=True)
class Intake:
    entries: list[Entry] = field(default_factory=list)  # new ones only
    problems: list[str] = field(default_factory=list)  # each is something that was not taken in
    warnings: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)  # each names the values that it replaced


def take_register(path: Path, programme: Programme, options: Options) -> Intake:
    sheet = read_sheet(path, options.encoding)
    intake = Intake(warnings=list(_warnings(sheet)))
    matched = list(_match(sheet.rows, programme, intake.problems))
    cells = CellReader(matched, options.order)
    intake.problems += cells.problems
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    waiting: dict[str, list[Entry]] = {}
    for entry in programme.waiting:
        waiting.setdefault(entry.exam, []).append(entry)
    fresh: dict[str, Entry] = {}
    for each in matched:
        facts = each.known.facts if each.known else Facts(waiting.get(each.exam, ()))
        for name, value in _read_row(each, cells, options, intake.problems).items():
            where = _where(each.row, name, each.row.cells.get(name, value))
            awaited = (name, value) == ("echo", PENDING)  # it never replaces a result
            replaces = _replaced(facts, name, value, options.correct and not awaited)
            if replaces is not None:
                entry = Entry(
                    id=entry_id(each.exam, name, comparable(name, value), replaces),
                    exam=each.exam,
                    field=name,
                    value=value,
                    source=printable(f"{path.name}, {each.row.place}"),
                    time=now,
                    note=each.row.cells[name] if name == "echo" and value else "",
                    replaces=replaces,
                )
                fresh.setdefault(entry.id, entry)
                if replaces and (old := [repr(spelt(name, v)) for v in facts.values(name)]):
                    intake.corrections.append(f"{where} replaces {' and '.join(old)}.")
            elif value and not awaited and _was_corrected(facts, name, value):
                intake.warnings.append(f"{where} was corrected earlier, and stays corrected.")
    intake.entries = list(fresh.values())
    if early := [each for each in matched if not each.known and each.row.cells]:
        listed = ", ".join(f"{each.exam} ({each.row.place})" for each in early[:5])
        intake.warnings.append(
            f"no exam has been merged yet for {listed}{' and others' * (len(early) > 5)}. These "
            "rows are kept, and will count once the device's export is merged."
        )
    return intake


def _read_row(
    each: Matched, cells: CellReader, options: Options, problems: list[str]
) -> dict[RegisterField, str]:
    default: dict[RegisterField, str] = {"clinic": options.clinic} if options.clinic else {}
    found = {}
    for name, text in (default | each.row.cells).items():
        try:
            if (value := cells.read(each, name, text, deleting=options.correct)) is not None:
                found[name] = value
        except CellError as error:
            problems.append(f"{_where(each.row, name, text)} {error}")
            if name in ("finding", "echo"):  # the date alone would close the referral
                found.pop("seen", None)
    return found


def _where(row: TypedRow, name: RegisterField, text: str) -> str:
    return f"{row.place}: {text[:40]!r} under {written('heading', name)!r}"


def _replaced(
    facts: Facts, name: RegisterField, value: str, correct: bool
) -> tuple[str, ...] | None:
    """The entries that a new one with this value replaces; None if it would add nothing."""
    same = comparable(name, value)
    held = [entry for entry in facts.entries if entry.field == name]
    if not correct:  # also if it was corrected since: an old copy of a sheet undoes nothing
        return None if any(comparable(name, entry.value) == same for entry in held) else ()
    if [comparable(name, entry.value) for entry in facts.standing(name)] == [same] * bool(value):
        return None
    return tuple(sorted(entry.id for entry in held))


def _was_corrected(facts: Facts, name: RegisterField, value: str) -> bool:
    standing = {comparable(name, entry.value) for entry in facts.standing(name)}
    return comparable(name, value) not in standing


def _warnings(sheet: Sheet) -> Iterator[str]:
    if sheet.unread:
        yield f"these columns were not read: {', '.join(map(repr, dict.fromkeys(sheet.unread)))}."
    if sheet.skipped_tabs:
        yield f"these tabs hold no register: {', '.join(map(repr, sheet.skipped_tabs))}."
    names = (row.cells.get(name, "") for row in sheet.rows for name in ("clinic", "worker"))
    if sheet.encoding_guessed and (name := next((n for n in names if not n.isascii()), None)):
        yield (
            f"the file does not say how its letters are stored. If {name!r} is misspelt, merge it "
            "again with --correct and --encoding, or save it as xlsx."
        )


def _match(
    rows: Sequence[TypedRow], programme: Programme, problems: list[str]
) -> Iterator[Matched]:
    codes = programme.codes
    for index, row in enumerate(rows):
        if not row.code:
            if row.cells:
                problems.append(f"{row.place}: it has no code. Copy it from the paper register.")
            continue
        if not row.cells and not any(map(str.isdigit, row.code)):
            continue  # a heading between the rows, or "Total"
        for text in _codes_in(row.code):
            around = rows[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
            try:
                found = codes.find(text, [other.code for other in around])
            except CodeError as error:
                problems.append(f"{row.place}: {error}")
                continue
            if isinstance(found, str):
                yield Matched(row, found, None)
            else:
                yield Matched(row, found.id, programme.visits[found.id])


def _codes_in(cell: str) -> list[str]:
    """The placements of one patient may share a cell."""
    for marks in (",;/+&", ",;/+& "):
        parts = split_list(cell, marks)
        if parts and looks_like_code(parts[0]):  # in "KXF-1B, 2C" the letters are written once
            parts = [parts[0][:3] + p if re.fullmatch(r"\d+[A-Za-z]", p) else p for p in parts]
        if len(parts) > 1 and 2 * sum(map(looks_like_code, parts)) >= max(len(parts), 2):
            return parts if all(any(map(str.isdigit, part)) for part in parts) else [cell]
    return [cell]
