"""CSV for a manager's spreadsheet, in the form that an export has."""

import csv
from collections.abc import Iterable
from pathlib import Path

from stetho.export.tables import cell


def write_csv(
    path: Path, header: Iterable[str], rows: Iterable[Iterable[object]], *, semicolons: bool
) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.writer(file, delimiter=";" if semicolons else ",")
        table.writerow(header)
        table.writerows([cell(value, decimal_comma=semicolons) for value in row] for row in rows)
