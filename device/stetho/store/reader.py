"""Reading a log or an export. Reading changes no record, and works while the daemon runs."""

import shutil
import sqlite3
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from stetho.errors import StethoError
from stetho.store import codec, database, identity, recent, recovery
from stetho.store.lock import is_locked
from stetho.store.records import FORMAT, Exam, Record, StoredRecording
from stetho.store.sound import StoredSound, read_sound

EXPORT_RECORDS = "records.jsonl"
_MAX_LINE = 1 << 20  # bytes


class Records(ABC):
    """Exams and recordings come in order of device, then number."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self.damaged = False
        self.count = 0  # exams and recordings together

    def exams(self) -> Iterator[Exam]:
        return (r for r in self.select("exam") if isinstance(r, Exam))

    def recordings(self, *, beats: bool = True) -> Iterator[StoredRecording]:
        return (r for r in self.select("recording", beats=beats) if isinstance(r, StoredRecording))

    def read_audio(self, recording: StoredRecording) -> StoredSound | None:
        sound = read_sound(self.folder, recording)
        return sound if sound and len(sound.samples) else None

    @abstractmethod
    def select(self, kind: str, *, beats: bool = True, after: int = 0) -> Iterator[Record]:
        """The records of one kind whose number is above `after`."""


class LogRecords(Records):
    """The log as it was at the moment of opening."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        super().__init__(folder)
        identity.read_identity(folder)  # refuses a newer format
        self._stack = stack
        self._daemon_runs = is_locked(folder)
        wal = b"" if self._daemon_runs else recovery.logged_ahead(folder)
        dropped = 0
        try:
            self._database = self._open_in_place_or_copy()
            dropped = len(recovery.dropped(wal, self._database))
            self.damaged = dropped > recovery.TORN_SAVE
        except codec.DamagedRecord:
            self.damaged = True
        if self.damaged or dropped:
            rebuilt = self._scratch() / database.NAME
            recovery.rebuild(folder, rebuilt)
            self._database = self._open(rebuilt)
        totals = self._database.execute("SELECT count(*), max(number) FROM records").fetchone()
        self.count, self.last_number = int(totals[0]), int(totals[1] or 0)
        if self.damaged:
            self.warnings.append(
                f"The database in {folder} is damaged or missing. "
                f"{self.count} records could be read."
            )

    def select(self, kind: str, *, beats: bool = True, after: int = 0) -> Iterator[Record]:
        # A log has nearly always had one device id, so a pass for each is cheaper than a sort.
        devices = self._database.execute("SELECT DISTINCT device FROM records ORDER BY 1")
        clause = "WHERE kind = ? AND device = ? AND number > ? ORDER BY number"
        for (device,) in devices.fetchall():
            for record in database.select(self._database, clause, kind, device.decode(), after):
                if isinstance(record, StoredRecording):
                    yield self._with_beats(record) if beats else record
                elif record.status == "open" and not self._daemon_runs:
                    yield replace(record, status="interrupted")
                else:
                    yield record

    def settled_through(self) -> int:
        """The highest number up to which no record will change any more."""
        (first_open,) = self._database.execute(
            "SELECT min(number) FROM records WHERE open"
        ).fetchone()
        resumable = recent.resumable_exam(self._database)
        first_unsettled = first_open or (resumable and resumable.number)
        return int(first_unsettled) - 1 if first_unsettled else self.last_number

    def newest_trusted(self) -> Record | None:
        newest_first = database.select(self._database, "ORDER BY number DESC")
        return next((record for record in newest_first if record.time_trusted), None)

    def _with_beats(self, recording: StoredRecording) -> StoredRecording:
        try:
            return database.with_beats(self._database, recording)
        except codec.DamagedRecord:
            self.damaged = True
            tag = recovery.tag_of(self.folder / recording.audio) if recording.audio else None
            if isinstance(tag, StoredRecording) and tag.id == recording.id:
                return tag
            self.warnings.append(f"The beats of {recording.id} are lost; its result is whole.")
            return recording

    def _open_in_place_or_copy(self) -> sqlite3.Connection:
        path = self.folder / database.NAME
        if not path.exists() or not path.stat().st_size:
            raise codec.DamagedRecord
        try:
            return self._open(path)
        except sqlite3.OperationalError:
            # Even a reader needs to make a file beside the database. A read-only or full card
            # has no daemon writing to it, so a copy is as good.
            scratch = self._scratch()
            for name in (database.NAME, database.SIDE_FILES[0]):
                if (self.folder / name).exists():
                    shutil.copyfile(self.folder / name, scratch / name)
            return self._open(scratch / database.NAME)

    def _open(self, path: Path) -> sqlite3.Connection:
        log = self._stack.enter_context(closing(database.connect(path, writable=False)))
        with database.reporting_damage():
            log.execute("BEGIN")
            database.check_format(log, path)
            database.check_all(log)
        return log

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="stetho-")))


class ExportRecords(Records):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._path = folder / EXPORT_RECORDS
        bad, begun, promised = 0, False, None
        for line in self._lines():
            if not codec.is_intact(line):
                bad += 1
            elif line.startswith(b'"kind":"export"', codec.HEAD):
                begun = True
                if (version := codec.unseal(line)["format"]) > FORMAT:
                    raise database.NewerFormat(self._path, version)
            elif line.startswith(b'"kind":"end"', codec.HEAD):
                promised = codec.unseal(line)["records"]
            else:
                self.count += 1
        if bad or not begun or promised != self.count:
            self.damaged = True
            self.warnings.append(
                f"{self._path} is damaged or was edited; {self.count} records could be read. "
                "Export from the device again."
            )

    def select(self, kind: str, *, beats: bool = True, after: int = 0) -> Iterator[Record]:
        start = f'"kind":"{kind}"'.encode()
        for line in self._lines():
            if line.startswith(start, codec.HEAD) and codec.is_intact(line):
                try:
                    record = codec.decode(line, beats=beats)
                except codec.DamagedRecord as error:
                    raise StethoError(
                        f"{self._path} holds a record that stetho did not write ({error}). "
                        "Export from the device again."
                    ) from None
                if record.number > after:
                    yield record

    def _lines(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            while line := file.readline(_MAX_LINE):
                if text := line.strip().removeprefix(b"\xef\xbb\xbf"):
                    yield text


def is_log(folder: Path) -> bool:
    return (folder / database.NAME).is_file() or (folder / identity.NAME).is_file()


def is_export(folder: Path) -> bool:
    return (folder / EXPORT_RECORDS).is_file()


def holds_records(folder: Path) -> bool:
    return is_log(folder) or is_export(folder)


@contextmanager
def open_records(folder: Path) -> Iterator[Records]:
    with ExitStack() as stack:
        try:
            if not holds_records(folder):
                raise StethoError(
                    f"There is no log and no export in {folder}. Name the folder that holds "
                    f"{database.NAME} or {EXPORT_RECORDS}."
                )
            records = LogRecords(folder, stack) if is_log(folder) else ExportRecords(folder)
        except PermissionError:
            raise StethoError(
                f"You may not read {folder}. Use sudo, or join the group that owns it."
            ) from None
        except (OSError, sqlite3.Error) as error:
            raise _unreadable(folder, error) from None
        try:
            yield records
        except (sqlite3.Error, codec.DamagedRecord) as error:  # the card has failed since
            raise _unreadable(folder, error) from None


def _unreadable(folder: Path, error: Exception) -> StethoError:
    return StethoError(f"{folder} cannot be read: {error}. Check the card.")
