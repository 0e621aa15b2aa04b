"""Reads the names in one folder. They can be meant in two ways, and each needs evidence.

1. They hold patients' ids (`_are_ids`), and each id's files are a group.
2. They do not, and the folder's files are one group.

Either way, a group is one patient only if `_doubt` finds no other reading of its names.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from stetho import vocabulary
from stetho.grouping.folders import ID_DIGITS, Holds
from stetho.grouping.names import Name, Part, Words, names_a_patient
from stetho.phrases import some_of

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)
_MAX_TAKES = 4  # of one site, from one patient
_MOST_WITHOUT_A_SITE = {  # files that are taken for one patient's
    Holds.ONE_PATIENT: 12,
    Holds.PROBABLY_ONE: 12,
    Holds.UNKNOWN: _MAX_TAKES,
    Holds.PROBABLY_MANY: 1,
}
_TIME_DIGITS = 6
_MIN_APART = 5  # times and dates that are closer are taken for ids that run on
_A_FILE_A_PATIENT = re.compile(r"[a-i]\d{4,5}|ZCH\d{4}")  # PhysioNet 2016 and ZCHSound
_CIRCOR_ID, _CIRCOR_APART = re.compile(r"\d{5}"), 100


@dataclass(frozen=True, slots=True)
class NamedFile:
    path: Path
    name: Name
    who: Part  # the words that may be its patient's id

    @property
    def words(self) -> Words:
        """All that may tell patients apart, which a date, a time or a take's number does not."""
        after = () if self.name.after.is_counter else self.name.after.words
        return (*self.name.before.words, *after, *filter(None, [self.name.serial]))


@dataclass(frozen=True, slots=True)
class Group:
    who: Part  # empty if the names do not say
    files: Sequence[NamedFile]
    doubt: str | None = None  # why these files may not be one patient's
    stray: bool = False  # they may belong to any other group in the folder


def read_folder(names: Mapping[Path, Name], holds: Holds) -> list[Group]:
    files = _with_ids(names, holds)
    published = all(_A_FILE_A_PATIENT.fullmatch(path.stem) for path in names)
    if published and holds not in (Holds.ONE_PATIENT, Holds.MANY):
        return [Group(Part(f.who.words, f.path.name), [f]) for f in files]
    ids = {f.who.words for f in files if f.name.placed or names_a_patient(f.who.words)} - {()}
    owned = by(files, lambda file: _owner(file, ids))
    strays = owned.pop((), [])
    groups = [
        Group(next(f.who for f in same if f.who.words == words), same)
        for words, same in owned.items()
    ]
    if not _are_ids(groups, holds):
        alike = len(groups) == 1 and not any(file.name.placed for file in strays)
        who = groups[0].who if alike else Part()
        return [Group(who, files, _doubt(who, files, holds))]
    groups = [Group(g.who, g.files, _doubt(g.who, g.files, Holds.UNKNOWN)) for g in groups]
    if holds is Holds.MANY and not any(file.name.placed for file in strays):
        return groups + [Group(Part(f.who.words, f.path.stem), [f]) for f in strays]
    anyones = "they may be recordings of any patient in the folder, or of another"
    return groups + [Group(Part(), strays, anyones, stray=True)] * bool(strays)


def _with_ids(names: Mapping[Path, Name], holds: Holds) -> list[NamedFile]:
    """An id stands before the site. It goes on after it in MV_maria and in clinic_MV_017."""
    files = []
    for same in by(names, lambda path: names[path].before.words).values():
        start, endings = names[same[0]].before, [names[path].after for path in same]
        numbered = not start.numbers and all(end.numbers and not end.is_counter for end in endings)
        bare = holds is Holds.MANY and all(end.words for end in endings)  # AV_1 is patient 1
        for path, end in zip(same, endings, strict=True):
            if start.words:
                goes_on = numbered or names_a_patient(end.words)
            else:
                goes_on = bare or not end.is_counter
            who = names[path].before + end if goes_on else names[path].before
            files.append(NamedFile(path, names[path], _less_notes(who)))
    return _less_counts(files)


def _less_counts(files: list[NamedFile]) -> list[NamedFile]:
    """In 17_1_AV, 17_2_MV, 18_1_AV and 18_2_MV, the last number counts each patient's sites."""
    shorter = [
        replace(file, who=Part(file.who.words[:-1], found[1]))
        for file in files
        if (found := re.fullmatch(r"(.*\d(?=.\d\d?$)|.*[a-z](?=.\d$))[-_ ]\d+", file.who.text))
        and not names_a_patient(file.who.words[-2:])
    ]
    once = len({(file.who.words, file.name.site) for file in shorter}) == len(files)
    exams = map(_spans_sites, by(files, lambda file: file.who.words).values())
    ids = {file.who.words: file.who for file in shorter}.values()
    evident = len(ids) > 1 or all(who.numbers for who in ids)  # Kisumu_1 may be patient 1
    return shorter if once and evident and not any(exams) else files


def _less_notes(who: Part) -> Part:
    """child_7_b and child_7_02 are recordings of child 7, but P_01_003 may be a whole id."""
    end = next((n for n in range(2, len(who.words)) if names_a_patient(who.words[:n])), 0)
    if not end or not who.words[end - 1].isdecimal():
        return who
    own = re.match(rf"(?:\D*\d+(?!\d)){{{len(Part(who.words[:end]).numbers)}}}", who.text)
    if not own or re.search(r"(?<!\d)(00|\d{3}(?!\d))", who.text[own.end() :]):
        return who
    return Part(who.words[:end], own[0])


def _owner(file: NamedFile, ids: set[Words]) -> Words:
    """The longest id that its name starts with. Empty if there is none."""
    starts = (file.who.words[:length] for length in range(len(file.who.words), 0, -1))
    return next((start for start in starts if start in ids), ())


def _are_ids(groups: Sequence[Group], holds: Holds) -> bool:
    """Whether what differs between the groups' names is the patient."""
    common = vocabulary.SESSIONS | vocabulary.COLLECTIONS  # RHD_normal is nobody's id
    groups = [group for group in groups if not common.issuperset(group.who.words)]
    if holds is Holds.MANY or len(groups) < 2:
        return holds is Holds.MANY
    if all(names_a_patient(group.who.words[-2:]) for group in groups):
        return True  # child1, child2
    exams = [group for group in groups if _spans_sites(group.files)]
    if holds is Holds.ONE_PATIENT:
        return sum(len(group.who.digits) > 1 for group in exams) > 1
    if exams:
        return True  # a count of recordings, or a note on one, would not come with two sites
    digits = max(len(group.who.digits) for group in groups)
    if holds is Holds.PROBABLY_ONE and len(groups) <= _MAX_TAKES and digits < ID_DIGITS:
        return False
    sites = {group.files[0].name.site for group in groups}
    if len(sites) == 1 or (len(sites) < len(groups) and not digits):
        return True  # a study of one site; or maria_MV, joao_MV, ana_AV
    circor = [int(group.who.text) for group in groups if _CIRCOR_ID.fullmatch(group.who.text)]
    return len(circor) == len(groups) and not _are_close(circor, _CIRCOR_APART)


def _doubt(who: Part, files: Sequence[NamedFile], holds: Holds) -> str | None:
    """Another reading of the names that were to be `who`'s, or None if there is none."""
    ids = [same[0].who.text or "none" for same in by(files, lambda file: file.who.words).values()]
    names = "the names may tell patients apart, or one patient's recordings"
    if len(ids) > 1:
        names = f"the names ({some_of(ids, 4)}) may be those of {len(ids)} patients, or of one"
    if sum(map(_spans_sites, by(files, lambda file: file.words).values())) > 1:
        return names  # two exams
    placed = [file for file in files if file.name.placed]
    if len(files) - len(placed) > (_MAX_TAKES if placed else _MOST_WITHOUT_A_SITE[holds]):
        return "names without a site may be those of one patient or of many"
    if holds is Holds.ONE_PATIENT:
        return None
    inner = holds is Holds.PROBABLY_ONE  # where what follows a site is a recorder's count
    if _may_be_ids([f.name.before if inner else f.who for f in files], who, holds):
        return names
    counts = names if len(ids) > 1 else "the numbers may count patients or recordings"
    times = {int(file.name.stamp) for file in files if len(file.name.stamp) >= 2 * _TIME_DIGITS}
    if _are_close(times, _MIN_APART):
        return counts
    # A study's name, such as RHD or clinic_2, may stand before its patients' numbers.
    a_study = not who.words or who.words[0] in vocabulary.SESSIONS
    if names_a_patient(who.words) or (who.numbers and not a_study):
        return None
    dates = {int(file.name.date) for file in files if file.name.date}
    if not (a_study or who.text.isupper() or _are_close(dates, _MIN_APART)):
        return None  # maria
    if len(dates) > 1:
        return "the dates may be one patient's visits, or patients' ids"
    takes = Counter(file.name.site for file in placed).values()
    marked = all(f.name.stamp or f.name.after.words or f.words != who.words for f in placed)
    rounds = marked and 2 * sum(count > 1 for count in takes) > len(takes)  # AV_1 MV_1 AV_2 MV_2
    return counts if rounds or max(takes, default=0) > _MAX_TAKES else None


def _may_be_ids(names: Sequence[Part], who: Part, holds: Holds) -> bool:
    """Whether names that do not start with `who` may be other patients, and not just notes."""
    others = {n.words: n for n in names if not who.words or n.words[: len(who.words)] != who.words}
    if len({who.words, *others} - {()}) < 2:
        return False
    numbers = [name.digits for name in others.values() if len(name.digits) >= ID_DIGITS]
    times = [int(number) for number in numbers if len(number) >= _TIME_DIGITS]
    if numbers and (len(times) < max(len(numbers), 3) or _are_close(times, _MIN_APART)):
        return True
    plain = who.words or () in others or all(re.fullmatch(r"\D", "".join(w)) for w in others)
    return not plain and holds is not Holds.PROBABLY_ONE


def _spans_sites(files: Sequence[NamedFile]) -> bool:
    return len({file.name.site for file in files if file.name.placed}) > 1


def _are_close(numbers: Iterable[int], apart: int) -> bool:
    return any(later - earlier < apart for earlier, later in pairwise(sorted(numbers)))


def by(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    found = defaultdict(list)
    for item in items:
        found[key(item)].append(item)
    return dict(found)
