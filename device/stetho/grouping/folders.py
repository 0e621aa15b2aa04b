"""What the folders around a recording say of its site, and of how many patients they hold."""

import re
from collections.abc import Collection
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from stetho import vocabulary
from stetho.grouping.names import Name, Part, names_a_patient, read_name

_AN_ID = re.compile(r"^\d$|(?<!\d)(?!20\d\d$)\d{2,}$")  # at the end of a folder's name, and no year
ID_DIGITS = 3  # at least; shorter numbers count recordings
_AN_EXAM = 8  # files: four sites, lying and sitting


class Holds(Enum):
    ONE_PATIENT = auto()  # its own name says so
    PROBABLY_ONE = auto()  # it lies inside the folder that was given
    UNKNOWN = auto()
    PROBABLY_MANY = auto()  # it is named for a finding, a day, a school or the like
    MANY = auto()


def folder_name(folder: Path) -> Name:
    return read_name(folder.absolute().name)


def is_a_patients(folder: Path) -> bool:
    words = folder_name(folder).before.words
    return names_a_patient(words) or (len(words) == 1 and words[0] in vocabulary.PATIENTS)


def is_a_collection(folder: Path) -> bool:
    """Such as `normal` or `train`."""
    return not vocabulary.COLLECTIONS.isdisjoint(folder_name(folder).before.words[:1])


def what_it_holds(folder: Path, files: int, given: Collection[Path], *, many: bool) -> Holds:
    """`many` says that the `given` folders are known to hold several patients."""
    if many and folder in given:
        return Holds.MANY
    if is_a_patients(folder):
        return Holds.ONE_PATIENT
    if folder in given:
        return Holds.UNKNOWN
    if is_a_collection(folder):
        return Holds.MANY if many else Holds.PROBABLY_MANY
    name = folder_name(folder)
    words = name.before.words
    of_a_session = not vocabulary.SHARED_FOLDERS.isdisjoint(words) if words else bool(name.date)
    if of_a_session and not is_a_patients(folder.parent):
        an_id = words and len(re.findall(r"\d", folder.name)) >= ID_DIGITS  # RHD_017
        return Holds.UNKNOWN if an_id else Holds.PROBABLY_MANY
    numbered = files <= _AN_EXAM and _AN_ID.search(folder.name)
    return Holds.ONE_PATIENT if numbered else Holds.PROBABLY_ONE


def locate(file: Path, given: Path) -> tuple[Path, Name]:
    """The file's folder less those that only stand for a site or a posture, and what it is."""
    name = read_name(file.stem)
    top = file.parent.parent if file == given else given.parent
    folder = top
    for depth, part in enumerate(file.parent.relative_to(top).parts):
        said = read_name(part)
        rest = [side.text for side in (said.before, said.after) if not side.is_counter]
        if said.placed and (not name.placed or name.site == said.site):
            if rest and not (depth or names_a_patient(said.before.words + said.after.words)):
                folder /= part  # the folder that was given may be called anything
                continue
            name = replace(name, site=said.site, placed=True)
            if name.before.is_counter and not name.after.words:  # AV/2.wav is like AV_2.wav
                name = replace(name, before=Part(), after=name.before)
            if not rest and said.before.words and not is_a_patients(folder):
                name = replace(name, before=said.before)  # 1_AV/ may be patient 1, or take 1
            folder /= "_".join(rest)
        elif said.placed or said.before.words or said.stamp or not depth:
            folder /= part
    return folder, name
