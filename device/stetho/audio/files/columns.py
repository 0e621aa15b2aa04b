"""Columns or rows of numbers, as a serial monitor, a data logger or a spreadsheet saves them."""

import codecs
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho import sheets
from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files import headings
from stetho.audio.files.clocks import is_a_clock, read_clock
from stetho.audio.files.layout import (
    SAMPLE_LINES,
    Layout,
    column_names,
    find_layout,
    long_rows,
    numbers_in,
    preamble,
)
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
_MAX_DAMAGED = 0.05  # share of lines
_KEY = re.compile(r"^ch|canal|site|sensor|signal|variable|lead|mic|source|locat|valve|id$", re.I)
_LABEL_HEADING = re.compile(r"murmur|patient|label|abnormal|sopro|soplo|souffle|pacient", re.I)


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
    if long_rows([line[:-20] for line in lines[:3]], least if len(lines) <= 2 else MIN_SAMPLES):
        return True
    return len(lines) * path.stat().st_size >= least * len(head) and _is_a_signal(lines)


def read(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    with path.open("rb") as file:
        encoding = _encoding(file.read(2))

    def lines() -> Iterator[str]:
        with path.open(encoding=encoding, errors="replace") as text:
            yield from filter(str.strip, text)

    return _read_table(lines, rate, warn)


def read_workbook(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    library("openpyxl", "an Excel workbook")
    tabs = {t.tab: ["\t".join(cells) for _, cells in t.rows] for t in next(sheets.readings(path))}
    tabs = {t: rows for t, rows in tabs.items() if len(rows) >= MIN_SAMPLES and _is_a_signal(rows)}
    if not tabs:
        raise NoSignal("this workbook holds no signal. Put the samples in a column, one to a row.")
    return [
        replace(signal, name=f"{tab}.{signal.name}".rstrip(".")) if len(tabs) > 1 else signal
        for tab, lines in tabs.items()
        for signal in _read_table(lines.__iter__, rate, warn)
    ]


def _is_a_signal(lines: list[str]) -> bool:
    lines = lines[: 10 * SAMPLE_LINES]
    if not (layout := find_layout(lines)):
        return False
    if turns := _turns(lines, layout):
        return any(_is_a_signal(list(_of_turn(lines, layout, *turn))) for turn in turns)
    read_rows = list(map(layout.row, lines))
    rows = [row for row in read_rows if row]
    if len(rows) <= 0.7 * len(lines) or len(rows[0]) > MAX_CHANNELS + 1:
        return False
    if all(layout.counts) and (read_rows[0] or not _LABEL_HEADING.search(lines[0])):
        return True
    # Text, or a heading such as "label", is also what a list of patients has.
    named = zip(column_names(lines, layout), np.array(rows).T, strict=True)
    return any((names_a_heart(name) and len(set(v)) > 8) or is_smooth(v) for name, v in named)


def is_smooth(values: NDArray[np.float64]) -> bool:
    values = values[np.isfinite(values)]
    if len(set(values)) <= 8 or is_a_clock(values):
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return bool(steps.var() < values.var() and np.count_nonzero(steps) > len(steps) / 2)


def _read_table(
    lines: Callable[[], Iterator[str]], given: float | None, warn: Warn
) -> list[Signal]:
    start = list(islice(lines(), 10 * SAMPLE_LINES))
    layout = find_layout(start) if start and not long_rows(start[:3], MIN_SAMPLES) else None
    if not (layout and (turns := _turns(start, layout))):
        return _read_lines(lines(), given, warn)
    signals = []
    for column, word in turns:
        own = _read_lines(_of_turn(lines(), layout, column, word), given, warn)
        own = [signal for signal in own if not signal.is_flat] or own[-1:]
        name = f"channel {word}" if numbers_in(word) else word
        signals += [replace(s, name=f"{s.name} {name}" if own[1:] else name) for s in own]
    return signals


def _turns(lines: list[str], layout: Layout) -> list[tuple[int, str]]:
    """A column and each of its words, if it says whose sample each line holds: AV, MV, AV, MV."""
    rows = [layout.cells(line) for line in lines[-SAMPLE_LINES:-1] if layout.row(line)]
    titles = headings.titles(preamble(lines, layout), layout.cells, layout.counts)
    for column, cells in enumerate(zip(*rows, strict=False)):
        words = [cell.strip('" ') for cell in cells]
        period = len(kinds := sorted(set(words)))
        # Numbers that come round again may be a recorder's count of lines.
        names = column < len(titles) and (not layout.counts[column] or _KEY.search(titles[column]))
        if names and 1 < period <= min(MAX_CHANNELS, len(words) // 4) and all(kinds):
            repeats = sum(map(str.__eq__, words, words[period:]))
            changes = sum(map(str.__ne__, words, words[1:]))
            if min(repeats, changes) > 0.8 * (len(words) - period):
                return [(column, word) for word in kinds]
    return []


def _of_turn(lines: Iterable[str], layout: Layout, column: int, word: str) -> Iterator[str]:
    """With the headings, and any other line that is no row."""
    for line in lines:
        if layout.word(line, column) == word or not layout.row(line):
            yield line


def _read_lines(lines: Iterator[str], given: float | None, warn: Warn) -> list[Signal]:
    first = list(islice(lines, _FIRST_LINES))
    least = MIN_SAMPLES if len(first) > 2 else 2
    if long_rows(first[:3], least):
        stated = headings.stated_rate(line for line in first if len(line) < 200)
        return without_times(timed(long_rows(first, least), stated, given, warn))
    if not (layout := find_layout(first)):
        raise NoSignal("it holds no column of numbers. Save the samples, one moment to a line.")
    stated = headings.stated_rate(preamble(first, layout))
    values, marks = _table(chain(first, lines), layout, _marking_column(first, layout))
    columns = list(zip(column_names(first, layout), values.T, strict=True))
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


def _marking_column(lines: list[str], layout: Layout) -> int | None:
    """The column of text in which each word marks one long run of rows, as sites would."""
    rows = [layout.cells(line) for line in lines[:: MIN_SAMPLES // 4] if layout.row(line)]
    for column in (n for n, count in enumerate(layout.counts) if not count):
        runs = [word for word, _ in groupby("".join(r[column : column + 1]) for r in rows)]
        if 1 < len(runs) == len(set(runs)) <= len(rows) // 8:
            return column
    return None


def _table(
    lines: Iterable[str], layout: Layout, marking: int | None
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
            starts.setdefault(layout.word(line, marking), max(len(numbers) // width - 1, 0))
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
