"""Decodes a sound file block by block, at its own rate, whatever its name says it is."""

import math
import os
import shutil
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
import soundfile

from stetho.audio.channels import Sound
from stetho.audio.convert import check_finite, check_format
from stetho.audio.files import wav
from stetho.errors import StethoError

Warn: TypeAlias = Callable[[str], None]
Decoded: TypeAlias = Generator[tuple[int, Sound], None, None]  # rate, and frames by channels

PHONE_SUFFIXES = {
    *(".3ga", ".3gp", ".3gpp", ".aac", ".amr", ".m4a"),
    *(".mka", ".mp4", ".weba", ".webm", ".wma"),
}
_BLOCK_VALUES = 1 << 17
_BLOCK_S = 8  # at 4 kHz, longer blocks outgrow the cache and cost nearly twice as much
_UNKNOWN_LENGTH = 2**63 - 1  # frames, as libsndfile reports it
MAX_OVERSHOOT = 2.0  # a resampled or filtered float file rings a little past full scale
_MIN_PEAK = 2.0**-12  # a quieter float file would lose detail in Q0.23


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read: that clicks in an MP3 and fails in a FLAC
        # of unknown length.
        return False


def decode(path: Path, warn: Warn) -> Decoded:
    if path.exists() and not path.is_file() and not path.is_dir():
        raise StethoError("this is a pipe or a device. Save the sound to a file first.")
    with path.open("rb", buffering=0) as file:
        if not file.read(1):
            raise StethoError("the file is empty. Copy it again from the recorder.")
        header = wav.read_header(file)
        if header:
            check_format(header.rate, header.channels)
            if not header.finished:
                warn("the WAV header was never finished or the file is cut short; read to its end")
        try:
            stream = _open(file, header)
        except soundfile.LibsndfileError:
            yield from _with_ffmpeg(path, warn)
            return
        with stream:
            check_format(stream.samplerate, stream.channels)
            gain = 1.0
            if stream.subtype in ("FLOAT", "DOUBLE"):
                gain = float_gain(max(map(peak, _blocks(stream, lambda _: None)), default=0))
                stream.seek(0)
            for block in _blocks(stream, warn):
                yield stream.samplerate, block if gain == 1 else block * np.float32(gain)


def peak(sound: Sound) -> float:
    check_finite(sound)
    return float(np.abs(sound).max(initial=0))


def float_gain(peak: float) -> float:
    """Floats have no fixed full scale: some programs write +-32,768. A power of two mends it."""
    if peak < 2.0**-100 or _MIN_PEAK <= peak <= MAX_OVERSHOOT:
        return 1.0
    return 2.0 ** -math.ceil(math.log2(peak))


def _open(file: BinaryIO, header: wav.WavHeader | None) -> _Stream:
    if header and header.subtype and not header.finished:
        sound = wav.Tail(file, header.start)
        return _Stream(sound, "r", header.rate, header.channels, header.subtype, "LITTLE", "RAW")
    file.seek(0)
    stream = _Stream(os.dup(file.fileno()))  # libsndfile closes what it is given, also on failure
    if stream.format != "MP3":
        return stream
    # Where an MP3 does not state its length, libsndfile guesses it from the first frame and stops
    # there, which can drop most of the sound. From a pipe it reads to the end.
    stream.close()
    outlet, inlet = os.pipe()
    threading.Thread(target=_pour_mp3, args=(Path(file.name), inlet), daemon=True).start()
    return _Stream(outlet)


def _pour_mp3(path: Path, inlet: int) -> None:
    with suppress(BrokenPipeError), os.fdopen(inlet, "wb") as pipe, path.open("rb") as file:
        # In a pipe, libsndfile cannot pass a large tag. Its size has seven bits a byte.
        while (tag := file.read(10)).startswith(b"ID3"):
            file.seek(sum(byte << 7 * i for i, byte in enumerate(tag[:5:-1])), os.SEEK_CUR)
        pipe.write(tag)
        shutil.copyfileobj(file, pipe)


def _blocks(stream: _Stream, warn: Warn) -> Generator[Sound, None, None]:
    frames = min(_BLOCK_VALUES // stream.channels, _BLOCK_S * stream.samplerate, stream.frames + 1)
    count, damaged = 0, False
    while not damaged:
        # A failed read does not say how far it came, but the NaNs that it left do.
        block = np.full((frames, stream.channels), np.nan, np.float32)
        try:
            block = stream.read(out=block)
        except soundfile.LibsndfileError:
            block, damaged = block[: np.count_nonzero(~np.isnan(block[:, -1]))], True
        if not len(block):
            break
        count += len(block)
        yield block
    damaged |= stream.format == "FLAC" and count < stream.frames < _UNKNOWN_LENGTH
    if damaged and count:
        warn(f"the file is damaged or cut short; read its first {count / stream.samplerate:.1f} s")


def _with_ffmpeg(path: Path, warn: Warn) -> Decoded:
    from stetho.audio.files import ffmpeg

    if ffmpeg.installed():
        return ffmpeg.decode(path, warn)
    cause = (
        "this format needs ffmpeg, which is not installed"
        if path.suffix.lower() in PHONE_SUFFIXES
        else "this is not a sound file, or its format needs ffmpeg, which is not installed"
    )
    raise StethoError(
        f"{cause}. Install ffmpeg (sudo apt install ffmpeg), or save the recording as WAV or FLAC."
    )
