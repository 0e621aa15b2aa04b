"""The words that a kind of sheet may hold, from a TOML file, and how typed text is compared.

A file has tables of keys, such as [heading.age]. Under a key, each of these lists phrases between
commas:

    en, pt, es, fr   what stetho writes
    also             what it reads besides
    weak             a heading that counts only if no other column has that meaning

A heading may instead be described by lists of single words, between spaces: it has one of its
`needs`, and otherwise only words of the keys in [filler] that it names under `with`.
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from stetho.sheets.files import plain

RECORDINGS = Path(__file__).with_name("recordings.toml")  # the headings file, patient and site


@lru_cache(maxsize=1 << 16)
def folded(text: str) -> str:
    """Without capitals, Latin accents, spaces or punctuation: "São  José" is "saojose"."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("°", "o"))
    letters = re.sub("[\u0300-\u036f]", "", letters)
    return "".join(c for c in letters if unicodedata.category(c)[0] not in "PZC")


class Vocabulary:
    def __init__(self, *paths: Path) -> None:
        self.tables: dict[str, dict[str, dict[str, str]]] = {}
        for path in (Path(__file__).with_name("words.toml"), *paths):
            for name, table in tomllib.loads(path.read_text("utf-8")).items():
                self.tables.setdefault(name, {}).update(table)
        self._loose, self._exact = self._index(folded), self._index(plain)
        self._described = {}  # a heading's key: the words that it needs, and all that it may have
        for key, heading in self.tables["heading"].items():
            if needs := {*heading.get("needs", "").split()}:
                fillers = map(self._filler, heading.get("with", "").split())
                self._described[key] = needs, needs.union(*fillers)

    def meaning(self, table: str, text: str) -> str | None:
        """The key in that table that `text` stands for, whatever its spaces and punctuation."""
        return self._loose.get((table, folded(text)))

    def exact(self, table: str, text: str) -> str | None:
        """The same, where signs count: "-" is an answer, and "murmur (-)" is not "murmur"."""
        return self._exact.get((table, plain(text)))

    def yes_or_no(self, text: str, *questions: str) -> bool | None:
        """By the tables that hold these questions' own words, or else by the usual words."""
        keys = (self.exact(table, text.rstrip(".")) for table in (*questions, "answer"))
        return next((key == "yes" for key in keys if key in ("yes", "no")), None)

    def words_in(self, name: str) -> set[str]:
        """A heading's words, without those that only join them."""
        return {*re.findall("[a-z]+", name)} - self._filler("joining")

    def heading(self, name: str) -> tuple[str, bool] | None:
        """What a column with this name holds, and whether that meaning is weak."""
        if key := self.meaning("heading", name):
            weak = self.tables["heading"][key].get("weak", "").split(",")
            return key, folded(name) in map(folded, weak)
        words = self.words_in(name)
        for key, (needs, allowed) in self._described.items():
            if words & needs and words <= allowed:
                return key, False
        return None

    def _filler(self, key: str) -> set[str]:
        return {*self.tables["filler"][key]["needs"].split()}

    def _index(self, compared: Callable[[str], str]) -> dict[tuple[str, str], str]:
        return {
            (name, compared(phrase)): key
            for name, table in self.tables.items()
            for key, lists in table.items()
            for kind, phrases in lists.items()
            if kind not in ("needs", "with")
            for phrase in phrases.split(",")
        }
