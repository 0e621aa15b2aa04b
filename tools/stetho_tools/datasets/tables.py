"""Reads the CSV files that the public corpora come with."""

import codecs
import csv
import io
from pathlib import Path


def read_table(path: Path) -> list[list[str]]:
    """The rows that are not empty, or none if the file is missing. The 2016 appendix is Latin-1."""
    content = path.read_bytes() if path.exists() else b""
    text = io.StringIO(content.removeprefix(codecs.BOM_UTF8).decode("latin-1"), newline=None)
    return [[cell.strip() for cell in row] for row in csv.reader(text) if any(row)]
