"""How the lines of a table of samples divide into numbers, whatever wrote them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stetho.audio.files import headings

SAMPLE_LINES = 400  # which settle the columns
_TIME_OF_DAY = re.compile(r"T?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)(?:Z|[-+]\d\d:\d\d| ?[AP]M)?")
# A date, the Arduino monitor's arrow, and the plotter's "name:".
_DECORATION = re.compile(
    r"\d{4}[-/.]\d\d[-/.]\d\d|\d\d?/\d\d?/\d\d(?:\d\d)?|\d\d?[-.]\d\d?[-.]\d{4}"
    r'|->|["\[\]]|(?<![\w-])[^\W\d]\w* ?[:=]'
)
_HEXADECIMAL = re.compile(r"\b0[xX][\da-fA-F]{1,8}\b")


@dataclass(frozen=True, slots=True)
class Layout:
    """How the lines of a table are read."""

    decimal_comma: bool
    separator: str | None  # None is any white space
    counts: tuple[int, ...]  # of the numbers in each cell; 0 in a column of text

    def cells(self, line: str) -> list[str]:
        return _cells(line, self.separator, self.decimal_comma)

    def word(self, line: str, column: int) -> str:
        """One cell, without its quotation marks. Empty if the line is too short."""
        return "".join(self.cells(line)[column : column + 1]).strip('" ')

    def row(self, line: str) -> list[float] | None:
        cells = self.cells(line)
        if len(cells) < len(self.counts) and any(self.counts[len(cells) :]):
            return None
        if any(map(numbers_in, cells[len(self.counts) :][:1])):  # two lines have run together
            return None
        row: list[float] = []
        for cell, count in zip(cells, self.counts, strict=False):
            if count:
                numbers = numbers_in(cell) if cell.strip() else [np.nan] * count
                if len(numbers) != count:
                    return None
                row += numbers
        return row


def long_rows(lines: list[str], least: int) -> list[tuple[str, NDArray[np.float64]]]:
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
        if len(numbers := numbers_in(rest)) >= least:
            rows.append((name[1] if name else "", np.array(numbers)))
    return rows


def find_layout(lines: list[str]) -> Layout | None:
    """That of the most lines, with as many separate cells as they agree on."""
    comma = _has_decimal_commas(lines)
    sample = lines[min(len(lines) // 2, 200) :][:SAMPLE_LINES]  # past the headings
    best, most = None, 0.0
    for separator in ("\t", ";", ",", None, "\n"):
        shapes = Counter(
            tuple(len(numbers_in(cell)) for cell in _cells(line, separator, comma))
            for line in sample
        )
        for counts, _ in shapes.most_common(1):
            if any(counts) and (len(counts) > 1 or separator == "\n"):
                layout = Layout(comma, separator, counts)
                if (fitting := sum(bool(layout.row(line)) for line in sample)) > 1.1 * most:
                    best, most = layout, fitting
    return best


def preamble(lines: list[str], layout: Layout) -> list[str]:
    """The lines before the samples begin."""
    rows = [bool(layout.row(line)) for line in lines[:SAMPLE_LINES]]
    return lines[: next((n for n in range(len(rows)) if all(rows[n : n + 3])), 0)]


def column_names(lines: list[str], layout: Layout) -> list[str]:
    """One for each number in a row."""
    above = preamble(lines, layout)
    titles = headings.titles(above, layout.cells, layout.counts)
    example = layout.cells(lines[len(above)]) + [""] * len(layout.counts)
    names = []
    for title, cell, count in zip(titles, example, layout.counts, strict=False):
        stamped = count and _TIME_OF_DAY.search(cell)
        names += ["time (s)"] * bool(stamped) + [title * (count == 1)] * (count - bool(stamped))
    return names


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


def numbers_in(text: str) -> Sequence[float]:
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
        return numbers_in(bare) if bare != text else ()
