"""Columns or rows of numbers, as a serial monitor, a data logger or a spreadsheet saves them."""

import codecs
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho import sheets
from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files import headings
from stetho.audio.files.clocks import is_a_clock, read_clock
from stetho.audio.files.reading import Warn, library
from stetho.audio.files.signals import (
    MIN_SAMPLES,
    NoSignal,
    Signal,
    names_a_heart,
    timed,
    without_times,
)
from stetho.errors import StethoError

_HEAD_BYTES = 1 << 17
_FIRST_LINES = 200_000  # which settle what a comma means; many beats, so the signal's whole range
_SAMPLE_LINES = 400  # which settle the columns
_MAX_DAMAGED = 0.05  # share of lines
_TIME_OF_DAY = re.compile(r"T?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|[-+]\d\d:\d\d| ?[AP]M)?")
# A date, the Arduino monitor's arrow, and the plotter's "name:".
_DECORATION = re.compile(
    r"\d{4}[-/.]\d\d[-/.]\d\d|\d\d?/\d\d?/\d\d(?:\d\d)?|\d\d?[-.]\d\d?[-.]\d{4}"
    r'|->|["\[\]]|(?<![\w-])[^\W\d]\w* ?[:=]'
)
_HEXADECIMAL = re.compile(r"\b0[xX][\da-fA-F]{1,8}\b")
_LABEL_HEADING = re.compile(r"murmur|patient|label|abnormal|sopro|soplo|souffle|pacient", re.I)


@dataclass(frozen=True, slots=True)
class _Layout:
    """How the lines of a table are read."""

    decimal_comma: bool
    separator: str | None  # None is any white space
    counts: tuple[int, ...]  # of the numbers in each cell; 0 in a column of text

    def cells(self, line: str) -> list[str]:
        return _cells(line, self.separator, self.decimal_comma)

    def row(self, line: str) -> list[float] | None:
        cells = self.cells(line)
        if len(cells) < len(self.counts) and any(self.counts[len(cells) :]):
            return None
        if any(map(_numbers, cells[len(self.counts) :][:1])):  # two lines have run together
            return None
        row: list[float] = []
        for cell, count in zip(cells, self.counts, strict=False):
            if count:
                numbers = _numbers(cell) if cell.strip() else [np.nan] * count
                if len(numbers) != count:
                    return None
                row += numbers
        return row


def is_text(head: bytes) -> bool:
    if _encoding(head) == "utf-16":
        return head[:400].count(0) > len(head[:400]) // 3
    odd = head.translate(None, bytes(range(32, 127)) + b"\t\r\n")
    digits = len(head) - len(head.translate(None, b"0123456789"))
    in_another_script = min(odd, default=128) >= 128 and digits > len(head) // 8
    return (len(odd) <= len(head) // 10 or in_another_script) and (
        any(separator in head for separator in b"\r\n,; \t")
    )


def holds_columns(path: Path, *, least: int = MIN_SAMPLES) -> bool:
    """Whether a text file holds enough numbers for a recording, and is no list of patients."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not is_text(head):
        return False
    lines = list(filter(str.strip, head.decode(_encoding(head), "ignore").splitlines()))
    if _long_rows([line[:-20] for line in lines[:3]], least if len(lines) <= 2 else MIN_SAMPLES):
        return True
    return len(lines) * path.stat().st_size >= least * len(head) and _is_a_signal(lines)


def read(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    with path.open("rb") as file:
        encoding = _encoding(file.read(2))
    with path.open(encoding=encoding, errors="replace") as text:
        return _read_lines(filter(str.strip, text), rate, warn)


def read_workbook(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    library("openpyxl", "an Excel workbook")
    tabs = {t.tab: ["\t".join(cells) for _, cells in t.rows] for t in next(sheets.readings(path))}
    tabs = {t: rows for t, rows in tabs.items() if len(rows) >= MIN_SAMPLES and _is_a_signal(rows)}
    if not tabs:
        raise NoSignal("this workbook holds no signal. Put the samples in a column, one to a row.")
    return [
        replace(signal, name=f"{tab}.{signal.name}".rstrip(".")) if len(tabs) > 1 else signal
        for tab, lines in tabs.items()
        for signal in _read_lines(iter(lines), rate, warn)
    ]


def _is_a_signal(lines: list[str]) -> bool:
    lines = lines[: 10 * _SAMPLE_LINES]
    if not (layout := _layout(lines)):
        return False
    read_rows = list(map(layout.row, lines))
    rows = [row for row in read_rows if row]
    if len(rows) <= 0.7 * len(lines) or len(rows[0]) > MAX_CHANNELS + 1:
        return False
    if all(layout.counts) and (read_rows[0] or not _LABEL_HEADING.search(lines[0])):
        return True
    # Text, or a heading such as "label", is also what a list of patients has.
    named = zip(_names(lines, layout), np.array(rows).T, strict=True)
    return any((names_a_heart(name) and len(set(v)) > 8) or is_smooth(v) for name, v in named)


def is_smooth(values: NDArray[np.float64]) -> bool:
    values = values[np.isfinite(values)]
    if len(set(values)) <= 8 or is_a_clock(values):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return bool(steps.var() < values.var() and np.count_nonzero(steps) > len(steps) / 2)


def _read_lines(lines: Iterator[str], given: float | None, warn: Warn) -> list[Signal]:
    first = list(islice(lines, _FIRST_LINES))
    least = MIN_SAMPLES if len(first) > 2 else 2
    if _long_rows(first[:3], least):
        stated = headings.stated_rate(line for line in first if len(line) < 200)
        return without_times(timed(_long_rows(first, least), stated, given, warn))
    if not (layout := _layout(first)):
        raise NoSignal("it holds no column of numbers. Save the samples, one moment to a line.")
    stated = headings.stated_rate(_preamble(first, layout))
    values, marks = _table(chain(first, lines), layout, _marking_column(first, layout))
    columns = list(zip(_names(first, layout), values.T, strict=True))
    samples = [column for column in columns if not is_a_clock(column[1])]
    table = np.array([values[:_FIRST_LINES] for _, values in samples]).T
    if not _runs_along_the_lines(table):
        return without_times(timed(columns, stated, given, warn, marks))
    count = len(samples)
    warn(f"each line was read as {count} samples of one signal, and not as {count} channels")
    clocks = (read_clock(name, values) for name, values in columns if is_a_clock(values))
    clock = next(filter(None, clocks), None)
    rate = stated or (clock.rate(given, warn, count) if clock else given)
    gaps = {(row + 1) * count - 1: n * count for row, n in clock.gaps.items()} if clock else {}
    return [Signal("", np.array([values for _, values in samples]).T.ravel(), rate, gaps)]


def _marking_column(lines: list[str], layout: _Layout) -> int | None:
    """The column of text in which each word marks one long run of rows, as sites would."""
    rows = [layout.cells(line) for line in lines[:: MIN_SAMPLES // 4] if layout.row(line)]
    for column in (n for n, count in enumerate(layout.counts) if not count):
        runs = [word for word, _ in groupby("".join(r[column : column + 1]) for r in rows)]
        if 1 < len(runs) == len(set(runs)) <= len(rows) // 8:
            return column
    return None


def _long_rows(lines: list[str], least: int) -> list[tuple[str, NDArray[np.float64]]]:
    """The lines that each hold a whole signal, perhaps between a name and a label."""
    lines = [line for line in lines if len(line) > least]
    comma = _has_decimal_commas([line[:20_000] for line in lines[-1:]])
    rows = []
    for line in lines:
        line = _with_points(line, comma)
        name = re.match(
            r'\s*"?((?!nan|0x)[^\W\d][^,;\t":=]*?)"?\s*[,;\t :=]+(?=[-"\d])', line, re.I
        )
        rest = re.sub(r'[,;\t][ "]*[^\W\d]\w*[ "]*\s*$', "", line[name.end() if name else 0 :])
        if len(numbers := _numbers(rest)) >= least:
            rows.append((name[1] if name else "", np.array(numbers)))
    return rows


def _layout(lines: list[str]) -> _Layout | None:
    """That of the most lines, with as many separate cells as they agree on."""
    comma = _has_decimal_commas(lines)
    sample = lines[min(len(lines) // 2, 200) :][:_SAMPLE_LINES]  # past the headings
    best, most = None, 0.0
    for separator in ("\t", ";", ",", None, "\n"):
        shapes = Counter(
            tuple(len(_numbers(cell)) for cell in _cells(line, separator, comma)) for line in sample
        )
        for counts, _ in shapes.most_common(1):
            if any(counts) and (len(counts) > 1 or separator == "\n"):
                layout = _Layout(comma, separator, counts)
                if (fitting := sum(bool(layout.row(line)) for line in sample)) > 1.1 * most:
                    best, most = layout, fitting
    return best


def _preamble(lines: list[str], layout: _Layout) -> list[str]:
    """The lines before the samples begin."""
    rows = [bool(layout.row(line)) for line in lines[:_SAMPLE_LINES]]
    return lines[: next((n for n in range(len(rows)) if all(rows[n : n + 3])), 0)]


def _names(lines: list[str], layout: _Layout) -> list[str]:
    """One for each number in a row."""
    preamble = _preamble(lines, layout)
    titles = headings.titles(preamble, layout.cells, layout.counts)
    example = layout.cells(lines[len(preamble)]) + [""] * len(layout.counts)
    names = []
    for title, cell, count in zip(titles, example, layout.counts, strict=False):
        stamped = count and _TIME_OF_DAY.search(cell)
        names += ["time (s)"] * bool(stamped) + [title * (count == 1)] * (count - bool(stamped))
    return names


def _table(
    lines: Iterable[str], layout: _Layout, marking: int | None
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The numbers, and each word in the `marking` column by the row at which it starts.

    Headings and start-up messages are passed over. A garbled line is a missing sample.
    """
    starts: dict[str, int] = {}
    width = sum(layout.counts)
    numbers = array("d")
    waiting = damaged = count = 0
    for line in lines:
        if not (row := layout.row(line)):
            if count < 3:  # what came before was a setting among the headings
                del numbers[:]
                count = 0
            waiting += bool(numbers)
            continue
        if marking is not None:
            word = "".join(layout.cells(line)[marking : marking + 1]).strip('" ')
            starts.setdefault(word, max(len(numbers) // width - 1, 0))
        numbers.extend([np.nan] * waiting * width + row)
        damaged, waiting, count = damaged + waiting, 0, count + 1
    # A log starts and stops in the middle of a line, which leaves part of a number.
    values = np.frombuffer(numbers).reshape(-1, width)[1:-1]
    if max(damaged, waiting - 20) > _MAX_DAMAGED * len(values) or len(values) < 2:
        raise StethoError(
            f"{damaged + waiting:,} of its lines are not {width} number{'s' * (width != 1)}, as "
            "the first ones are. Save only the samples, one moment to a line."
        )
    return values, {row: word for word, row in starts.items()}


def _runs_along_the_lines(values: NDArray[np.float64]) -> bool:
    """Whether each line is a run of one signal's samples, rather than a sample of each channel."""
    if values.ndim < 2 or min((values := values[np.isfinite(values).all(axis=1)]).shape) < 2:
        return False
    along = np.abs(np.diff(values, axis=1)).mean()
    to_the_next_line = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    down = np.abs(np.diff(values, axis=0)).mean(axis=0).min()
    return bool(max(along, to_the_next_line) < 0.9 * down)


def _encoding(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def _has_decimal_commas(lines: list[str]) -> bool:
    def bare(text: str) -> str:
        return _DECORATION.sub(" ", _TIME_OF_DAY.sub(" ", text))

    lines = lines[min(len(lines) // 2, 200) :]  # past the headings
    text = bare(_unquoted("\n".join(lines[:200])))
    if re.search(r"\d\.\d", text) or not re.search(r"\d,\d", text):
        return False
    if re.search(r"\d[;\t ]+[-+\d]|\d[;\t]|[^\W\d][;\t]", text):
        return True
    if re.search(r",\d+,|,-", text):
        return False
    # One comma a line: "1,0425" is a number, since no column of its own has leading zeros.
    pairs = re.findall(r"(-?\d+),(\d+)", bare("\n".join(lines)))
    if any(whole == "-0" or (part[0] == "0" and len(part) > 1) for whole, part in pairs):
        return True
    # Otherwise "1,65" is one number if that is no rougher than 65 would be as a column.
    joined = np.array([float(f"{whole}.{part}") for whole, part in pairs])
    parts = np.array([float(part) for _, part in pairs])
    return bool(pairs and np.ptp(joined) < 10 and _roughness(joined) <= 1.001 * _roughness(parts))


def _roughness(values: NDArray[np.float64]) -> float:
    return float(np.abs(np.diff(values)).sum() / (np.abs(values - values.mean()).sum() or 1))


def _unquoted(text: str) -> str:
    """A comma beside a quotation mark divides cells, and one inside the marks may be decimal."""
    return text.replace('",', '";').replace(',"', ';"')


def _with_points(line: str, decimal_comma: bool) -> str:
    return _unquoted(line).replace(",", ".") if decimal_comma else line


def _cells(line: str, separator: str | None, decimal_comma: bool) -> list[str]:
    return _with_points(line.rstrip("\r\n"), decimal_comma).split(separator)


def _numbers(text: str) -> Sequence[float]:
    """Empty unless the text holds only numbers. A time of day is its seconds."""
    try:
        return (float(text),)
    except ValueError:
        pass
    try:
        return list(map(float, text.replace(",", " ").replace(";", " ").split()))
    except ValueError:
        bare = _TIME_OF_DAY.sub(
            lambda t: f" {int(t[1]) * 3600 + int(t[2]) * 60 + float(t[3])} ",
            text.replace("\u2212", "-"),
        )
        bare = _DECORATION.sub(" ", _HEXADECIMAL.sub(lambda found: str(int(found[0], 16)), bare))
        return _numbers(bare) if bare != text else ()
