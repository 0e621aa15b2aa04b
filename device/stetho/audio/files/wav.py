"""Reads a WAV header, to find sound that a recorder wrote but never counted."""

import io
import struct
from dataclasses import dataclass
from typing import BinaryIO

_EXTENSIBLE = 0xFFFE
_SUBTYPES = {  # by format tag and bytes a sample
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_MAX_CHUNKS = 64  # before the sound; real files have a handful
_SLACK = 256  # bytes of padding after the sound that mean nothing


@dataclass(frozen=True, slots=True)
class WavHeader:
    rate: int
    channels: int
    subtype: str | None  # libsndfile's name; None for a compressed encoding
    start: int  # offset of the sound
    finished: bool  # the stated length is the true one


def read_header(file: BinaryIO) -> WavHeader | None:
    """None unless this is a WAV or RF64 file with a format chunk, and a data chunk after it."""
    file_size = file.seek(0, io.SEEK_END)
    file.seek(0)
    riff = file.read(12)
    if riff[:4] not in (b"RIFF", b"RF64", b"BW64") or riff[8:] != b"WAVE":
        return None
    riff_size = int.from_bytes(riff[4:8], "little")
    long_size, form = None, b""
    for _ in range(_MAX_CHUNKS):
        chunk, start = file.read(8), file.tell()
        if len(chunk) < 8:
            break
        name, size = struct.unpack("<4sI", chunk)
        body = file.read(min(size, 26))
        if name == b"ds64" and len(body) >= 16:
            riff_size, long_size = struct.unpack_from("<QQ", body)
        elif name == b"fmt ":
            form = body
        elif name == b"data" and len(form) >= 16:
            tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", form)
            if tag == _EXTENSIBLE:
                tag = int.from_bytes(form[24:26], "little")
            size = size if long_size is None else long_size
            closed = size > 0 and riff_size + 8 == file_size
            end = start + size
            finished = end <= file_size and (closed or _only_tags_follow(file, end, file_size))
            return WavHeader(rate, channels, _SUBTYPES.get((tag, (bits + 7) // 8)), start, finished)
        file.seek(start + size + size % 2)
    return None


def _only_tags_follow(file: BinaryIO, end: int, file_size: int) -> bool:
    left = file_size - end
    file.seek(end)
    after = file.read(9).removeprefix(b"\0")  # a chunk of odd length is padded
    if left <= _SLACK or after.startswith((b"ID3", b"APETAGEX")):
        return True
    return after[:4].rstrip().isalnum() and int.from_bytes(after[4:8], "little") <= left


class Tail(io.RawIOBase):
    """A file from `start` on, so that libsndfile can read its sound without its header."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file, self._start = file, start
        file.seek(start)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        shift = self._start if whence == io.SEEK_SET else 0
        return self._file.seek(offset + shift, whence) - self._start

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
