"""Phone and video formats, which libsndfile does not read, through the ffmpeg program."""

import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stetho.audio.files.reading import Decoded, Warn
from stetho.errors import StethoError

# Containers only. ffmpeg also follows playlists, which may name other files or hosts.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dss,eac3,flac,flv,gsm,loas,matroska,mov,mp3,mpeg,mpegts,"
    "mxf,nistsphere,ogg,qcp,rm,sox,tta,voc,w64,wav,wv"
)
# Where a codec left silence out, the timestamps jump. Silence is put back there.
_KEEP_TIMING = "aresample=async=1:min_hard_comp=0.015"
_CAUSES = {  # by ffmpeg's complaint
    r"matches no streams": "it has no sound track. Record it again with the sound on.",
    r"Decoder \(codec (\w+)\) not found|no decoder found for: (\w+)": (
        "its sound is in a codec that this ffmpeg lacks ({}). Export it as WAV or FLAC."
    ),
    r"\[(?!concat|hls|dash|tty)(\w+) @ \w+\] Format not on whitelist": (
        "stetho does not read this format ({}). Export the sound as WAV or FLAC."
    ),
    r"moov atom not found": (
        "the recording was never finished, or was copied only in part. Copy it again."
    ),
}
# What ffmpeg's AMR decoders say of the frames that stand for silence.
_SILENCE_FRAMES = re.compile(rb"\[amr[nw]b @")
_ERROR = re.compile(rb"\[(?:error|fatal|panic)\] ")
_MAX_ERROR_BYTES = 1 << 16
_AU_HEADER = struct.Struct(">4xI8xII")  # offset of the sound, rate, channels
_BLOCK_FRAMES = 1 << 16


def installed() -> bool:
    return shutil.which("ffmpeg") is not None


def decode(path: Path, warn: Warn) -> Decoded:
    """The first sound track as rate and block, at its own rate and with all its channels."""
    command = [
        *("ffmpeg", "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info"),
        *("-threads", "1"),
        *("-protocol_whitelist", "file", "-format_whitelist", _FORMATS),
        *("-i", f"file:{path.absolute()}", "-map", "0:a:0", "-map_metadata", "-1"),
        *(
            "-af",
            _KEEP_TIMING,
            "-max_error_rate",
            "1",
            "-codec:a",
            "pcm_f32be",
            "-f",
            "au",
            "pipe:1",
        ),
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
        complaints.seek(0)
        said, tracks = _read_log(complaints)
    if not heard:
        raise StethoError(_cause(said.decode(errors="replace")))
    if tracks > 1:
        warn(f"it has {tracks} sound tracks, and only the first was read")
    if _SILENCE_FRAMES.search(said) and not process.returncode:
        warn("the recorder left out the quiet stretches, and any soft murmur in them")
    elif process.returncode or said:
        warn("the file is damaged or cut short, so some of its sound may be missing")


def _read_log(log: Iterable[bytes]) -> tuple[bytes, int]:
    """The errors, and the number of sound tracks in the file."""
    errors, tracks, about_the_input = b"", 0, True
    for line in log:
        about_the_input &= not re.search(rb"\[info\] (Stream mapping|Output #)", line)
        tracks += about_the_input and bool(re.search(rb"\[info\] +Stream #\S+: Audio", line))
        if _ERROR.search(line) and len(errors) < _MAX_ERROR_BYTES:
            errors += _ERROR.sub(b"", line)
    return errors, tracks


def _cause(said: str) -> str:
    for complaint, cause in _CAUSES.items():
        if found := re.search(complaint, said):
            return cause.format(*filter(None, found.groups()))
    return (
        "this is not a sound file, or it is too damaged to read. "
        "Check that it plays, and copy it again from the recorder."
    )
