"""Turns the rows of a register into entries, and says what it could not take."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stetho_tools.programme.codes import CodeError, looks_like_code
from stetho_tools.programme.dates import Order
from stetho_tools.programme.entries import Entry, RegisterField, entry_id, now
from stetho_tools.programme.facts import PENDING, UNCLEAR, Facts, comparable
from stetho_tools.programme.intake import Fault, Intake
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.register_columns import CellReader, Matched, Said
from stetho_tools.programme.register_sheet import TypedRow, first_few, read_rows
from stetho_tools.programme.vocabulary import meaning, printable, split_list, written

_NEIGHBOURS = 2  # rows above and below


@dataclass(frozen=True, slots=True, kw_only=True)
class RegisterOptions:
    encoding: str | None = None
    order: Order | None = None
    clinic: str | None = None  # for the rows that name none
    correct: bool = False  # the sheet's values replace those that disagree with them


def take_register(path: Path, programme: Programme, options: RegisterOptions) -> Intake:
    intake = Intake()
    matched = list(_match(read_rows(path, options.encoding, intake), programme, intake.faults))
    accepted = [each for each in matched if not each.row.rejected]
    cells = CellReader(accepted, programme.codes, options.order, intake.faults)
    waiting: dict[str, list[Entry]] = {}
    for entry in programme.waiting:
        waiting.setdefault(entry.exam, []).append(entry)
    read: dict[str, list[tuple[Matched, list[Said]]]] = {}
    for each in matched:
        said = [] if each.row.rejected else cells.read_row(each, options.clinic, options.correct)
        read.setdefault(each.exam, []).append((each, said))
    fresh: dict[str, Entry] = {}
    merged = now()
    for exam, rows in read.items():
        known = rows[0][0].known
        facts = known.facts if known else Facts(waiting.get(exam, ()))
        for each, said in _oldest_first(rows):
            row = _Row(each, facts, path.name, min(each.row.time or merged, merged))
            for entry in row.entries(said, options.correct, intake.warnings):
                fresh.setdefault(entry.id, entry)
    intake.entries = list(fresh.values())
    if early := [f"{e.exam} ({e.row.place})" for e in accepted if not e.known and e.row.cells]:
        intake.warnings.append(
            f"no exam has been merged yet for {first_few(early)}. These rows are kept, and will "
            "count once the device's export is merged."
        )
    return intake


def _oldest_first(rows: list[tuple[Matched, list[Said]]]) -> list[tuple[Matched, list[Said]]]:
    """One code's rows, by their dates seen if all have one. What is progress depends on it."""
    days = [next((one.value for one in said if one.field == "seen"), "") for _, said in rows]
    return [rows[i] for i in sorted(range(len(rows)), key=days.__getitem__)] if all(days) else rows


@dataclass(frozen=True, slots=True)
class _Row:
    matched: Matched
    facts: Facts  # as they were before this sheet
    file: str
    time: str

    def entries(self, said: Sequence[Said], correct: bool, warnings: list[str]) -> Iterator[Entry]:
        outdated = self._outdated(said)
        for one in said:
            replaces = self._replaced(one, correct, outdated.pop(one.field, ()))
            if replaces is not None:
                yield self._entry(one, replaces)
                if one.value != UNCLEAR and one.column != one.field:
                    # Its words, once unclear, have turned out to belong under another heading.
                    mended = tuple(e.id for e in self.facts.unclear if e.field == one.column)
                    outdated |= {one.column: mended} if mended else {}
            elif self._was_corrected(one):
                where = f"{self.matched.row.place}: {one.text[:40]!r}"
                heading = written("heading", one.column)
                warnings.append(
                    f"{where} under {heading!r} was corrected earlier, and stays corrected."
                )
        for name, replaces in outdated.items():
            yield self._entry(Said(name, "", name, ""), replaces)

    def _entry(self, one: Said, replaces: tuple[str, ...]) -> Entry:
        row, exam = self.matched.row, self.matched.exam
        return Entry(
            id=entry_id(exam, one.field, _statement(one), replaces),
            exam=exam,
            field=one.field,
            value=one.value,
            source=printable(", ".join(filter(None, (self.file, row.place, row.submission)))),
            time=self.time,
            note=one.note,
            replaces=replaces,
        )

    def _outdated(self, said: Sequence[Said]) -> dict[RegisterField, tuple[str, ...]]:
        """What this very submission said when it was merged before, and no longer says."""
        found: dict[RegisterField, tuple[str, ...]] = {}
        for entry in filter(self._is_own, self.facts.told):
            still_said = {_statement(one) for one in said if one.field == entry.field}
            if entry.field != "review" and _statement(entry) not in still_said:
                found[entry.field] = (*found.get(entry.field, ()), entry.id)
        return found

    def _replaced(
        self, one: Said, correct: bool, outdated: tuple[str, ...]
    ) -> tuple[str, ...] | None:
        """The entries that a new one with this value replaces; None if it would add nothing."""
        name, same = one.field, _statement(one)
        held = [entry for entry in self.facts.entries if entry.field == name]
        if outdated:
            return outdated
        own = list(filter(self._is_own, held))
        if len(own) > 1 and _statement(own[-1]) != same:  # it has gone back to what it said first
            return tuple(sorted(entry.id for entry in own))
        if not correct or _is_weak(one):
            # Also if it was corrected since: an old copy of a sheet undoes nothing.
            return None if any(_statement(e) == same for e in held) else ()
        standing = [comparable(name, entry.value) for entry in self.facts.standing(name)]
        return None if standing == [same] * bool(same) else tuple(sorted(e.id for e in held))

    def _is_own(self, entry: Entry) -> bool:
        submission = self.matched.row.submission
        return bool(submission) and entry.source.endswith(f", {submission}")

    def _was_corrected(self, one: Said) -> bool:
        told = (comparable(e.field, e.value) for e in self.facts.told if e.field == one.field)
        weak = not one.value or _is_weak(one)
        return not weak and comparable(one.field, one.value) not in told


def _statement(one: Said | Entry) -> str:
    return f"{UNCLEAR} {one.note}" if one.value == UNCLEAR else comparable(one.field, one.value)


def _is_weak(one: Said) -> bool:
    """It never replaces a result, even in a correction."""
    return one.value == UNCLEAR or (one.field, one.value) == ("echo", PENDING)


def _match(
    rows: Sequence[TypedRow], programme: Programme, faults: list[Fault]
) -> Iterator[Matched]:
    codes = programme.codes
    for index, row in enumerate(rows):
        if not row.code:
            if row.cells and not row.rejected:
                remedy = "it has no code. Copy it from the paper register."
                faults.append(Fault(row.place, None, "", "code", remedy))
            continue
        if not (row.cells or any(map(str.isdigit, row.code))):
            continue  # a heading between the rows
        if meaning("word", row.code) == "total":
            continue
        for text in [row.code] if codes.only(row.code) else _codes_in(row.code):
            around = rows[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
            try:
                found = codes.find(text, [other.code for other in around])
            except CodeError as error:
                faults += [Fault(row.place, None, text, "code", str(error))] * (not row.rejected)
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
