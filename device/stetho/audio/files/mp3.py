"""Feeds an MP3 file's frames, and nothing else, to the decoder."""

import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_CHUNK = 1 << 16
_KILOBITS = {  # layer III, by whether it is MPEG-1
    True: (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    False: (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
}
_RATES = (44100, 48000, 32000, 0)  # MPEG-2 has half of these, and MPEG-2.5 a quarter


def is_mp3(file: BinaryIO) -> bool:
    """Whether three layer III frames follow any tags and padding."""
    file.seek(0)
    _skip_filler(file)
    for _ in range(3):
        if not (length := _frame_bytes(file.read(4))):
            return False
        file.seek(length - 4, os.SEEK_CUR)
    return True


def pour(path: Path, inlet: int) -> None:
    """Write to a pipe, less the tags and padding that the decoder would take for damage."""
    with suppress(BrokenPipeError), os.fdopen(inlet, "wb") as pipe, path.open("rb") as file:
        _skip_filler(file)
        while header := file.read(4):
            if length := _frame_bytes(header):
                pipe.write(header + file.read(length - 4))
                continue
            start = file.seek(-len(header), os.SEEK_CUR)
            _skip_filler(file)
            if file.tell() == start:  # damage, or another layer: the decoder will say
                while chunk := file.read(_CHUNK):
                    pipe.write(chunk)


def _frame_bytes(header: bytes) -> int:
    """0 unless this is a layer III frame's header."""
    if len(header) < 4 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return 0
    version = header[1] >> 3 & 3
    kilobits = _KILOBITS[version == 3][header[2] >> 4]
    rate = _RATES[header[2] >> 2 & 3] >> {3: 0, 2: 1}.get(version, 2)
    if version == 1 or not (kilobits and rate):
        return 0
    return (144_000 if version == 3 else 72_000) * kilobits // rate + (header[2] >> 1 & 1)


def _skip_filler(file: BinaryIO) -> None:
    while True:
        start = file.tell()
        chunk = file.read(_CHUNK)
        if chunk.startswith(b"ID3"):  # its size has seven bits a byte
            skip = 10 + sum(byte << 7 * i for i, byte in enumerate(chunk[9:5:-1]))
        elif chunk.startswith(b"TAG"):
            skip = 128
        elif chunk.startswith((b"APETAGEX", b"LYRICSBEGIN")):
            file.seek(0, os.SEEK_END)
            return
        elif chunk.startswith(b"\xff\xff"):  # erased flash; the last may begin a frame
            rest = chunk.lstrip(b"\xff")
            skip = len(chunk) - len(rest) - bool(_frame_bytes(b"\xff" + rest[:3]))
        else:
            skip = len(chunk) - len(chunk.lstrip(b"\0 U\xaa"))
        file.seek(start + skip)
        if not skip:
            return
