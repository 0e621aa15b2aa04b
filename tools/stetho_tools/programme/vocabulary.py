"""The register's words in each language."""

import re
from pathlib import Path

from stetho.sheets import Vocabulary

REGISTER = Vocabulary(Path(__file__).with_suffix(".toml"))
meaning = REGISTER.meaning


def printable(text: str) -> str:
    """On one line, without control characters. Joiners stay: some scripts are spelt with them."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in text)
    return " ".join(text.split())


def written(table: str, key: str, language: str = "en") -> str:
    return REGISTER.tables[table][key][language]


def spelt(field: str, value: str, language: str = "en") -> str:
    """A stored value in words. Dates, numbers and names stay as they are."""
    unclear = written("word", "unclear", language)
    return unclear if value == "?" else options(field, language).get(value, value)


def options(field: str, language: str = "en") -> dict[str, str]:
    """The values to choose from, with their words. Empty for a field that is typed freely."""
    table = REGISTER.tables.get("finding" if field == "review" else field, {})
    return {key: words[language] for key, words in table.items()}


def split_list(text: str, marks: str) -> list[str]:
    """The items between any of `marks`, or between the words for "and"."""
    # After a digit, a lone E or Y is a code's check letter.
    joined = re.sub(
        r"(?<!\d) ([^\W\d]+)(?= )", lambda m: marks[0] if meaning("link", m[1]) else m[0], text
    )
    return [part.strip() for part in re.split(f"[{re.escape(marks)}]", joined) if part.strip()]
