"""What the name of a file or folder says of the chest site and the patient."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeAlias

from stetho import vocabulary
from stetho.result import Site

Words: TypeAlias = tuple[str, ...]

_WORD = re.compile(r"\d+|[^\d\s_\-.,;:()\[\]{}+#&=~'\"\u2013\u2014]+")
_CAPITAL_AFTER_SMALL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_CLOCK = r"(?:[01]\d|2[0-3])[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d)"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_DATE = rf"20\d\d[-_.]?(?:0[1-9]|1[0-2])[-_.]?{_DAY}|{_DAY}[-_.]{_DAY}[-_.]20\d\d"
_MINUTE = r"(?:[01]\d|2[0-3])[-.][0-5]\d"  # without the mark, 0017 may be a patient
_STAMP = re.compile(
    rf"(?<!\d)(?:(?P<date>{_DATE})(?:(?:[-_T ]| at )?(?:{_CLOCK}|{_MINUTE}))?"
    rf"|(?P<short>\d\d(?:0[1-9]|1[0-2])\d\d)[-_T ]{_CLOCK}"
    r"|\d\d[h:]\d\d(?:[m:]\d\d)?)(?!\d)|\(\d\)"
)
_AVENUE = re.compile(r"(?i:av)\.\s+\w|[Aa]v\.[^\W\d_]|Av[ _-]+(?:[A-ZÀ-Ý]|d[aeo]s?\b|\d+ de )")


class _Word(NamedTuple):
    plain: str  # lower case, without accents or leading zeros
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Part:
    """The words of a name on one side of its site, less dates, postures and the like."""

    words: Words = ()
    text: str = ""  # as typed

    def __add__(self, other: "Part") -> "Part":
        return Part(self.words + other.words, "_".join(filter(None, (self.text, other.text))))

    @property
    def numbers(self) -> Words:
        return tuple(word for word in self.words if word.isdecimal())

    @property
    def digits(self) -> str:
        """As typed, with any leading zeros."""
        return _digits(self.text)

    @property
    def is_counter(self) -> bool:
        """Whether it is only small numbers, as in 40840_AV_2."""
        return all(len(w) == 1 and w.isdecimal() for w in self.words) and "00" not in self.text


@dataclass(frozen=True, slots=True)
class Name:
    site: Site | None
    placed: bool  # it names a place on the patient, which may be none of the four sites
    before: Part  # all of the name, if it is not placed
    after: Part
    date: str = ""  # its digits
    stamp: str = ""  # the digits of its date, its time and any number such as "take 2"
    serial: str = ""  # such a number before the site, if it may as well be an id: trial_01, REC001


def site_from_path(path: Path) -> Site | None:
    """The site in a file's name or, failing that, of a folder that is named only for a site."""
    name, folder = read_name(path.stem), read_name(path.parent.name)
    if name.placed or folder.before.words or not folder.after.is_counter:
        return name.site
    return folder.site


def patient_from_name(name: str | Path) -> str:
    """What stands before the site in a file's name, or else after it: 40840_AV_2 gives 40840."""
    found = read_name(Path(name).stem)
    return (found.before.text or found.after.text) if found.placed else Path(name).stem


def path_key(name: str) -> str:
    """For a name in a sheet: Excel drops the zeros from 007, and a Mac stores accents apart."""
    parts = unicodedata.normalize("NFKC", name).casefold().split("/")
    return "/".join(_plain(p) if p.isdecimal() else " ".join(p.split()) for p in parts)


def tails(name: str) -> list[str]:
    """The keys of a path, with ever fewer of its folders."""
    parts = path_key(name).split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def spelling(name: str) -> Words:
    """Its words, without capitals, accents, punctuation or leading zeros."""
    return tuple(word.plain for word in _split(unicodedata.normalize("NFC", name))) or (name,)


def names_a_patient(words: Words) -> bool:
    """Whether the words hold something like "child 7" or "patient A"."""
    many = (vocabulary.COLLECTIONS, vocabulary.SESSIONS)  # as in "case study" and "patient data"
    return any(
        word in vocabulary.PATIENTS and not any(following in plural for plural in many)
        for word, following in pairwise(words)
    )


def read_name(text: str) -> Name:
    text = unicodedata.normalize("NFC", text)
    undated = _STAMP.sub(lambda stamp: " " * len(stamp[0]), text)
    words = _join_sternal_places(_split(undated))
    stamps = list(_STAMP.finditer(text))
    date = _digits(next(filter(None, (s["date"] or s["short"] for s in stamps)), ""))
    stamp = _digits("".join(s[0] for s in stamps))
    places = _places(text, words)
    sites = {vocabulary.SITE_WORDS.get(words[index].plain) for index in places}
    if len(sites) != 1:
        whole, take = _part(text, words)
        return Name(None, False, whole, Part(), date, stamp + take)
    first, last = places[0], places[0]
    around = vocabulary.AROUND_A_SITE
    while first and words[first - 1].plain in around:
        first -= 1
    while last + 1 < len(words) and (words[last + 1].plain in around or last + 1 in places):
        last += 1
    before, early = _part(text, words[:first])
    after, late = _part(text, words[last + 1 :])
    return Name(
        sites.pop(), True, before, after, date, stamp + early + late, _serial(words[:first])
    )


def _serial(words: list[_Word]) -> str:
    return "".join(
        number.plain
        for word, number in pairwise(words)
        if word.plain in vocabulary.TAKES and number.plain.isdecimal()
        if word.plain in vocabulary.TAKES_OR_IDS or number.end - number.start > 2
    )


def _digits(text: str) -> str:
    return re.sub(r"\D", "", text)


def _split(text: str) -> list[_Word]:
    words = []
    for match in _WORD.finditer(text):
        pieces = _CAPITAL_AFTER_SMALL.split(match[0])
        if not any(_plain(piece) in vocabulary.SITE_WORDS for piece in pieces):
            pieces = [match[0]]  # MariaAV has a site, but McAvoy is one word
        start = match.start()
        for piece in pieces:
            words.append(_Word(_plain(piece), start, start + len(piece)))
            start += len(piece)
    return words


def _join_sternal_places(words: list[_Word]) -> list[_Word]:
    """Make "left lower sternal border" the one word LLSB."""
    middle = next((i for i, word in enumerate(words) if word.plain in vocabulary.STERNUM), None)
    if middle is None:
        return words
    fillers = vocabulary.STERNUM | vocabulary.AROUND_THE_STERNUM | vocabulary.ORDINAL_ENDINGS
    # The shortest run of words is tried first, so that "child 2" keeps its number.
    for length in range(3, 8):
        for first in range(max(0, middle - length + 1), min(middle, len(words) - length) + 1):
            last = first + length
            said = [word.plain for word in words[first:last] if word.plain not in fillers]
            sides = [vocabulary.SIDES[word] for word in said if word in vocabulary.SIDES]
            levels = [vocabulary.LEVELS[word] for word in said if word in vocabulary.LEVELS]
            if len(said) != 2 or not (code := vocabulary.STERNAL_CODES.get((*sides, *levels))):
                continue
            number = next((i for i in range(first, last) if words[i].plain.isdecimal()), None)
            if number is not None and not _is_ordinal(words[number : number + 2]):
                continue
            while first and words[first - 1].plain in vocabulary.AROUND_THE_STERNUM:
                first -= 1
            while last < len(words) and words[last].plain in vocabulary.AROUND_THE_STERNUM:
                last += 1
            place = _Word(code, words[first].start, words[last - 1].end)
            return [*words[:first], place, *words[last:]]
    return words


def _is_ordinal(pair: list[_Word]) -> bool:
    return pair[-1].plain in vocabulary.ORDINAL_ENDINGS and pair[0].end == pair[-1].start


def _plain(word: str) -> str:
    if word.isdecimal():
        return word.lstrip("0") or "0"
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word.casefold()))


def _places(text: str, words: list[_Word]) -> list[int]:
    """The positions of the words that say where the chest piece was."""
    certain, possible = [], []
    for index, word in enumerate(words):
        earlier, later = (
            next((w.plain for w in side if w.plain not in vocabulary.AROUND_A_SITE), "")
            for side in (words[:index][::-1], words[index + 1 :])
        )
        if word.plain in vocabulary.VALVES:
            # In "aortic regurgitation mitral", the disease already has its valve.
            taken = index > 1 and words[index - 2].plain in vocabulary.VALVES
            if later not in vocabulary.DISEASES_AFTER and (
                earlier not in vocabulary.DISEASES_BEFORE or taken
            ):
                certain.append(index)
        elif word.plain in vocabulary.SITE_CODES:
            if word.plain != "av" or not _is_another_av(text[word.start :], earlier, later):
                certain.append(index)
        elif word.plain in vocabulary.SITE_ABBREVIATIONS or word.plain in vocabulary.OTHER_PLACES:
            possible.append(index)
        elif word.plain in vocabulary.SITE_ENDINGS and not later and not possible:
            possible = [index]
    return certain or possible[-1:]


def _is_another_av(text: str, earlier: str, later: str) -> bool:
    """AV also stands for "atrioventricular" and for "avenida"."""
    if {earlier, later} & vocabulary.NOT_THE_AORTIC_VALVE:
        return True
    ordinary = later in vocabulary.MANNERS | vocabulary.TAKES | vocabulary.PATIENTS
    return bool(later and not ordinary and _AVENUE.match(text))


def _part(text: str, words: list[_Word]) -> tuple[Part, str]:
    """The words that may name a patient, and any number of a recording among the rest."""
    kept, take, previous = [], "", ""
    for word in words:
        an_id = previous in vocabulary.TAKES_OR_IDS and word.end - word.start > 2
        if word.plain.isdecimal() and previous in vocabulary.TAKES and not an_id:
            take += word.plain
        elif word.plain not in vocabulary.MANNERS and word.plain not in vocabulary.TAKES:
            kept.append(word)
        previous = word.plain
    typed = text[kept[0].start : kept[-1].end] if kept else ""
    return Part(tuple(word.plain for word in kept), typed), take
