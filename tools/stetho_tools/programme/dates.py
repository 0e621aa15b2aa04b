"""Reads dates as people type them. Whether day or month comes first is the caller's to decide."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from stetho.sheets import folded
from stetho_tools.programme.vocabulary import meaning

Order = Literal["day-first", "month-first"]
ORDERS: tuple[Order, ...] = ("day-first", "month-first")

_CLOCK = re.compile(r"[T\s,]+\d{1,2}[:h]\d{2}.*$", re.IGNORECASE)
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = range(40_000, 70_000)  # 2009 to 2091


def read_date(text: str, order: Order) -> date | None:
    """None if it is no date, when read in that order."""
    text = _CLOCK.sub("", text.strip())
    if (serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text)) and int(serial[1]) in _EXCEL_DAYS:
        return _EXCEL_EPOCH + timedelta(int(serial[1]))
    if compact := re.fullmatch(r"(20\d\d)(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    numbers = re.findall(r"\d+", text)
    words = [folded(word) for word in re.findall(r"[^\W\d_]+", text)]
    months = [month for word in words if (month := meaning("month", word))]
    if len(numbers) == 2 and months:  # the last, since "mar." is also a Tuesday
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        month = months[-1]
    elif len(numbers) != 3 or months:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "day-first":
        day, month, year = numbers
    else:
        month, day, year = numbers
    with suppress(ValueError, OverflowError):
        if len(year) in (2, 4):
            return date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    return None
