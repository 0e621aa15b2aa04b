"""Phone formats, which libsndfile does not read, through the ffmpeg program."""

import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable, Generator
from pathlib import Path

import numpy as np

from stetho.audio.channels import Sound
from stetho.errors import StethoError

# Containers of sound only. ffmpeg also follows playlists, which may name other files or hosts.
_FORMATS = "aac,aiff,amr,asf,caf,flac,matroska,mov,mp3,ogg,w64,wav,wv"
_AU_HEADER = struct.Struct(">4xI8xII")  # offset of the sound, rate, channels
_BLOCK_FRAMES = 1 << 16


def installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode(path: Path, warn: Callable[[str], None]) -> Generator[tuple[int, Sound], None, None]:
    """The first sound track as rate and block, at its own rate and with all its channels."""
    command = [
        *("ffmpeg", "-nostdin", "-loglevel", "error", "-threads", "1"),
        *("-protocol_whitelist", "file", "-format_whitelist", _FORMATS),
        *("-i", f"file:{path.absolute()}", "-map", "0:a:0", "-map_metadata", "-1"),
        *("-codec:a", "pcm_f32be", "-f", "au", "pipe:1"),
    ]
    heard = False
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        assert process.stdout
        try:
            header = process.stdout.read(_AU_HEADER.size)
            if len(header) == _AU_HEADER.size:
                start, rate, channels = _AU_HEADER.unpack(header)
                process.stdout.read(start - len(header))
                frame = 4 * channels
                while frames := len(data := process.stdout.read(_BLOCK_FRAMES * frame)) // frame:
                    heard = True
                    block = np.frombuffer(data, ">f4", frames * channels)
                    yield rate, block.astype(np.float32).reshape(frames, channels)
            process.wait()
        finally:
            process.kill()
        if not heard:
            raise StethoError(
                "this is not a sound file, or it is too damaged to read. "
                "Check that it plays, and copy it again from the recorder."
            )
        if process.returncode or complaints.tell():
            warn("the file is damaged or cut short, so some of its sound may be missing")
