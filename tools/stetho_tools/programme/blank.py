"""Writes the register as a spreadsheet to fill, with what is known already."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from stetho_tools.programme.editing import form_of
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import Field
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.state import state_of
from stetho_tools.programme.tables import write_csv
from stetho_tools.programme.vocabulary import options, spelt, written

# Programs rely on the order of the columns, so a new one goes at the very end.
COLUMNS = {  # with their widths, in characters
    **{"code": 13, "result": 20, "screened": 15, "patient": 16, "age": 9, "sex": 11, "clinic": 24},
    **{"worker": 18, "seen": 16, "finding": 26, "echo": 28, "treatment": 16, "disagreements": 40},
    **{"outcome": 20, "repeat": 16, "same_as": 16, "step": 26, "pulse": 20},
}
_SPARE_ROWS = 500  # formatted like the others, for exams that are typed in before they are merged
_DATES = ("screened", "seen", "treatment", "repeat")


def write_register(
    path: Path, programme: Programme, visits: Sequence[Entered], language: str, *, semicolons: bool
) -> None:
    header = [written("heading", name, language) for name in COLUMNS]
    rows = [_row(each, programme, language) for each in visits]
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".csv":
        write_csv(path, header, rows, semicolons=semicolons)
    else:
        _write_workbook(path, header, rows, language)


def _row(each: Entered, programme: Programme, language: str) -> list[str]:
    def words(field: Field) -> str:
        return " / ".join(spelt(field, value, language) for value in each.facts.values(field))

    # An empty cell, where entries disagree, takes neither side when it is merged.
    cells: dict[str, str] = {n: spelt(n, v, language) for n, v in form_of(each).values.items()}
    cells |= {e.field: e.note for e in each.facts.unclear}
    if each.visit.time_trusted:
        cells["screened"] = each.visit.day
    if other := programme.visits.get(cells["same_as"]):
        cells["same_as"] = programme.codes.shortest(other.visit)
    step = state_of(programme.patient_of[each.visit.id], date.today()).step
    cells |= {
        "code": programme.codes.shortest(each.visit),
        "result": written("result", each.visit.outcome, language),
        "step": written("step", step, language) if step else "",
        "disagreements": "; ".join(
            f"{written('heading', field, language)}: {words(field)}"
            for field in each.facts.disputed
            if field != "review"
        ),
    }
    return [cells[name] for name in COLUMNS]


def _write_workbook(path: Path, header: list[str], rows: list[list[str]], language: str) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book = openpyxl.Workbook(write_only=True)
    tab = book.create_sheet("stetho")
    tab.freeze_panes = "B2"
    tab.auto_filter.ref = f"A1:{get_column_letter(len(COLUMNS))}{len(rows) + 1}"
    tab.row_dimensions[1].height = 32
    # Text keeps the zeros of 001, and stops 12/3 from becoming a date. A date that the spreadsheet
    # has understood is shown year first, so that the typist sees how it was taken.
    formats = ["yyyy-mm-dd" if name in _DATES else "@" for name in COLUMNS]
    for index, name in enumerate(COLUMNS):
        letter = get_column_letter(index + 1)
        tab.column_dimensions[letter].width = COLUMNS[name]
        tab.column_dimensions[letter].number_format = formats[index]
        if name in ("sex", "finding", "echo", "treatment", "outcome", "pulse"):
            choices = ",".join(options(name, language).values())
            offered = DataValidation(type="list", formula1=f'"{choices}"')
            offered.add(f"{letter}2:{letter}{len(rows) + _SPARE_ROWS}")
            tab.data_validations.append(offered)

    def cell(text: str, number_format: str) -> object:
        made = WriteOnlyCell(tab, text)
        made.data_type = "s"  # never a formula
        made.number_format = number_format
        return made

    heads = [WriteOnlyCell(tab, text) for text in header]
    for head in heads:
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="DCE6F1")
        head.alignment = Alignment(wrap_text=True, vertical="top")
    tab.append(heads)
    for row in rows:
        tab.append([cell(*pair) if pair[0] else None for pair in zip(row, formats, strict=True)])
    book.save(path)
