"""Reads one cell of the register. What could mean two things is refused, never guessed."""

import re
from collections.abc import Collection
from functools import lru_cache

from stetho.errors import StethoError
from stetho.sheets import folded
from stetho_tools.programme.entries import RegisterField
from stetho_tools.programme.intake import FaultKind
from stetho_tools.programme.vocabulary import REGISTER, meaning, options, split_list

MAX_TEXT = 100  # characters
_MAX_AGE = 120
_DISEASES = ("rheumatic", "congenital", "abnormal")  # the most specific first
_IN_A_YEAR = {"years": 1, "months": 12, "weeks": 52.18, "days": 365.25}
_AGE_PART = re.compile(r"(\d+(?:[.,]\d+)?)\s*([^\d]*)")


class CellError(StethoError):
    def __init__(self, message: str, kind: FaultKind = "not_understood") -> None:
        super().__init__(message)
        self.kind = kind


def read_text(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise CellError(f"is over {MAX_TEXT} characters long. Shorten it.")
    return text


def read_patient_number(text: str) -> str:
    if not any(map(str.isdigit, text)):
        raise CellError("has no digit. Give the clinic's number: stetho keeps no names.")
    if re.fullmatch(r"\d[.,]\d+E\+\d+|\d{4}-\d\d-\d\d 00:00:00", text, re.IGNORECASE):
        raise CellError("was changed by the spreadsheet. Format the column as text, and retype it.")
    return read_text(re.sub(r"^(\d+)[.,]0$", r"\1", text))


def read_age(text: str, heading: str) -> str:
    """In years."""
    units = (meaning("word", word) for word in re.findall(r"[^\W\d_]{3,}", heading))
    usual = next((unit for unit in units if unit in _IN_A_YEAR), "years")
    fault = CellError('is not an age. Write years, such as 7, or a unit, such as "18 months".')
    text = re.sub(r"^(\d+)/12$", r"\1 months", text)  # as clinicians write months
    parts = _AGE_PART.findall(text)
    if not text[:1].isdigit() or not parts:
        raise fault
    years = 0.0
    for amount, words in parts:
        word = re.sub(r"\s(and|e|y|et)\s*$", "", words)
        unit = meaning("word", word) if folded(word) or len(parts) > 1 else usual
        if unit is None or unit not in _IN_A_YEAR:
            raise fault
        years += float(amount.replace(",", ".")) / _IN_A_YEAR[unit]
    if years > _MAX_AGE:
        raise fault
    return f"{round(years, 2):g}"


def read_sex(text: str, column: Collection[str]) -> str:
    """`column` holds the folded text of all its cells: beside an H, an M is mujer or mulher."""
    if folded(text) == "m" and "h" in column:
        if "f" in column:
            raise CellError(
                "could be male or mujer, since the column has H and F too. Write it out."
            )
        return "female"
    if found := meaning("sex", text):
        return found
    raise CellError(f"is not a sex. Write {_either('sex')}.")


def is_certain(text: str) -> bool:
    """Words are looked up without their punctuation, but "died?" and "RHD (-)" are no outcomes."""
    return "?" not in text and "(-)" not in text


def read_result(name: RegisterField, text: str) -> tuple[RegisterField, str]:
    """The field and value for a cell under a finding, the echocardiogram or the outcome.

    Under "Outcome" or "Diagnosis" a disease counts as an echocardiogram's result, but "normal" only
    as a doctor's finding. A disease that is merely a doctor's finding needs an echocardiogram.
    """
    if name == "pulse":
        if is_certain(text) and (pulse := meaning("pulse", text)):
            return "pulse", pulse
    elif is_certain(text):
        if name != "echo" and (finding := _graded("finding", text)):
            return "finding", finding
        echo = _echo(text)
        if echo and (name == "echo" or (name == "outcome" and echo in (*_DISEASES, "borderline"))):
            return "echo", echo
        if echo:
            return "finding", "not_murmur" if echo == "normal" else "needs_echo"
    if _is_slight(text):
        raise CellError(
            "is often found in a healthy heart. Ask the doctor, and write normal, borderline or "
            "the disease."
        )
    raise CellError(f"is not a result that stetho knows. Write {_either(name)}.")


@lru_cache(maxsize=1 << 12)
def grave_result(text: str) -> str | None:
    """What a cell says, if its words could hardly be about anything but a heart that is ill."""
    if len(text) > MAX_TEXT or meaning("word", text) == "vague":
        return None
    found = _echo(text.rstrip("?")) or meaning("finding", text)
    return found if found in ("rheumatic", "congenital", "borderline", "needs_echo") else None


def _echo(text: str) -> str | None:
    """It may be a list of diseases, such as "RHD with severe MR"."""
    if found := meaning("echo", text):
        return found
    if found := _graded("echo", text):
        return None if _is_slight(text) else found
    parts = split_list(text, ",;:+&/()-")
    found_in = [_graded("echo", part) for part in parts]
    if not parts or not set(found_in) <= set(_DISEASES) or all(map(_is_slight, parts)):
        return None
    return next(disease for disease in _DISEASES if disease in found_in)


def _is_slight(text: str) -> bool:
    """Such as "mild MR". Mild rheumatic or congenital disease is disease all the same."""
    grades = {meaning("word", word) for word in text.split()}
    return "slight" in grades and "severity" not in grades and _graded("echo", text) == "abnormal"


def _graded(name: str, text: str) -> str | None:
    words = [word for word in text.split() if meaning("word", word) not in ("severity", "slight")]
    return meaning(name, text) or meaning(name, " ".join(words))


def read_treatment(text: str) -> str | None:
    """None if it is not a word for an answer. It may be a date."""
    said = REGISTER.yes_or_no(text)
    found = meaning("treatment", text) or (None if said is None else "yes" if said else "no")
    return found if is_certain(text) else None


def _either(table: str) -> str:
    *others, last = map(str.lower, options(table).values())
    return f"{', '.join(others)} or {last}"
