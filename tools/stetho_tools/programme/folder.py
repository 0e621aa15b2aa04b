"""A programme's folder: the one way in which the desk and the commands read and change it.

Every change is made under the folder's lock, from what the disk holds at that moment, and is on
the disk before it is reported. Readers need no lock, and get a `Programme` that never changes.
"""

import gc
import getpass
import secrets
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from stetho.errors import StethoError
from stetho.export import tables
from stetho.export.folder import Summary, export
from stetho.store import durable
from stetho.store.reader import is_export, is_log
from stetho_tools.programme import answers, dhis2, editing, journal, lock
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import (
    Answer,
    Change,
    ChangeKind,
    Entry,
    Field,
    new_change,
    now,
    standing_entries,
    undone,
)
from stetho_tools.programme.facts import Facts
from stetho_tools.programme.intake import Intake
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.register import RegisterOptions, take_register
from stetho_tools.programme.sources import BACKUP_PREFIX
from stetho_tools.programme.splicing import splice_export
from stetho_tools.programme.stored import find_record_folders, stored_visits
from stetho_tools.programme.visit_index import NAME as INDEX
from stetho_tools.programme.visit_index import Progress, Stamp, VisitIndex, stamp_of
from stetho_tools.programme.visits import Visit
from stetho_tools.programme.vocabulary import printable

MAPPING = "dhis2.toml"
_BACKUP_NAME = "backup-name.txt"  # so that two programmes never share a backup on one stick
_USUAL = RegisterOptions()


def _unwatched(fraction: float) -> None:
    pass


class ProgrammeFolder:
    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn
        self._busy = threading.RLock()
        self._index = VisitIndex(path)
        self._visits: dict[str, Visit] = {}  # those that `_programme` was made from
        self._journal = journal.Journal()
        self._stamp: Stamp = None  # of the journal
        self._undone: set[str] = set()
        self._programme: Programme | None = None

    def read(self, progress: Progress | None = None) -> Programme:
        """While another thread makes a change, this is the programme as it was before."""
        if not self._busy.acquire(blocking=self._programme is None):
            assert self._programme
            return self._programme
        try:
            large = not self._programme and (self.path / INDEX).exists()
            with self._explaining(), _without_collection() if large else nullcontext():
                return self._refresh(progress or _unwatched)
        finally:
            self._busy.release()

    def changes(self, visit_ids: Collection[str] | None = None) -> list[Change]:
        """Newest first. With `visit_ids`, those that concern them, and the undoing of those."""
        self.read()
        changes = self._journal.changes
        if visit_ids is None:
            return list(reversed(changes))
        exams = {code for c in changes for code, exam in c.pairs if exam in visit_ids}
        exams.update(visit_ids)
        found: dict[str, Change] = {}
        for change in changes:
            if change.undoes in found or any(entry.exam in exams for entry in change.entries):
                found[change.id] = change
        return list(reversed(found.values()))

    def is_undone(self, change: Change) -> bool:
        return change.id in self._undone

    def add_export(
        self,
        source: Path,
        who: str,
        progress: Progress | None = None,
        *,
        fhir: bool = False,
        semicolons: bool | None = None,
        recheck: bool = False,
    ) -> Summary:
        """A device's export or log, or another programme with its changes.

        With `recheck`, all that is held is checked against it too. The tables keep their style
        unless `semicolons` is given.
        """
        with self._changing(recheck=recheck) as before:
            summary = self._add_folder(source, progress or _unwatched, fhir, semicolons, recheck)
            programme = self._refresh(progress or _unwatched, locked=True)
            names = dict.fromkeys(entry.exam for entry in before.waiting)
            come = ((name, programme.codes.only(name)) for name in names)
            pairs = tuple((name, visit.id) for name, visit in come if visit and visit.id != name)
            if summary.added or summary.added_exams or pairs:
                what = printable(source.resolve().name)
                self._store(replace(new_change("export", _name(who), what), pairs=pairs))
            return summary

    def preview(self, path: Path, options: RegisterOptions = _USUAL) -> Intake:
        """What `add_file` would do with a register, a form's export or a doctor's answers."""
        before = self.read()
        intake = _take(path, before, options)
        touched = {entry.exam for entry in intake.entries}
        intake.compare(before, before.updated((), [*before.entries, *intake.entries], touched))
        return intake

    def add_file(self, path: Path, who: str, options: RegisterOptions = _USUAL) -> Intake:
        if not is_export(self.path):
            raise StethoError(
                f"{self.path} is not a programme yet, so no code can be checked. Merge the "
                "devices' exports into it first, or name the right folder."
            )
        with self._changing() as before:
            return self._keep(_take(path, before, options), before, "file", who, path.name)

    def edit(self, visit_id: str, values: Mapping[str, str], token: str, who: str) -> Intake:
        """`token` is the form's. What was entered since is not replaced, so it may be disputed."""
        with self._changing() as before:
            entered, ids = _entered(before, visit_id), set(token.split())
            seen = Facts(e for c in self._journal.changes for e in c.entries if e.id in ids)
            intake = editing.edited(entered, seen, values, before.codes, _name(who), now())
            if intake.faults:
                return Intake(faults=intake.faults)
            return self._keep(intake, before, "edit", who, entered.visit.code)

    def settle(self, visit_id: str, field: Field, value: str, who: str) -> Change:
        """A dispute, or words that were not understood. An empty value withdraws them all."""
        with self._changing() as before:
            entered, patient = _entered(before, visit_id), before.patient_of[visit_id]
            entries = editing.settled(patient, entered, field, value, _name(who), now())
            return self._store(new_change("settle", _name(who), entered.visit.code, entries))

    def settle_number(self, groups: Sequence[Sequence[str]], who: str) -> Change:
        """Says which of the visits under one patient number are one person's."""
        with self._changing() as before:
            people = [[_entered(before, name) for name in group] for group in groups if group]
            entries = editing.told_apart(people, _name(who), now())
            what = ", ".join(group[0].visit.code for group in people)
            return self._store(new_change("number", _name(who), what, entries))

    def answer(self, visit_ids: Sequence[str], answer: str, note: str, who: str) -> Change | None:
        """A doctor's review of one patient's sound. None if it is what they said last."""
        if answer not in ("", *get_args(Answer)):
            raise StethoError(f"{answer[:40]!r} is not an answer. Choose one of the four.")
        with self._changing() as before:
            visits = [_entered(before, name) for name in visit_ids]
            said = {"exams": visit_ids, "answer": answer, "note": note, "time": now()}
            entries = answers.answer_entries(said, who, _name(who))
            if not any(map(_is_news, entries, visits)):
                return None
            return self._store(new_change("review", _name(who), visits[0].visit.code, entries))

    def undo(self, change_id: str, who: str) -> Change:
        with self._changing():
            change = next((c for c in self._journal.changes if c.id == change_id), None)
            if not change or not change.can_undo:
                raise StethoError("that change cannot be undone: recordings are never removed.")
            if self.is_undone(change):
                raise StethoError("that change has been undone already.")
            undoing = new_change("undo", _name(who), change.what)
            return self._store(replace(undoing, undoes=change.id))

    def back_up(self, stick: Path, progress: Progress | None = None) -> Path:
        """Adds what is new to the backup, so damage here can never spoil a good copy there."""
        if not is_export(self.path):
            raise StethoError("the programme is empty, so there is nothing to back up.")
        if not stick.is_dir() or stick.resolve().is_relative_to(self.path.resolve()):
            raise StethoError(f"{stick} is missing, or inside the programme. Choose a USB stick.")
        with self._changing():
            if not (self.path / _BACKUP_NAME).is_file():
                durable.write_file(self.path / _BACKUP_NAME, secrets.token_hex(3))
            name = "".join(filter(str.isalnum, (self.path / _BACKUP_NAME).read_text("latin-1")))
            backup = ProgrammeFolder(stick / f"{BACKUP_PREFIX}{name[:20]}", self._warn)
            with backup._changing():
                backup._add_folder(self.path, progress or _unwatched, False, None, False)
                _copy_settings(self.path, backup.path, overwrite=True)
            return backup.path

    def restore(self, backup: Path, who: str, progress: Progress | None = None) -> Summary:
        """Whatever was entered since the backup is kept too."""
        summary = self.add_export(backup, who, progress, recheck=True)
        with self._changing():
            _copy_settings(backup, self.path, overwrite=False)
        return summary

    def mapping(self) -> dict[str, Any]:
        path = self.path / MAPPING
        return dhis2.with_blanks(dhis2.read_toml(path) if path.exists() else {}, self.read())

    def save_mapping(self, mapping: dict[str, Any]) -> None:
        dhis2.checked_mapping(mapping)
        with self._changing():
            durable.write_file(self.path / MAPPING, dhis2.mapping_text(mapping))

    def dhis2_file(
        self,
        who: str,
        only_new: bool = True,
        clinic: str | None = None,
        *,
        mapping: dhis2.Mapping | None = None,
        write: Callable[[dhis2.Events], None] = lambda events: None,
    ) -> dhis2.Events:
        """Its events count as sent once `write` has returned, until that change is undone."""
        if not (mapping or (self.path / MAPPING).exists()):
            raise StethoError("there is no DHIS2 mapping yet. Fill in your DHIS2 ids first.")
        with self._changing() as programme:
            changes = self._journal.changes
            files = (c for c in changes if c.kind == "dhis2" and not self.is_undone(c))
            sent = dict(pair for change in files for pair in change.pairs) if only_new else {}
            mapping = mapping or dhis2.read_mapping(self.path / MAPPING)
            made = dhis2.make_events(programme, clinic, mapping, sent)
            write(made)
            if made.events:
                change = new_change("dhis2", _name(who), str(len(made.events)))
                self._store(replace(change, pairs=made.digests))
            return made

    @contextmanager
    def _changing(self, *, recheck: bool = False) -> Iterator[Programme]:
        if self.path.is_file():
            raise StethoError(f"{self.path} is a file. Name a folder for the programme.")
        if is_log(self.path):
            raise StethoError(f"{self.path} is a device's log. Merge it into another folder.")
        with self._busy, self._explaining():
            durable.make_root(self.path)
            with lock.locked(self.path):
                yield self._refresh(_unwatched, locked=True, recheck=recheck)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            raise StethoError(f"An export to {self.path} is running. Wait for it.") from None
        except OSError as error:
            raise StethoError(
                f"{error.filename or self.path}: {error.strerror or error}. Nothing is lost. Check "
                "that the disk or stick is in, writable and has room, close the programme's files "
                "in other programs, and try again."
            ) from None

    def _refresh(
        self, progress: Progress, *, locked: bool = False, recheck: bool = False
    ) -> Programme:
        self._index.refresh(self._warn, progress, recheck=recheck)
        before, was_undone = self._journal, self._undone
        if (stamp := stamp_of(self.path / journal.NAME)) != self._stamp or recheck:
            read = journal.read_journal(self.path, None if recheck else before)
            if read.damage and not locked:  # or only half written yet, by another process
                with suppress(StethoError), lock.locked(self.path):
                    stamp = stamp_of(self.path / journal.NAME)
                    read = journal.read_journal(self.path, before)
            if read.damage and stamp != self._stamp:
                self._warn(read.damage)
            self._journal, self._stamp, self._undone = read, stamp, undone(read.changes)
        visits = self._index.visits
        if self._programme is None or self._journal is not before or visits is not self._visits:
            programme = self._updated(before.changes, was_undone ^ self._undone)
            gone = (change for change in self._journal.changes if self.is_undone(change))
            programme.undone = [entry for change in gone for entry in change.entries]
            self._programme, self._visits = programme, visits
        return self._programme

    def _updated(self, earlier: Sequence[Change], flipped: set[str]) -> Programme:
        changes, visits = self._journal.changes, self._index.visits
        entries = standing_entries(changes)
        new = [visit for name, visit in visits.items() if self._visits.get(name) is not visit]
        new.sort(key=_when)
        grown = changes[: len(earlier)] == earlier and self._visits.keys() <= visits.keys()
        if not (self._programme and grown):
            return Programme(sorted(visits.values(), key=_when), entries)
        news = (*changes[len(earlier) :], *(c for c in earlier if c.id in flipped))
        touched = {entry.exam for change in news for entry in change.entries}
        exports = (change for change in changes if change.kind == "export")
        touched |= {exam for c in exports for code, exam in c.pairs if code in touched or c in news}
        return self._programme.updated(new, entries, touched)

    def _add_folder(
        self, source: Path, progress: Progress, fhir: bool, semicolons: bool | None, recheck: bool
    ) -> Summary:
        theirs = journal.read_changes([source], self._warn)  # first: it may be of a newer format
        if semicolons is None:
            semicolons = False
            with suppress(FileNotFoundError), (self.path / tables.EXAMS).open("rb") as file:
                semicolons = b";" in file.readline()
        summary = None
        if not fhir:
            summary = splice_export(
                source, self._index, progress, semicolons=semicolons, recheck=recheck
            )
        summary = summary or export(
            source, self.path, fhir=fhir, semicolons=semicolons, recheck=recheck, progress=progress
        )
        ours = self._journal.changes
        both = journal.union((*ours, *theirs))
        if self._journal.damage or (theirs and tuple(both) != ours):
            journal.rewrite(self.path, self._journal, both, self._warn)
        return summary

    def _keep(
        self, intake: Intake, before: Programme, kind: ChangeKind, who: str, what: str
    ) -> Intake:
        if intake.entries:
            change = new_change(kind, _name(who), printable(what), intake.entries)
            intake.change = self._store(change)
            intake.compare(before, self._refresh(_unwatched, locked=True))
        return intake

    def _store(self, change: Change) -> Change:
        journal.append(self.path, self._journal, change, self._warn)
        self._refresh(_unwatched, locked=True)
        return change


def open_programme(path: Path, warn: Callable[[str], None]) -> Programme:
    """To read only: a programme, a log, or all the exports on a stick together."""
    if not (folders := find_record_folders(path)):
        raise StethoError(
            f"there is no export or log in or under {path}. Name the folder that "
            "`stetho-tools merge` wrote."
        )
    return read_programme(folders, warn)


def read_programme(
    folders: Sequence[Path], warn: Callable[[str], None], loose: Sequence[Visit] = ()
) -> Programme:
    if len(folders) == 1 and not loose and (folders[0] / lock.NAME).exists():
        return ProgrammeFolder(folders[0], warn).read()
    entries = standing_entries(journal.read_changes(folders, warn))
    return Programme([*stored_visits(folders, warn), *loose], entries)


def user_name() -> str:
    """Who is logged in, for the changes that a command makes."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # Windows has no `pwd` to fall back on
        return ""


@contextmanager
def _without_collection() -> Iterator[None]:
    """A large programme is a million objects with no cycles. Searching them stalls a page."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        if was_on:
            gc.enable()


def _when(visit: Visit) -> tuple[float, str]:
    return visit.time.timestamp() if visit.time else 0, visit.id


def _name(who: str) -> str:
    return printable(who)[: answers.MAX_REVIEWER]


def _entered(programme: Programme, visit_id: str) -> Entered:
    if visit_id not in programme.visits:
        raise StethoError(f"no exam has the id {visit_id[:40]!r}. Search for its code.")
    return programme.visits[visit_id]


def _is_news(answer: Entry, visit: Entered) -> bool:
    said = [(e.value, e.note) for e in visit.facts.reviews if e.reviewer == answer.reviewer]
    return (answer.value, answer.note) != (said[-1] if said else ("", ""))


def _copy_settings(source: Path, dest: Path, *, overwrite: bool) -> None:
    for name in (MAPPING, _BACKUP_NAME):
        if (source / name).is_file() and (overwrite or not (dest / name).exists()):
            durable.write_file(dest / name, (source / name).read_bytes(), verify=True)


def _take(path: Path, programme: Programme, options: RegisterOptions) -> Intake:
    try:
        if not (path.name.casefold().startswith(answers.KIND) or answers.is_answers_file(path)):
            return take_register(path, programme, options)
        return answers.take_answers(path, programme)
    except OSError as error:
        raise StethoError(
            f"it cannot be read ({error.strerror}). Close it, and try again."
        ) from None
