"""The one reader of users' spreadsheets. A kind of sheet brings only its vocabulary.

`readings` opens a file, `find_sheets` finds its headers, `Sheet.only` gives a field's column, and
`Column.decoded` and the vocabulary say what a cell means.
"""

from stetho.sheets.columns import Column, Sheet, cell, find_sheets
from stetho.sheets.files import Row, Table, plain, readings
from stetho.sheets.vocabulary import Vocabulary, folded

__all__ = [
    "Column",
    "Row",
    "Sheet",
    "Table",
    "Vocabulary",
    "cell",
    "find_sheets",
    "folded",
    "plain",
    "readings",
]
