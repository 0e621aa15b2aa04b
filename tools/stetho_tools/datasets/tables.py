"""Reads the CSV files that the public corpora come with."""

import codecs
import csv
import io
from pathlib import Path

from stetho.errors import StethoError


def read_table(path: Path) -> list[list[str]]:
    """The rows that are not empty, or none if the file is missing. The 2016 appendix is Latin-1."""
    content = path.read_bytes() if path.exists() else b""
    text = io.StringIO(content.removeprefix(codecs.BOM_UTF8).decode("latin-1"), newline=None)
    return [[cell.strip() for cell in row] for row in csv.reader(text) if any(row)]


def read_published(path: Path, columns: set[str]) -> list[dict[str, str]]:
    """The rows by their headings. The table must be whole, and have these columns."""
    header, *rows = read_table(path) or [[]]
    if not columns <= set(header) or any(len(row) < len(header) for row in rows):
        raise StethoError(
            f"{path} is missing, or is not as it was published. "
            "Remove it, and run `stetho-tools datasets`."
        )
    return [dict(zip(header, row, strict=False)) for row in rows]
