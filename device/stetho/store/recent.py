"""The newest patients of a log."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

from stetho.store import database
from stetho.store.records import Exam, StoredRecording, number_of

_RECORDS = 120  # enough for twenty exams of four sites


@dataclass(frozen=True, slots=True)
class RecentVisit:
    """An exam with its recordings, or one recording outside any."""

    exam: Exam | None
    recordings: Sequence[StoredRecording]

    @property
    def code(self) -> str:
        return self.recordings[0].code


def recent_visits(log: sqlite3.Connection) -> list[RecentVisit]:
    """Oldest first. Only the newest has its beats."""
    visits: list[RecentVisit] = []
    seen: set[str] = set()
    for record in list(database.select(log, "ORDER BY number DESC LIMIT ?", _RECORDS)):
        if not isinstance(record, StoredRecording) or record.exam in seen:
            continue
        exam = database.get(log, number_of(record.exam)) if record.exam else None
        if not isinstance(exam, Exam):
            visits.append(RecentVisit(None, [record]))
            continue
        seen.add(exam.id)
        recordings = recordings_of(log, exam) or [record]
        if not visits:
            recordings = [database.with_beats(log, recording) for recording in recordings]
        visits.append(RecentVisit(exam, recordings))
    return visits[::-1]


def recordings_of(log: sqlite3.Connection, exam: Exam) -> list[StoredRecording]:
    found = (database.get(log, number_of(name)) for name in exam.recordings)
    return [record for record in found if isinstance(record, StoredRecording)]


def resumable_exam(log: sqlite3.Connection) -> Exam | None:
    """The exam that was broken off, if it has a recording and nothing has been stored since."""
    last = next(database.select(log, "ORDER BY number DESC LIMIT 1"), None)
    if not isinstance(last, StoredRecording) or last.exam is None:
        return None
    exam = database.get(log, number_of(last.exam))
    if isinstance(exam, Exam) and exam.status in ("open", "interrupted") and exam.sites:
        return exam
    return None
