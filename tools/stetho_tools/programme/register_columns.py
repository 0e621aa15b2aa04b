"""Reads the register's cells in the light of their columns, and of the exams that they are for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from stetho_tools.programme import register_values as values
from stetho_tools.programme.dates import ORDERS, Order, read_date
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import RegisterField
from stetho_tools.programme.register_sheet import TypedRow
from stetho_tools.programme.register_values import CellError
from stetho_tools.programme.vocabulary import folded, meaning, written

_DATED: tuple[RegisterField, ...] = ("screened", "seen", "treatment")
_SLACK = timedelta(days=1)  # the clinic may be in another time zone than this computer
_EARLIEST = date(2000, 1, 1)
_MIN_CLEARED = 5


@dataclass(frozen=True, slots=True)
class Matched:
    row: TypedRow
    exam: str  # its id, or its code if it has not been merged yet
    known: Entered | None


class CellReader:
    def __init__(self, matched: Sequence[Matched], order: Order | None) -> None:
        self._matched = matched
        self._latest = date.today() + _SLACK
        self._sexes = {folded(each.row.cells.get("sex", "")) for each in matched}
        self._order = order or self._evident_order()
        self._seen_is_screening = self._seen_means_screened()
        self.problems = [
            "the dates seen are the days of screening, even for patients who were not referred, "
            f"so they were not taken in. Head that column {written('heading', 'screened')!r}, and "
            f"keep {written('heading', 'seen')!r} for the doctor's visit."
        ] * self._seen_is_screening

    def read(self, each: Matched, name: RegisterField, text: str, *, deleting: bool) -> str | None:
        """The value to store: empty to withdraw the old one, None for nothing."""
        heading = each.row.headings.get(name, "")
        if meaning("word", text) == "delete":
            if deleting:
                return ""
            raise CellError("would remove an entry. Add --correct to allow that.")
        if name in ("sex", "finding", "echo", "treatment"):
            text = values.by_legend(text, heading)
        if name == "patient":
            return values.read_patient_number(text)
        if name == "age":
            return values.read_age(text, heading)
        if name == "sex":
            return values.read_sex(text, self._sexes)
        if name in ("finding", "echo"):
            return values.read_finding(name, text)
        if name == "treatment":
            return values.read_treatment(text) or self._date(each, name, text)
        if name == "seen" and (self._seen_is_screening or meaning("word", text) == "not_seen"):
            return None
        if name == "screened" and each.known and each.known.visit.time_trusted:
            return None
        return self._date(each, name, text) if name in _DATED else values.read_text(text)

    def _date(self, each: Matched, name: RegisterField, text: str) -> str:
        days = self._readings(text)
        if not days:
            remedy = "yes, no, not needed, or the date" if name == "treatment" else "the date"
            raise CellError(f"was not understood. Write {remedy}, such as 2026-03-31.")
        if len(days) > 1:
            raise CellError(
                f"could be {days[0]:%d %B} or {days[1]:%d %B}. Add --dates day-first or "
                "--dates month-first."
            )
        if days[0] > self._latest:
            raise CellError("is in the future. Enter it once it has happened.")
        if days[0] < (earliest := self._earliest(each, name)):
            since = f"the screening, on {earliest + _SLACK}" if earliest > _EARLIEST else "2000"
            raise CellError(f"is before {since}. Check the date and the code.")
        return days[0].isoformat()

    def _readings(self, text: str) -> list[date]:
        days = (read_date(text, order) for order in ([self._order] if self._order else ORDERS))
        return list(dict.fromkeys(day for day in days if day))

    @staticmethod
    def _earliest(each: Matched, name: RegisterField) -> date:
        """Treatment may have begun long before a screening."""
        if name == "seen" and each.known and each.known.date:
            return each.known.date - _SLACK
        return _EARLIEST

    def _evident_order(self) -> Order | None:
        """The only order that the sheet's dates allow: 31/03, or 03/04 on a 3 April screening."""
        shown: set[Order] = set()
        for each in self._matched:
            for name in _DATED:
                days = {order: read_date(each.row.cells.get(name, ""), order) for order in ORDERS}
                fitting = [order for order in ORDERS if days[order]]
                if len(fitting) > 1 and name == "screened" and each.known:
                    fitting = [o for o in ORDERS if days[o] and days[o] == each.known.date]
                shown.update(fitting if len(fitting) == 1 else ())
        return shown.pop() if len(shown) == 1 else None

    def _seen_means_screened(self) -> bool:
        """Taken for the doctor's visit, such a column would close every referral."""
        cleared = [
            known.date in self._readings(each.row.cells.get("seen", ""))
            for each in self._matched
            if (known := each.known) and known.visit.outcome == "no_finding"
            if not each.row.cells.keys() & {"finding", "echo"}
        ]
        return sum(cleared) >= min(_MIN_CLEARED, max(len(cleared), 2)) and (
            2 * sum(cleared) > len(cleared)
        )
