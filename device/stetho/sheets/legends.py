"""Reads legends, such as the one in the heading "Sex (1 = F, 2 = M)"."""

import re
from collections.abc import Callable
from itertools import pairwise

from stetho.sheets.files import Row, plain

_NUMBER = r"[-+]?\d+"
_MEANS = r"\s*(?:=|:|->|-|\u2013|\u2192|\s(?:for|if|means|para|pour|se)\s|\s)\s*"
_ENTRIES = (  # "0 = absent", "absent = 0" and "A = absent"
    re.compile(rf"(?P<code>{_NUMBER}){_MEANS}(?P<meaning>[a-z?][a-z ]*?)(?=\s*(?:$|[-+\d]))"),
    re.compile(rf"(?P<meaning>[a-z?][a-z ]*?)\s*[=:]\s*(?P<code>{_NUMBER})"),
    re.compile(
        r"\b(?P<code>[a-z]|[a-z]+(?=\s*=))\s*[=:]\s*(?P<meaning>[a-z?][a-z ]*?)"
        r"(?=\s*$|\s+[a-z]+\s*[=:])"
    ),
)


def split_heading(heading: str) -> tuple[str, dict[str, str] | None]:
    """The heading's name and its legend. The legend is None if there is one that is unclear."""
    text = plain(heading)
    start = re.search(
        r"[(\[{:?]|[-+]?\b\d+\s*[-=:/\u2013]|\b\w+\s*=|\b(yes/no|y/n|s/n|sim/nao|si/no|oui/non)\b",
        text,
    )
    if not start:
        return text, {}
    rest = text[start.start() :]
    legend = read_legend(rest)
    codes = {code_of(number) for number in re.findall(rf"(?<![\w-]){_NUMBER}", rest)}
    if legend:
        return text[: start.start()], legend if codes <= legend.keys() else None
    # "(0/1)" says nothing new, but "(0/1 = yes/no)" does.
    unclear = "=" in rest or (codes & {"0", "1", "2"} and re.search("[a-z]{3}", rest))
    return text[: start.start()], None if unclear else {}


def read_legend(text: str) -> dict[str, str]:
    legend: dict[str, str] = {}
    if re.search(r"\d\s*/\s*-?\d+\s*[=:]", text):
        return legend
    for piece in re.split(r"[,;/|()\[\]{}]|\b(?:and|or|ou|et)\b", plain(text)):
        piece = piece.strip(" :.")
        first = (
            _ENTRIES[1] if re.match(r"[a-z ]+[=:]\s*[-+]?\d+(?!\s*[=:])", piece) else _ENTRIES[0]
        )
        for entry in list(first.finditer(piece)) or _ENTRIES[2].finditer(piece):
            legend[code_of(entry["code"])] = entry["meaning"].strip()
    return legend


def reversing_row(rows: list[Row], says: Callable[[str], bool | None]) -> int | None:
    """The row of a legend in which 0 is a yes or 1 is a no."""
    reverse, beside = {("0", True), ("1", False)}, {}
    for number, cells in rows:
        if reverse & {(code, says(word)) for code, word in read_legend(", ".join(cells)).items()}:
            return number
        for code, word in (*pairwise(cells), *pairwise(reversed(cells))):
            if code in ("0", "1") and word[:1].isalpha() and (said := says(word)) is not None:
                beside[code, said] = number
    # A code beside a word could be a patient's data, so it takes both, and no usual pair.
    return beside["0", True] if beside.keys() == reverse else None


def code_of(cell: str) -> str:
    """Excel may have written 1 as 1.0 or 1,00."""
    word = plain(cell)
    try:
        return f"{float(word.replace(',', '.')):g}"
    except ValueError:
        return word
