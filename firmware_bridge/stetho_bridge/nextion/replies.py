"""What the panel sends: see "Format of Nextion Return Data" in its instruction set."""

import re
from dataclasses import dataclass

END = b"\xff\xff\xff"
MAX_REPLY = 128


@dataclass(frozen=True, slots=True)
class Greeting:
    model: str


@dataclass(frozen=True, slots=True)
class Number:
    value: int


@dataclass(frozen=True, slots=True)
class Touch:
    x: int
    y: int
    down: bool


@dataclass(frozen=True, slots=True)
class Upset:
    """The panel has started, slept, woken, overflowed or refused an instruction."""


Reply = Greeting | Number | Touch | Upset

_UPSETS = frozenset(
    [b"\0\0\0", *(bytes([code]) for code in (0, *range(0x02, 0x25), 0x86, 0x87, 0x88))]
)
_GREETING = re.compile(rb"comok [ -+\--~]*,[ -+\--~]*,(\w{1,32}),")


class ReplyParser:
    """Replies carry no checksum, so whatever has not exactly the right shape is dropped."""

    def __init__(self) -> None:
        self._unfinished = b""

    def push(self, data: bytes) -> list[Reply]:
        *whole, rest = (self._unfinished + data).split(END)
        self._unfinished = rest[-MAX_REPLY - len(END) :]
        replies = (_read(part[-MAX_REPLY:]) for part in whole)
        return [reply for reply in replies if reply is not None]


def _read(part: bytes) -> Reply | None:
    if greeting := _GREETING.search(part):
        return Greeting(greeting[1].decode())
    part = part.lstrip(b"\xff")  # a line that is being plugged in or powered up gives these
    if len(part) == 5 and part[0] == 0x71:
        return Number(int.from_bytes(part[1:], "little", signed=True))
    if len(part) == 6 and part[0] == 0x67 and part[5] <= 1:
        return Touch(int.from_bytes(part[1:3]), int.from_bytes(part[3:5]), down=part[5] == 1)
    return Upset() if part in _UPSETS else None
