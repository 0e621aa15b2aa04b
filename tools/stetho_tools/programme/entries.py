"""What people add to a programme: entries, and the changes that bring them.

Nothing is ever altered or removed. A correction is a new entry that names those it replaces, and
an undo is a new change that names an earlier one. So two copies of a programme merge to the same
result in any order.
"""

import hashlib
import json
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal, get_args

RegisterField = Literal[
    "screened",
    "patient",
    "age",
    "sex",
    "clinic",
    "worker",
    "seen",
    "finding",
    "echo",
    "treatment",
    "outcome",  # died, moved, refused or lost
    "repeat",  # the date on which a repeat scan is due
    "same_as",  # the id of a visit of the same person; its own id for "somebody else"
    "pulse",  # a doctor's word on a pulse that was referred: harmless, or treated
]
Field = RegisterField | Literal["review"]
REGISTER_FIELDS: tuple[RegisterField, ...] = get_args(RegisterField)
Answer = Literal["innocent", "needs_echo", "not_murmur", "cannot_judge"]
ChangeKind = Literal["export", "file", "edit", "settle", "number", "review", "undo", "dhis2"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    id: str
    exam: str  # its id, or its code until that exam has been merged
    field: Field
    value: str  # empty in a correction that only withdraws, and in a doctor's note with no answer
    source: str  # the file and row that it came from, or the person who typed it
    time: str  # ISO 8601, UTC: when the doctor answered or the form was sent, or else was merged
    reviewer: str = ""
    note: str = ""  # the doctor's, or the register's own words for a result
    replaces: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """What one person stored at one time. It is stored, and undone, as a whole."""

    id: str
    kind: ChangeKind
    who: str  # empty in a programme of format 1, which did not say
    time: str  # ISO 8601, UTC
    what: str  # a file's name, or a code
    entries: tuple[Entry, ...] = ()
    undoes: str = ""  # the id of another change
    # For an export: the codes that entries were waiting for, and the exams that they now mean.
    # For a DHIS2 file: its events' ids, and a digest of each.
    pairs: tuple[tuple[str, str], ...] = ()

    @property
    def can_undo(self) -> bool:
        """A recording is never removed: it may be the only trace of a referral."""
        return self.kind != "export"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def new_change(kind: ChangeKind, who: str, what: str, entries: Iterable[Entry] = ()) -> Change:
    name = secrets.token_hex(8)
    return Change(id=name, kind=kind, who=who, time=now(), what=what, entries=tuple(entries))


def entry_id(*content: object) -> str:
    """From what the entry says, so that the same statement merged twice is one entry."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def undone(changes: Sequence[Change]) -> set[str]:
    """The ids of the changes that do not count. An undo that was undone does not count either."""
    undoers: dict[str, list[str]] = {}
    for change in changes:
        if change.undoes:
            undoers.setdefault(change.undoes, []).append(change.id)

    def is_undone(name: str) -> bool:
        return not all(map(is_undone, undoers.get(name, ())))

    return set(filter(is_undone, undoers))


def standing_entries(changes: Sequence[Change]) -> list[Entry]:
    """Once its exam has come, an entry no longer depends on that code staying unique."""
    exams = dict(pair for c in reversed(changes) if c.kind == "export" for pair in c.pairs)
    gone = undone(changes)
    return [
        replace(entry, exam=exams[entry.exam]) if entry.exam in exams else entry
        for change in changes
        if change.id not in gone
        for entry in change.entries
    ]
