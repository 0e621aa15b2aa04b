"""A log folder that is open for writing. Any trouble raises; `Log` decides what to do about it."""

import errno
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypedDict

from stetho.store import clock, codec, database, durable, marks, recent, recovery, space
from stetho.store.identity import Identity, new_device_id, read_identity, this_board, write_identity
from stetho.store.records import Exam, Record
from stetho.version import __version__

RESERVE = 32  # numbers claimed at a time; a power cut skips what is left of them
_CHECKED_WHOLE = 1 << 19  # bytes; of a larger database, start-up checks only the newest records
_WAL_PAGES = 64  # keeps the write-ahead log, and the replay after a power cut, small


class Stamp(TypedDict):
    device: str
    number: int
    time: datetime
    time_trusted: bool
    software: str


class Card:
    """The caller holds the folder's lock. `live_exam` is the id of an exam still going on."""

    def __init__(
        self, folder: Path, *, repair: bool, after_restart: bool, live_exam: str | None
    ) -> None:
        self.folder = folder
        self.recovered: str | None = None
        self.has_new_id = False  # in a log that has records under another
        # Later, what the write-ahead log has in excess is a failed save, which is tried again.
        self._after_restart = after_restart
        self._path = folder / database.NAME
        identity = read_identity(folder)
        try:
            if repair or (folder / marks.NEEDS_REPAIR).exists() or not self._path.exists():
                raise codec.DamagedRecord
            newest = self._open(live_exam)
        except codec.DamagedRecord:
            self._rebuild()
            newest = self._open(live_exam)
        self._files = self._file_ids()
        self._last = max(newest[0].number if newest else 0, identity.reserved if identity else 0)
        trusted = (record.time.timestamp() for record in newest if record.time_trusted)
        self._trusted_time = next(trusted, identity.trusted_time if identity else 0.0)
        moved = identity is not None and identity.board != this_board()
        if identity is None or moved:
            # Nothing says which numbers were used, or another Pi is using them too.
            self._last = max(self._last, marks.exported_through(folder))
            identity = Identity(new_device_id(), this_board(), self._last, self._trusted_time)
            if newest:
                self._report_new_id(identity.device, moved=moved)
                with suppress(OSError):  # so that it is drawn, and reported, only once
                    write_identity(folder, identity)
        self._identity = identity

    @property
    def device(self) -> str:
        return self._identity.device

    def is_present(self) -> bool:
        """SQLite goes on writing, without complaint, to a file that is deleted or unmounted."""
        try:
            return self._file_ids() == self._files
        except OSError:
            return False

    def stamp(self, age_s: int = 0) -> Stamp:
        """Give out the next number, having first made sure that it can never be given again."""
        if self._last >= self._identity.reserved:
            self._reserve(self._last + RESERVE)
        self._last += 1
        now = time.time()
        if trusted := self.trusts_clock(now):
            self._trusted_time = now
            (self.folder / marks.CLOCK_ACCEPTED).unlink(missing_ok=True)
        return Stamp(
            device=self.device,
            number=self._last,
            time=datetime.fromtimestamp(int(now) - age_s, UTC),
            time_trusted=trusted,
            software=__version__,
        )

    def trusts_clock(self, now: float) -> bool:
        accepted = (self.folder / marks.CLOCK_ACCEPTED).exists()
        return clock.doubt(now, 0 if accepted else self._trusted_time) is None

    def not_exported(self) -> int:
        query = "SELECT count(*) FROM records WHERE kind = 'recording' AND number > ?"
        with database.reporting_damage():
            row = self._database.execute(query, (marks.exported_through(self.folder),)).fetchone()
        return int(row[0])

    def commit(self, records: Sequence[Record]) -> None:
        with database.reporting_damage(), self._database:
            for record in records:
                database.put(self._database, record)
        if not self.is_present():
            raise FileNotFoundError("the log has gone from its folder")

    def recent_visits(self) -> tuple[list[recent.RecentVisit], Exam | None]:
        """The newest patients, and the last one's exam if it can be resumed."""
        with database.reporting_damage():
            exam = recent.resumable_exam(self._database)
            resumable = exam if exam and exam.device == self.device else None
            return recent.recent_visits(self._database), resumable

    def close(self) -> None:
        if self.is_present() and self._identity.reserved > self._last:
            with suppress(OSError):
                self._reserve(self._last)  # hand back the rest, so that the numbers run on
        self._database.close()

    def _reserve(self, through: int) -> None:
        identity = replace(self._identity, reserved=through, trusted_time=self._trusted_time)
        write_identity(self.folder, identity)
        self._identity = identity

    def _file_ids(self) -> list[tuple[int, int]]:
        stats = ((self.folder / name).stat() for name in (database.NAME, database.SIDE_FILES[0]))
        return [(stat.st_dev, stat.st_ino) for stat in stats]

    def _open(self, live_exam: str | None) -> list[Record]:
        """Connect, tidy up after the last run, and give the newest records, newest first."""
        size = self._path.stat().st_size
        if not size:  # SQLite would take it for a new database, and delete its write-ahead log
            raise codec.DamagedRecord
        wal = recovery.logged_ahead(self.folder) if self._after_restart else b""
        self._database = log = database.connect(self._path, writable=True)
        with ExitStack() as on_failure, database.reporting_damage():
            on_failure.callback(log.close)
            database.check_format(log, self._path)
            log.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = 64;"
                f"PRAGMA wal_autocheckpoint = {_WAL_PAGES}; PRAGMA journal_size_limit = {1 << 20};"
                "PRAGMA cell_size_check = ON"
            )
            if size <= _CHECKED_WHOLE:
                database.check_all(log)
            dropped = recovery.dropped(wal, log)
            if len(dropped) > recovery.TORN_SAVE:
                durable.write_file(durable.aside_path(self.folder, database.SIDE_FILES[0]), wal)
                self._report(len(dropped))
            database.upgrade(log)
            with log:
                recovery.adopt(self.folder, log, dropped)
                for exam in list(database.select(log, "WHERE open")):
                    if isinstance(exam, Exam) and exam.id != live_exam:
                        # Format 1 gave an open exam no verdict.
                        for recording in recent.recordings_of(log, exam):
                            exam = exam.with_referrals(recording.result.referred_for)
                        database.put(log, replace(exam, status="interrupted"))
            newest = list(database.select(log, "ORDER BY number DESC LIMIT ?", RESERVE))
            on_failure.pop_all()
        return newest

    def _rebuild(self) -> None:
        sizes = [path.stat().st_size for path in recovery.remains(self.folder)]
        if space.measure(self.folder).free < max(sizes, default=0):
            raise OSError(errno.ENOSPC, "the damaged database needs more room to be rebuilt")
        recovery.keep_aside(self.folder)
        count = recovery.rebuild(self.folder, self._path)
        (self.folder / marks.NEEDS_REPAIR).unlink(missing_ok=True)
        if sizes or count:
            self._report(count)

    def _report_new_id(self, device: str, *, moved: bool) -> None:
        cause = "The card comes from another Pi" if moved else "device.json was damaged or missing"
        self.has_new_id = True
        self.recovered = (
            f"{self.recovered or ''} {cause}, so the log in {self.folder} goes on under a new "
            f"device id, {device}. New codes begin with {device[:3]}; the old ones stay valid."
        ).strip()

    def _report(self, count: int) -> None:
        self.recovered = (
            f"The database in {self.folder} was damaged or missing. {count} records were "
            "recovered; damaged files are kept in its folder 'damaged'."
        )
