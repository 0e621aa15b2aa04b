"""Finds the header in a label spreadsheet, and reads what each row says."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from stetho.errors import StethoError
from stetho_tools.datasets.sheets import Row, Table


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MAX_HEADER_ROW = 50  # not counting empty rows
# Headings and answers as `_plain` gives them. English, Portuguese, Spanish and French.
_HEADINGS = {
    "file": _words(
        "file files filename fname path filepath recording recordingname recordingid record "
        "recordname audio audiofile soundfile wav wavfile arquivo ficheiro archivo fichier"
    ),
    "patient": _words(
        "patient patientid patientno patientnumber patientcode patientname subject subjectid "
        "participant participantid child childid paciente"
    ),
    "murmur": _words(
        "murmur murmurs murmurpresent murmurheard hasmurmur heartmurmur murmurlabel "
        "sopro soplo souffle"
    ),
    "abnormal": _words("abnormal isabnormal anormal"),
}
_VAGUE_NAMES = _words("name id")  # the file column, if no other says what is labelled
# These do not say what a 1 or a "yes" means, so their answers must.
_VAGUE_LABELS = _words(
    "label class finding findings result diagnosis outcome normalabnormal abnormalnormal"
)
_YES = _words("yes y + true present positive pos sim si oui presente vrai")
_NO = _words("no n false absent negative neg nao non ausente faux falso")
_UNKNOWN = _words("unknown unsure uncertain unclear ? desconhecido desconocido inconnu")
_BLANK = _words("na n/a #n/a nan null") | {""}
_OWN_WORDS = {
    "murmur": {"murmur": True, "no murmur": False, "none": False, "normal": False},
    "abnormal": {"abnormal": True, "anormal": True, "normal": False},
}


@dataclass(frozen=True, slots=True)
class LabelRow:
    """The cells of one row. They are read as answers only once the row has found a recording."""

    number: int
    file: str = ""  # empty if the row labels all of a patient's recordings
    patient: str = ""
    murmur: str = ""
    abnormal: str = ""

    def answers(self) -> tuple[bool | None, bool | None] | None:
        """Murmur and abnormal, or None if the row says nothing. An unknown murmur is an answer."""
        murmur = _answer(self.number, "murmur", self.murmur)
        abnormal = _answer(self.number, "abnormal", self.abnormal)
        if murmur is None and abnormal is None and _plain(self.murmur) not in _UNKNOWN:
            return None
        return murmur, abnormal


def read_rows(table: Table) -> list[LabelRow] | None:
    """The rows under the header, or None if the table has no header that names labels."""
    for index, header in enumerate(table.rows[:_MAX_HEADER_ROW]):
        body = [row for row in table.rows[index + 1 :] if row[1] != header[1]]
        if not (columns := _columns(header, body)):
            continue
        if table.open_quote:
            raise StethoError(f'row {table.open_quote}: a " is never closed. Close or remove it.')
        return [
            LabelRow(number, **{part: cells[i] for part, i in columns.items() if i < len(cells)})
            for number, cells in body
        ]
    return None


def _columns(header: Row, body: list[Row]) -> dict[str, int]:
    number, cells = header
    # "Murmur (yes/no)" and "file_name" are headings too.
    keys = [re.sub(r"\(.*\)|\b(yes/no|y/n|1/0|0/1)\b|[\W_]", "", _plain(cell)) for cell in cells]

    def find(headings: frozenset[str]) -> list[int]:
        return [index for index, key in enumerate(keys) if key in headings]

    found = {part: find(headings) for part, headings in _HEADINGS.items()}
    if not (found["file"] or found["patient"]):
        found["file"] = find(_VAGUE_NAMES)
    if not (found["file"] or found["patient"]):
        return {}
    vague = {column: _question(body, column) for column in find(_VAGUE_LABELS)}
    for part in _OWN_WORDS:
        found[part] = found[part] or [column for column in vague if vague[column] == part]
    if not (found["murmur"] or found["abnormal"]):
        if vague:
            raise StethoError(
                f"row {number}: the column {cells[min(vague)]!r} could mean a murmur or an "
                'abnormal heart. Rename it "murmur" or "abnormal".'
            )
        return {}
    for part, columns in found.items():
        if len(columns) > 1:
            raise StethoError(
                f"row {number}: both {cells[columns[0]]!r} and {cells[columns[1]]!r} could be the "
                f"{part} column. Rename or remove one."
            )
    return {part: columns[0] for part, columns in found.items() if columns}


def _question(body: list[Row], column: int) -> str | None:
    """The question that a column answers, if its words leave no doubt."""
    answers = {_plain(cells[column]) for _, cells in body if column < len(cells)}
    answers -= _BLANK | _UNKNOWN
    murmur_words = _OWN_WORDS["murmur"].keys() | {"present", "absent"}
    fits = {"murmur": answers <= murmur_words, "abnormal": answers <= _OWN_WORDS["abnormal"].keys()}
    questions = [question for question in fits if fits[question]]
    return questions[0] if len(questions) == 1 else None


def _answer(number: int, question: str, text: str) -> bool | None:
    word = _plain(text)
    if word in _BLANK or word in _UNKNOWN:
        return None
    if word in _OWN_WORDS[question]:
        return _OWN_WORDS[question][word]
    if word in _YES or word in _NO:
        return word in _YES
    with suppress(ValueError):
        # -1 is the 2016 Challenge's "normal".
        if (value := float(word.replace(",", "."))) in (1, 0, -1):
            return value == 1
    raise StethoError(
        f"row {number}: {text[:40]!r} is not an answer to {question!r}. Write yes or no, 1 or 0, "
        "present or absent, or unknown; or leave the cell empty."
    )


def _plain(text: str) -> str:
    """Lower case, without accents or doubled spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u2212", "-"))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
