"""Columns of numbers, as a serial monitor, a data logger or an oscilloscope saves them."""

import codecs
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files.reading import Decoded, Warn, bridge_gaps, in_blocks, rate_needed
from stetho.errors import StethoError

_HEAD_BYTES = 1 << 16
_MIN_ROWS = 1000  # a shorter table is no recording: CirCor's annotations have up to 800 rows
_FIRST_LINES = 200_000  # which settle what a comma means; many beats, so the signal's whole range
_MAX_DAMAGED = 0.05  # share of lines
# The Arduino monitor's "12:01:02.345 -> ", a date or a time, and the plotter's "name:".
_DECORATION = re.compile(
    r'(?:\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d(?:\.\d+)?Z?(?: ->)?|\d{4}-\d\d-\d\d|["\[\]]'
    r"|[^\W\d]\w* ?[:=]"
)
_HEXADECIMAL = re.compile(r"\b0[xX][\da-fA-F]{1,8}\b")
_LABEL_HEADING = re.compile(r"murmur|patient|label|abnormal|sopro|soplo|souffle|pacient", re.I)


def is_text(head: bytes) -> bool:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head[:400].count(0) > len(head[:400]) // 3
    return len(head.translate(None, bytes(range(32, 127)) + b"\t\r\n")) <= len(head) // 10 and (
        any(separator in head for separator in b"\r\n,; \t")
    )


def holds_columns(path: Path, *, least: int = _MIN_ROWS) -> bool:
    """Whether a text file is mostly numbers, enough of them for a recording."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not is_text(head):
        return False
    lines = list(filter(str.strip, head.decode(_encoding(head), "ignore").splitlines()))
    comma = _has_decimal_commas(lines)
    rows = [_numbers(line, comma) for line in lines[:300]]
    if len(lines) <= 2:  # all on one line
        return bool(lines) and len(_numbers(lines[-1][:-20], comma)) >= least
    if any(_LABEL_HEADING.search(line) and "," in line for line in lines[:1] if not rows[0]):
        return False
    fitting = sum(0 < len(row) <= MAX_CHANNELS + 1 for row in rows)
    return fitting > 0.7 * len(rows) and len(lines) * path.stat().st_size >= least * len(head)


def decode(path: Path, rate: float | None, warn: Warn) -> Decoded:
    if rate is None:
        raise rate_needed("a list of numbers")
    values = _table(path, warn)
    clocks = [index for index, column in enumerate(values.T) if _is_a_clock(column)]
    if len(clocks) == values.shape[1]:
        raise StethoError("its numbers only rise, like times. Save the signal's column too.")
    signals = np.delete(values, clocks, axis=1)
    per_line = signals.shape[1] if _runs_along_the_lines(signals) else 1
    for index in clocks:
        _check_clock(values[:, index], per_line, rate, warn)
    return in_blocks(bridge_gaps(signals.reshape(len(values) * per_line, -1), warn), rate)


def _runs_along_the_lines(values: NDArray[np.float64]) -> bool:
    """Whether each line is a run of one signal's samples, rather than a sample of each channel."""
    values = values[~np.isnan(values).any(axis=1)]
    if min(values.shape) < 2:
        return False
    along = np.abs(np.diff(values, axis=1)).mean()
    to_the_next_line = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    down = np.abs(np.diff(values, axis=0)).mean(axis=0).min()
    return bool(max(along, to_the_next_line) < 0.9 * down)


def _encoding(head: bytes) -> str:
    return "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def _has_decimal_commas(lines: list[str]) -> bool:
    lines = lines[min(len(lines) // 2, 200) :]  # past the headings
    text = _DECORATION.sub(" ", _unquoted("\n".join(lines[:200])))
    if "." in text or not re.search(r"\d,\d", text):
        return False
    if re.search(r"\d[;\t ]+[-+\d]", text):
        return True
    if re.search(r",\d+,|,-", text):
        return False
    # One comma a line: "1,0425" is a number, since no column of its own has leading zeros.
    pairs = re.findall(r"(-?\d+),(\d+)", _DECORATION.sub(" ", "\n".join(lines)))
    if any(whole == "-0" or (part[0] == "0" and len(part) > 1) for whole, part in pairs):
        return True
    # Otherwise "1,65" is one number if that is no rougher than 65 would be as a column.
    joined = np.array([float(f"{whole}.{part}") for whole, part in pairs])
    parts = np.array([float(part) for _, part in pairs])
    return bool(np.ptp(joined) < 10 and _roughness(joined) <= 1.001 * _roughness(parts))


def _roughness(values: NDArray[np.float64]) -> float:
    return float(np.abs(np.diff(values)).sum() / (np.abs(values - values.mean()).sum() or 1))


def _unquoted(text: str) -> str:
    """A comma beside a quotation mark divides cells, and one inside the marks may be decimal."""
    return text.replace('",', '";').replace(',"', ';"')


def _numbers(line: str, decimal_comma: bool) -> list[float]:
    """Empty unless the line holds only numbers."""
    line = _unquoted(line).replace(",", "." if decimal_comma else " ").replace(";", " ")
    try:
        return list(map(float, line.split()))
    except ValueError:
        bare = _DECORATION.sub(" ", _HEXADECIMAL.sub(lambda found: str(int(found[0], 16)), line))
        return _numbers(bare, decimal_comma) if bare != line else []


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        encoding = _encoding(file.read(2))
    with path.open(encoding=encoding, errors="replace") as text:
        yield from filter(str.strip, text)


def _table(path: Path, warn: Warn) -> NDArray[np.float64]:
    """Headings and start-up messages are passed over. A garbled line is a missing sample."""
    first = list(islice(_lines(path), _FIRST_LINES))
    comma = _has_decimal_commas(first)
    if len(first) <= 2:
        return np.array([row for line in first if (row := _numbers(line, comma))][-1:]).T
    widths = Counter(len(row) for line in first[:400] if (row := _numbers(line, comma)))
    width = widths.most_common(1)[0][0]
    numbers = array("d")
    waiting = damaged = 0
    for line in _lines(path):
        if len(row := _numbers(line, comma)) != width:
            waiting += bool(numbers)
            continue
        numbers.extend([np.nan] * waiting * width + row)
        damaged, waiting = damaged + waiting, 0
    # A log starts and stops in the middle of a line, which leaves part of a number.
    values = np.array(numbers).reshape(-1, width)[1:-1]
    if max(damaged, waiting - 20) > _MAX_DAMAGED * len(values):
        raise StethoError(
            f"{damaged + waiting:,} of its lines are not {width} number{'s' * (width != 1)}, as "
            "the first ones are. Save only the samples, one moment to a line."
        )
    return values


def _is_a_clock(column: NDArray[np.float64]) -> bool:
    """A time or a counter: it rises, apart from wrapping round."""
    steps = np.diff(column[~np.isnan(column)])
    return bool((steps > 0).sum() > 50 * (steps < 0).sum())


def _check_clock(times: NDArray[np.float64], per_line: int, rate: float, warn: Warn) -> None:
    steps = np.diff(times[~np.isnan(times)])
    steps = steps[steps >= 0]
    if (steps == 1).mean() > 0.99:  # a counter
        return
    rates = [unit * per_line / steps.mean() for unit in (1, 1e3, 1e6, 1e9)]
    nearest = min(rates, key=lambda own: abs(np.log(own / rate)))
    if abs(nearest / rate - 1) > 0.05:
        warn(f"its times suggest {nearest:,.0f} Hz, but it was read at the given {rate:,.0f} Hz")
