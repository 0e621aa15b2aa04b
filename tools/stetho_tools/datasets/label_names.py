"""Finds the recordings that a name in a spreadsheet stands for."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from stetho.audio.files.finding import SUFFIXES
from stetho.grouping.names import Words, path_key, patient_from_name, read_name, tails
from stetho.grouping.patient_files import PatientFiles
from stetho.vocabulary import PATIENTS


class NameIndex:
    """Recordings by every name that someone might type for them."""

    def __init__(self, folder: Path, patients: Sequence[PatientFiles]) -> None:
        self._folder = folder
        self.owners = {path: patient for patient in patients for path in patient.files}
        self._files: defaultdict[str, list[Path]] = defaultdict(list)
        self._patients: defaultdict[str, dict[str, list[Path]]] = defaultdict(dict)
        self._spellings: defaultdict[Words, dict[str, list[Path]]] = defaultdict(dict)
        for path, owner in self.owners.items():
            relative = path.relative_to(folder)
            for name in (relative, relative.with_suffix("")):
                for key in tails(name.as_posix()):
                    self._files[key].append(path)
            patient = self.patient(path)
            # A sheet may also name a folder, or what the file's own name calls its patient.
            by_name = relative.parent / patient_from_name(path)
            others = {place.as_posix() for place in (by_name, *relative.parents)} - {"."}
            for group in {patient, *others}:
                for key in tails(group):
                    self._patients[key].setdefault(group, []).append(path)
            if not owner.doubt:
                self._spellings[_spelling(owner.label)].setdefault(patient, []).append(path)
            if owner.exam_id:
                self._patients[path_key(owner.exam_id)].setdefault(patient, []).append(path)

    def patient(self, path: Path) -> str:
        """Whose a recording is, going by the names of files and folders."""
        owner = self.owners[path]
        name = Path(owner.name or owner.label)
        if name == self._folder or not name.is_relative_to(self._folder):
            return owner.label
        return name.relative_to(self._folder).as_posix()

    def names_no_patient(self, path: Path) -> bool:
        """Whether only a folder says whose this is, as with p1/AV.wav."""
        return not patient_from_name(path) and path.parent != self._folder

    def files(self, name: str) -> list[Path]:
        """The files that `name` could be: with or without its folders and extension."""
        typed = PurePosixPath(name.replace("\\", "/"))
        # Folders from another computer are dropped down to the one that holds the recordings.
        ends = tails(str(typed))
        folders = [path_key(part) for part in typed.parts[:-1]]
        root = path_key(self._folder.resolve().name)
        if root in folders:
            ends = [ends[0], ends[folders.index(root) + 1]]
        elif not (typed.is_absolute() or ":" in name):
            ends = ends[:1]
        for key in ends:
            # The recordings may have been converted since the sheet was made.
            bare = key.rpartition(".")[0] if typed.suffix.lower() in SUFFIXES else key
            if found := self._files.get(key) or self._files.get(path_key(bare)):
                return self._closest(found, str(typed))
        return []

    def patients(self, name: str) -> dict[str, list[Path]]:
        """The folders, and the runs of files that differ only in site, that `name` could be."""
        key = path_key(name.replace("\\", "/").strip("/"))
        inside = f"/{key}".rpartition(f"/{path_key(self._folder.resolve().name)}/")[2]
        found = self._patients.get(key) or self._patients.get(inside, {})
        return {name: found[name]} if name in found and name.isdecimal() else found

    def patients_spelt_like(self, name: str) -> dict[str, list[Path]]:
        """Patient 7 may be P007 or child_7 in the files, and José may be jose."""
        return self._spellings.get(spelling, {}) if (spelling := _spelling(name)) else {}

    def _closest(self, paths: list[Path], typed: str) -> list[Path]:
        """Case and leading zeros count only where they tell files of one folder apart."""
        name = typed.rpartition("/")[2]
        exact = [path for path in paths if name in (path.name, path.stem)]
        return exact if exact and len({path.parent for path in paths}) == 1 else paths


def _spelling(name: str) -> Words:
    """Empty if it could leave out something that tells two patients apart, such as a date."""
    said = read_name(name)
    words = said.before.words
    if said.placed or said.stamp or said.before.text != unicodedata.normalize("NFC", name):
        return ()
    return words[1:] if len(words) == 2 and words[0] in PATIENTS and words[1].isdecimal() else words
