"""What people add to a programme, and the file beside its records that keeps it.

An entry is never changed or removed: a correction is a new entry that names those it replaces.
So two copies of a programme merge to the same result in any order.
"""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args

from stetho.errors import StethoError
from stetho.store import codec, durable
from stetho.store.lock import FolderLock

NAME = "follow-up.jsonl"
FORMAT = 1

RegisterField = Literal[
    "screened", "patient", "age", "sex", "clinic", "worker", "seen", "finding", "echo", "treatment"
]
Field = RegisterField | Literal["review"]
REGISTER_FIELDS: tuple[RegisterField, ...] = get_args(RegisterField)
Answer = Literal["innocent", "needs_echo", "not_murmur", "cannot_judge"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    id: str
    exam: str  # its id, or its code until that exam has been merged
    field: Field
    value: str  # empty in a correction that only withdraws, and in a doctor's note with no answer
    source: str  # the file and row that it came from
    time: str  # ISO 8601, UTC: when the doctor answered, or when the row was merged
    reviewer: str = ""
    note: str = ""  # the doctor's, or the register's own words for an echocardiogram's result
    replaces: tuple[str, ...] = ()

    @property
    def by_code(self) -> bool:
        return self.exam.find("-") == len("KXF")


def entry_id(*content: object) -> str:
    """From what the entry says, so that the same statement merged twice is one entry."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def read_entries(folders: Iterable[Path], warn: Callable[[str], None]) -> list[Entry]:
    return union(entry for folder in folders for entry in _read(folder / NAME, warn))


def union(entries: Iterable[Entry]) -> list[Entry]:
    """Oldest first. Of two copies of an entry, the one that knows its exam's id is kept."""
    kept: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: (entry.time, entry.source, entry.id)):
        if entry.id not in kept or kept[entry.id].by_code:
            kept[entry.id] = entry
    return list(kept.values())


@contextmanager
def updating(folder: Path, warn: Callable[[str], None]) -> Iterator[list[Entry]]:
    """The folder's entries. Whatever is appended to the list is stored at the end."""
    path, damage = folder / NAME, list[str]()
    try:
        lock = FolderLock(folder)
    except BlockingIOError:
        raise StethoError(f"Another merge into {folder} is running. Wait for it.") from None
    with closing(lock):
        before = union(_read(path, damage.append))
        entries = list(before)
        yield entries
        if damage:
            shutil.copyfile(path, aside := durable.aside_path(folder, NAME))
            warn(f"{damage[0]} The damaged file is kept as {aside}.")
        if (after := union(entries)) != before or damage:
            _write(path, after)


def _read(path: Path, warn: Callable[[str], None]) -> list[Entry]:
    if not path.is_file():
        return []
    entries, promised, whole = [], None, True
    lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    for line in filter(None, map(bytes.strip, lines)):
        try:
            values = codec.unseal(line)
            kind = values.pop("kind")
            if kind == "follow-up" and values["format"] > FORMAT:
                raise StethoError(
                    f"{path} has format {values['format']}, and this stetho reads up to {FORMAT}. "
                    "Update stetho."
                )
            if kind == "entry":
                entries.append(_entry(values))
            elif kind == "end":
                promised = values["entries"]
        except (codec.DamagedRecord, KeyError, TypeError):
            whole = False
    if not whole or promised != len(entries):
        warn(
            f"{path} is damaged or was edited; {len(entries):,} entries could be read. "
            "Merge the registers and the doctors' answers again."
        )
    return entries


def _entry(values: dict[str, Any]) -> Entry:
    replaces = tuple(values.pop("replaces"))
    if not all(isinstance(value, str) for value in (*values.values(), *replaces)):
        raise TypeError
    return Entry(**values, replaces=replaces)


def _write(path: Path, entries: Sequence[Entry]) -> None:
    names = [field.name for field in fields(Entry)]
    with durable.replacing(path, verify=True) as file:
        file.write(codec.seal({"kind": "follow-up", "format": FORMAT}) + "\n")
        for entry in entries:
            file.write(codec.seal({"kind": "entry"} | {n: getattr(entry, n) for n in names}) + "\n")
        file.write(codec.seal({"kind": "end", "entries": len(entries)}) + "\n")
