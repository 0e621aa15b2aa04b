"""The lines of an export's records.jsonl, found by their heads without decoding them."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stetho.errors import StethoError
from stetho.store import codec
from stetho.store.records import Record, number_of, record_id
from stetho_tools.programme.sorted_lines import seek

_HEAD = re.compile(rb'"kind":"(\w+)"(?:,"device":"([A-Z]{8})","number":(\d{1,18}),)?')
_EXAM = re.compile(rb'"exam":"([A-Z]{8}-\d{6,18})"')
_HEAD_BYTES = 400  # a recording names its exam within these
_ORDER = {b"export": 0, b"exam": 1, b"recording": 2}
_REPORT_EVERY = 5000  # lines


class LineAt(NamedTuple):
    id: str
    offset: int
    checksum: str


def line_key(line: bytes) -> tuple[int, bytes, int]:
    """The order of the file: its header, the exams, the recordings, and its last line."""
    if not (head := _HEAD.match(line, codec.HEAD)):
        return 0, b"", 0
    return _ORDER.get(head[1], len(_ORDER)), head[2] or b"", int(head[3] or 0)


def scan(file: BinaryIO, progress: Callable[[int], None]) -> dict[str, list[LineAt]]:
    """For each visit's id, where its intact lines are. `progress` is told the bytes read."""
    visits: dict[str, list[LineAt]] = {}
    for count, (name, offset, line) in enumerate(_records(file)):
        exam = _EXAM.search(line, codec.HEAD, _HEAD_BYTES)
        place = LineAt(name, offset, line[8:16].decode())
        visits.setdefault(exam[1].decode() if exam else name, []).append(place)
        if not count % _REPORT_EVERY:
            progress(offset)
    return visits


def fingerprint(places: list[LineAt]) -> str:
    """It changes whenever a record of the visit does."""
    return "".join(place.checksum for place in places)


def line_at(file: BinaryIO, place: LineAt) -> bytes:
    file.seek(place.offset)
    return file.readline().strip()


def find_line(file: BinaryIO, kind: str, name: str, *, sure: bool = False) -> bytes | None:
    """`sure` says that the record was there, so it is sought even if damage spoilt the order."""
    key = _ORDER[kind.encode()], name[:8].encode(), number_of(name)
    seek(file, key, line_key)
    if line_key(line := file.readline().strip()) == key and codec.is_intact(line):
        return line
    return next((line for own, _, line in _records(file) if own == name), None) if sure else None


def decode(path: Path, line: bytes, *, beats: bool = True) -> Record:
    try:
        return codec.decode(line, beats=beats)
    except codec.DamagedRecord as error:
        raise _foreign(path, error) from None


def _records(file: BinaryIO) -> Iterator[tuple[str, int, bytes]]:
    offset = file.seek(0)
    for whole in file:
        line = whole.strip()
        head = _HEAD.match(line, codec.HEAD)
        if head and head[1] in (b"exam", b"recording") and codec.is_intact(line):
            if not head[2]:
                raise _foreign(file.name, "no id")
            yield record_id(head[2].decode(), int(head[3])), offset, line
        offset += len(whole)


def _foreign(path: object, why: object) -> StethoError:
    return StethoError(
        f"{path} holds a record that stetho did not write ({why}). Export from the device again."
    )
