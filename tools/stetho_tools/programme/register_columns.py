"""Reads the register's cells in the light of their columns, and of the exams that they are for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from stetho.errors import StethoError
from stetho.sheets import folded
from stetho_tools.programme import register_values as values
from stetho_tools.programme.codes import CodeError, Codes
from stetho_tools.programme.dates import ORDERS, Order, read_date
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import RegisterField
from stetho_tools.programme.facts import CONFIRMED, UNCLEAR
from stetho_tools.programme.intake import Fault
from stetho_tools.programme.register_sheet import TypedRow
from stetho_tools.programme.register_values import MAX_TEXT, CellError
from stetho_tools.programme.vocabulary import meaning, written

_DATED: tuple[RegisterField, ...] = ("screened", "seen", "treatment", "repeat")
_RESULTS: tuple[RegisterField, ...] = ("finding", "echo", "outcome", "pulse")
_KEPT_OPEN = "The referral stays open until this is mended."
_SLACK = timedelta(days=1)  # the clinic may be in another time zone than this computer
_EARLIEST = date(2000, 1, 1)
_MIN_CLEARED = 5


@dataclass(frozen=True, slots=True)
class Matched:
    row: TypedRow
    exam: str  # its id, or its code if it has not been merged yet
    known: Entered | None


@dataclass(frozen=True, slots=True)
class Said:
    """What one cell says. Its words may answer for another field, as "died" does under any."""

    column: RegisterField
    text: str
    field: RegisterField
    value: str  # empty to withdraw the old one

    @property
    def note(self) -> str:
        own_words = self.value == UNCLEAR or (self.value and self.field in ("finding", "echo"))
        return self.text[:MAX_TEXT] if own_words else ""


class CellReader:
    """It adds to `faults` whatever it cannot take as it was written."""

    def __init__(
        self, matched: Sequence[Matched], codes: Codes, order: Order | None, faults: list[Fault]
    ) -> None:
        self._matched, self._codes, self._faults = matched, codes, faults
        self._latest = date.today() + _SLACK
        self._sexes = {folded(each.row.cells.get("sex", "")) for each in matched}
        self._order = order or self._evident_order()
        self._seen_is_screening = self._seen_means_screened()
        if self._seen_is_screening:
            remedy = (
                "the dates seen are the days of screening, even for patients who were not "
                f"referred, so they were not taken in. Head that column "
                f"{written('heading', 'screened')!r}, and keep {written('heading', 'seen')!r} for "
                "the doctor's visit."
            )
            faults.append(Fault("", None, "", "screening_dates", remedy))

    def read_row(self, each: Matched, clinic: str | None, deleting: bool) -> list[Said]:
        default: dict[RegisterField, str] = {"clinic": clinic} if clinic else {}
        found, place = [], each.row.place
        for name, text in (default | each.row.cells).items():
            try:
                if read := self._read(each, name, text, deleting):
                    found.append(Said(name, text, *read))
            except CellError as error:
                if name in _RESULTS and error.kind == "not_understood":
                    found.append(Said(name, text, name, UNCLEAR))
                    error = CellError(f"{error} {_KEPT_OPEN}", "unclear_result")
                self._faults.append(Fault(place, name, text, error.kind, str(error)))
        for text, remedy in _doubts(each.row, found):
            found.append(Said("outcome", text, "outcome", UNCLEAR))
            self._faults.append(Fault(place, None, text, "unclear_result", remedy))
        return found

    def _read(
        self, each: Matched, name: RegisterField, text: str, deleting: bool
    ) -> tuple[RegisterField, str] | None:
        column = each.row.columns.get(name)
        if meaning("word", text) == "delete":
            if deleting:
                return name, ""
            raise CellError("would remove an entry. Add --correct to allow that.", "delete")
        if column and name in ("sex", "treatment", *_RESULTS):
            try:
                text = column.decoded(text)
            except StethoError as error:
                raise CellError(str(error)) from None
        ended = values.is_certain(text) and meaning("outcome", text)
        if ended and name in ("seen", "treatment", *_RESULTS):
            return "outcome", ended
        if name in _RESULTS:
            return values.read_result(name, text)
        value = self._value(each, name, text, column.heading if column else "")
        return (name, value) if value else None

    def _value(self, each: Matched, name: RegisterField, text: str, heading: str) -> str | None:
        if name == "patient":
            return values.read_patient_number(text)
        if name == "age":
            return values.read_age(text, heading)
        if name == "sex":
            return values.read_sex(text, self._sexes)
        if name == "same_as":
            return self._visit_id(text)
        if name == "treatment":
            return values.read_treatment(text) or self._date(each, name, text)
        if name == "seen" and self._seen_is_screening:
            return None
        if name in ("seen", "repeat") and meaning("word", text) == "not_seen":
            return None
        if name == "screened" and each.known and each.known.visit.time_trusted:
            return None
        return self._date(each, name, text) if name in _DATED else values.read_text(text)

    def _visit_id(self, text: str) -> str:
        try:
            if isinstance(found := self._codes.find(text), str):
                raise CodeError("no exam with it has been merged yet.")
        except CodeError as error:
            raise CellError(f"must be the code of another visit: {error}", "code") from None
        return found.id

    def _date(self, each: Matched, name: RegisterField, text: str) -> str:
        days = self._readings(text)
        if not days:
            remedy = "yes, no, not needed, or the date" if name == "treatment" else "the date"
            raise CellError(f"was not understood. Write {remedy}, such as 2026-03-31.")
        if len(days) > 1:
            raise CellError(
                f"could be {days[0]:%d %B} or {days[1]:%d %B}. Add --dates day-first or "
                "--dates month-first.",
                "date_order",
            )
        if days[0] > self._latest and name != "repeat":
            raise CellError("is in the future. Enter it once it has happened.", "future")
        if days[0] < (earliest := self._earliest(each, name)):
            since = f"the screening, on {earliest + _SLACK}" if earliest > _EARLIEST else "2000"
            raise CellError(f"is before {since}. Check the date and the code.", "too_early")
        return days[0].isoformat()

    def _readings(self, text: str) -> list[date]:
        days = (read_date(text, order) for order in ([self._order] if self._order else ORDERS))
        return list(dict.fromkeys(day for day in days if day))

    @staticmethod
    def _earliest(each: Matched, name: RegisterField) -> date:
        """Treatment may have begun long before a screening."""
        if name in ("seen", "repeat") and each.known and each.known.date:
            return each.known.date - _SLACK
        return _EARLIEST

    def _evident_order(self) -> Order | None:
        """The only order that the sheet's dates allow: 31/03, or 03/04 on a 3 April screening."""
        shown: set[Order] = set()
        for each in self._matched:
            for name in (name for name in _DATED if name in each.row.cells):
                days = {order: read_date(each.row.cells[name], order) for order in ORDERS}
                fitting = [order for order in ORDERS if days[order]]
                if len(fitting) > 1 and name == "screened" and each.known:
                    fitting = [o for o in ORDERS if days[o] and days[o] == each.known.date]
                shown.update(fitting if len(fitting) == 1 else ())
        return shown.pop() if len(shown) == 1 else None

    def _seen_means_screened(self) -> bool:
        """Taken for the doctor's visit, such a column would count everybody as examined."""
        cleared = [
            known.date in self._readings(each.row.cells.get("seen", ""))
            for each in self._matched
            if (known := each.known) and known.visit.outcome == "no_finding"
            if not each.row.cells.keys() & _RESULTS
        ]
        return sum(cleared) >= min(_MIN_CLEARED, max(len(cleared), 2)) and (
            2 * sum(cleared) > len(cleared)
        )


def _doubts(row: TypedRow, said: Sequence[Said]) -> Iterator[tuple[str, str]]:
    """Reasons, outside the register's columns, not to trust a result that would end a referral."""
    results = {one.value for one in said if one.field in _RESULTS}
    if row.queried and UNCLEAR not in results and (results or "treatment" in row.cells):
        yield row.queried, f"its review state is {row.queried!r}. {_KEPT_OPEN}"
    if not results or results & {UNCLEAR, *CONFIRMED}:
        return
    for heading, text in row.unread:
        grave = values.grave_result(text)
        if grave and grave not in results and (grave != "needs_echo" or "echo" not in row.cells):
            yield (
                f"{heading}: {grave}",
                f"{text[:40]!r} stands under {heading!r}, which is not one of the register's "
                f"headings. If it is a result, put it under one. {_KEPT_OPEN}",
            )
