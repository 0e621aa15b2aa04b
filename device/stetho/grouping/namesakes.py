"""Finds groups of files that were set apart, but may be one patient's."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from stetho.grouping.folders import folder_name, is_a_collection, is_a_patients
from stetho.grouping.names import Part, Words, names_a_patient
from stetho.grouping.patient_files import PatientFiles
from stetho.grouping.readings import by
from stetho.result import Site


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A group of files that may be a patient, with all that says who."""

    who: Part
    found_in: Path  # the folder in which `who` is a file's or a folder's name
    home: Path | None  # the folder that is theirs alone
    around: Sequence[Path]  # the folders above that, or above the files, as far as the given one
    sites: frozenset[Site | None]

    @property
    def stem(self) -> str:
        """The id less a digit that may count visits: 017_2, 017_visit2 or maria2."""
        words = self.who.words
        if re.search(r"\D\d$", self.who.text) and not names_a_patient(words[-2:]):
            words = _to_last_number(words[:-1]) if self.who.numbers[1:] or self.home else words
        return " ".join(words) if Part(words).numbers else "".join(words)


def candidate(
    patient: PatientFiles, who: Part, folder: Path | None, given: Collection[Path], *, whole: bool
) -> Candidate:
    """`who` is from the files' names. `whole` says that `folder` holds nobody else's."""
    place, sites = folder or Path(), frozenset(patient.sites.values())
    line = (place, *place.parents)
    above = line[: max((n + 1 for n, each in enumerate(line) if each in given), default=0)]
    if not (whole and folder):
        return Candidate(who, place, None, above, sites)
    named = next(filter(is_a_patients, above), None)
    if not named and (who.numbers or (who.words and is_a_collection(folder))):
        return Candidate(who, folder, folder, above[1:], sites)
    name = folder_name(named or folder)
    who = name.before if name.before.words or not name.stamp else Part((name.stamp,))
    return Candidate(who, (named or folder).parent, folder, above[1:], sites)


def namesakes(everyone: Sequence[Candidate]) -> Iterator[list[Candidate]]:
    """Sets that may each be one patient. Some hold only one."""
    named = [one for one in everyone if one.who.words]

    # Sites that make up one exam: normal_017_AV and murmur_017_MV, or quiet_AV and loud_MV.
    unnumbered = (
        one for one in named if not one.who.numbers and (not one.home or is_a_collection(one.home))
    )
    for same in (
        *by(named, lambda one: one.who.numbers or one.who.words).values(),
        *by(named, lambda one: one.stem).values(),
        *by(unnumbered, lambda one: one.found_in).values(),
    ):
        if sum(len(one.sites) for one in same) == len(set().union(*(one.sites for one in same))):
            yield same

    # One id, some of whose recordings were sorted out: normal/017 and murmur/017, or 017 and x/017.
    for same in by(named, lambda one: one.who.words).values():
        places = {one.found_in for one in same}
        sorted_out = any(is_a_collection(place) or place.parent in places for place in places)
        if sorted_out and len({one.sites for one in same}) > 1:
            yield same

    # An id with a note: 017 and 017_murmur, or maria and maria_loud.
    for beside in by(named, lambda one: one.found_in).values():
        known = {one.who.words for one in beside}
        for same in by(beside, partial(_less_note, known)).values():
            if len({one.who.words for one in same}) > 1:
                yield same

    # A folder inside a patient's own: ana/MV and ana/loud/MV.
    homes = {one.home: one for one in everyone if one.home and one.sites != {None}}
    inside = by(everyone, lambda one: next(filter(None, map(homes.get, one.around)), None))
    for host, guests in inside.items():
        if host:  # the folder that was given may hold a trial recording beside patients' folders
            yield [host, *(one for one in guests if host.around or not one.who.numbers)]


def _less_note(known: set[Words], one: Candidate) -> Words:
    words = one.who.words
    parts = (part for n in range(1, len(words)) for part in (words[:n], words[-n:]))
    shorter = next((part for part in parts if part in known), words)
    if one.home:  # a folder is evidence of a patient, and maria and maria_silva may be two
        return shorter if Part(shorter).numbers and shorter == words[: len(shorter)] else words
    return _to_last_number(shorter)


def _to_last_number(words: Words) -> Words:
    numbered = [n for n, word in enumerate(words) if word.isdecimal()]
    return words[: numbered[-1] + 1] if numbered else words
