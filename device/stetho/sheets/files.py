"""Reads a CSV or xlsx file into rows of text, however it was saved."""

import codecs
import contextlib
import csv
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias
from xml.etree.ElementTree import ParseError, fromstring

from stetho.errors import StethoError

Row: TypeAlias = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells

MAX_BYTES = 20_000_000
_MAX_UNPACKED_BYTES = 10 * MAX_BYTES
_MAX_COLUMNS = 256
_SEPARATORS = ",;\t|"
_MARKS = (  # UTF-32's begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What Excel's plain "CSV" is in the world's versions of Windows, DOS and the old Mac.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "gb18030", "cp932", "cp949", "cp950", "mac_roman", "cp850", "cp866", "latin-1"),
)
_ACCENTED_WORDS = re.compile(  # the likeliest code page is the one that spells these
    r"\b(?:não|sí|présen|cardíac|gravação|grabación|diagnóstic|résultat|número|aórtic|niñ|crianç)",
    re.IGNORECASE,
)
# None of the four languages has these. A wrong code page makes many.
_ODD_LETTER = re.compile("[^\0-\x7fáàâãçéèêëíîïñóôõöúùûüœºª°\u2019\u2013\u2014\u201c\u201d]", re.I)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a\0"))


@dataclass(frozen=True, slots=True)
class Table:
    rows: list[Row]  # those that are not empty
    tab: str | None = None  # in a workbook
    open_quote: int | None = None  # the row whose quotation mark swallowed the rest of the file
    comments: tuple[str, ...] = ()  # on the cells of any of its workbook's tabs


def readings(path: Path, encoding: str | None = None) -> Iterator[list[Table]]:
    """Each way to read the file: one for each encoding that it may be in, likeliest first.

    A reading holds a table for each of a workbook's tabs, or for each separator of a CSV file.
    The caller knows what to look for, and so chooses.
    """
    if path.stat().st_size > MAX_BYTES:
        raise StethoError(f"it is over {MAX_BYTES // 10**6} MB. Keep only the table in it.")
    content = path.read_bytes()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise StethoError("it is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\3\4"):
        if (zipped := _zipped_csv(content)) is None:
            yield _workbook(content)
            return
        content = zipped
    for text in _decodings(content, encoding):
        # Excel does not show a first line that names the separator as a row.
        named = re.match(r'"?sep=(.)"?[\r\n]+', text.lstrip("\ufeff"), re.IGNORECASE)
        if named:
            yield [_split(text.lstrip("\ufeff")[named.end() :], named[1])]
        else:
            yield [_split(text, separator) for separator in _SEPARATORS if separator in text]


def plain(text: str) -> str:
    """Lower case, without accents or doubled spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u2212", "-"))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _decodings(content: bytes, encoding: str | None) -> Iterator[str]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 5:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        yield content.decode(encoding or "utf-8")
    except LookupError:
        raise StethoError(f"{encoding!r} is not an encoding. Try cp1252 or utf-8.") from None
    except UnicodeError:
        if encoding:
            raise StethoError(f"it is not {encoding} text. Save it as CSV UTF-8 or xlsx.") from None
        texts = []
        for code_page in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                texts.append(content.decode(code_page))
        texts.append(content.decode(errors="replace"))  # UTF-8 after all, with a stray byte
        yield from sorted(texts, key=_unlikeliness)


def _unlikeliness(text: str) -> tuple[int, int]:
    start = text[:100_000]
    return -len(_ACCENTED_WORDS.findall(start)), len(_ODD_LETTER.findall(start))


def _split(text: str, separator: str) -> Table:
    # Outside quotation marks, the added blank line is an empty record.
    lines = io.StringIO(text.translate(_INVISIBLE).replace("\r\r\n", "\n") + "\n\n\n", newline=None)
    records: list[list[str]] = []
    try:
        records.extend(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):  # a cell of over 128 KB, or a separator that cannot be one
        return Table(_rows(records), open_quote=len(records) + 1)
    return Table(_rows(records), open_quote=len(records) if records[-1] else None)


def _zipped_csv(content: bytes) -> bytes | None:
    """As ODK Central exports a form: its table, and one with a longer name for each repeat."""
    with (
        contextlib.suppress(zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        names = [name for name in archive.namelist() if re.fullmatch(r"[^/]+\.csv", name)]
        main = min(names, key=len, default="")
        if main and all(name.startswith(main.removesuffix(".csv")) for name in names):
            if archive.getinfo(main).file_size > MAX_BYTES:
                raise StethoError(f"{main} in it is over {MAX_BYTES // 10**6} MB. Export less.")
            return archive.read(main)
    return None


def _workbook(content: bytes) -> list[Table]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise StethoError("the workbook is too large. Keep only the table in it.")
            comments = tuple(_comments(archive))
        with warnings.catch_warnings(action="ignore"):  # about styles and drop-down lists
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            tables = []
            for tab in book.worksheets:
                if tab.sheet_state == "visible":
                    tab.reset_dimensions()  # some programs state a size that is too small
                    records = [list(map(_text, row)) for row in tab.iter_rows(values_only=True)]
                    with tab._get_source() as source:  # read-only mode drops the merged ranges
                        _fill_merged(records, source.read())
                    tables.append(Table(_rows(records), tab.title, comments=comments))
            return tables
    except (zipfile.BadZipFile, zlib.error, ParseError, KeyError, ValueError, OSError, EOFError):
        raise StethoError("it is not a readable xlsx workbook. Save it as xlsx or CSV.") from None


def _comments(archive: zipfile.ZipFile) -> Iterator[str]:
    """openpyxl's read-only mode drops them."""
    for name in archive.namelist():
        if re.fullmatch(r"xl/comments(/comment)?\d*\.xml", name):
            for comment in fromstring(archive.read(name)).iterfind(".//{*}comment"):
                yield "".join(comment.itertext())


def _fill_merged(records: list[list[str]], xml: bytes) -> None:
    """A cell that is merged down over several rows holds its value in each of them."""
    from openpyxl.utils.cell import range_boundaries

    for area in re.findall(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)", xml):
        column, first, _, last = range_boundaries(area.decode())
        if 0 < first <= len(records) and column <= min(len(records[first - 1]), _MAX_COLUMNS):
            for record in records[first:last]:
                record += [""] * (column - len(record))
                record[column - 1] = records[first - 1][column - 1]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _rows(records: list[list[str]]) -> list[Row]:
    rows = ([_clean(cell) for cell in record[:_MAX_COLUMNS]] for record in records)
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _clean(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell.translate(_INVISIBLE)).strip()
    kept_as_text = re.fullmatch(r'="(.*)"', text)  # how Excel is told to keep leading zeros
    return kept_as_text[1] if kept_as_text else text
