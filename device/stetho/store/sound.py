"""A recording's sound as 24-bit FLAC, tagged with a copy of its record."""

import hashlib
import io
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stetho.dsp.formats import SAMPLE_BITS, SAMPLE_RATE, Samples
from stetho.store import durable
from stetho.store.records import FOLDER_SIZE, StoredRecording, number_of

_SHIFT = 32 - SAMPLE_BITS  # libsndfile takes and gives samples in the top bits of an int32
_SALVAGE_BLOCK = 1024  # samples
_MAX_SAMPLES = 600 * SAMPLE_RATE


@dataclass(frozen=True, slots=True)
class StoredSound:
    samples: Samples
    whole: bool  # False: only the readable start of a damaged file, which may be nothing
    flac: bytes  # the file as it was found


def digest(samples: Samples) -> str:
    return hashlib.sha256(samples.astype("<i4").tobytes()).hexdigest()


def load_encoder() -> None:
    """So that the first result does not wait for it. A failure is reported when it is used."""
    with suppress(OSError):
        to_flac(np.zeros(1, np.int32))


def to_flac(samples: Samples, tag: str = "") -> bytes:
    import soundfile

    buffer = io.BytesIO()
    with soundfile.SoundFile(buffer, "w", SAMPLE_RATE, 1, "PCM_24", format="FLAC") as file:
        if tag:
            file.comment = tag
        file.write(samples << _SHIFT)
    return buffer.getvalue()


def from_flac(flac: bytes) -> Samples:
    """The samples up to the first damage."""
    import soundfile

    for size in (_MAX_SAMPLES, _SALVAGE_BLOCK):  # small blocks are slow, and only for damage
        blocks = [np.zeros(0, np.int32)]
        with suppress(soundfile.LibsndfileError), soundfile.SoundFile(io.BytesIO(flac)) as file:
            if (file.samplerate, file.channels) == (SAMPLE_RATE, 1):
                for _ in range(0, min(file.frames, _MAX_SAMPLES), size):
                    blocks.append(file.read(size, dtype="int32"))
            break
    return np.concatenate(blocks) >> _SHIFT


def partial_name(audio: str) -> str:
    return audio.removesuffix(".flac") + ".partial.flac"


def stored_name(root: Path, recording: StoredRecording) -> str | None:
    """The file under `root` that holds the recording's sound, or what was saved of it."""
    if recording.audio is None:
        return None
    names = (recording.audio, partial_name(recording.audio))
    return next((name for name in names if (root / name).is_file()), None)


def read_sound(root: Path, recording: StoredRecording) -> StoredSound | None:
    name = stored_name(root, recording)
    if name is None:
        return None
    try:
        flac = (root / name).read_bytes()
    except FileNotFoundError:  # the daemon has just deleted it to make room
        return None
    except PermissionError:
        raise
    except OSError:  # a bad sector
        flac = b""
    samples = from_flac(flac)
    return StoredSound(samples, digest(samples) == recording.audio_sha256, flac)


def keep_aside(root: Path, audio: str, readable: Samples) -> None:
    """Move a damaged file out of the way, and leave its readable part in its place."""
    if len(readable):
        durable.write_file(root / partial_name(audio), to_flac(readable))
    (root / audio).rename(durable.aside_path(root, Path(audio).name))


def audio_files(root: Path, after: int = 0) -> Iterator[Path]:
    """The files of numbers above `after`, oldest first. Earlier folders are not even listed."""
    for folder in sorted(root.glob("audio/*"), key=lambda path: number_of(path.name)):
        if number_of(folder.name) >= after // FOLDER_SIZE and folder.is_dir():
            numbered = ((number_of(name), name) for name in os.listdir(folder))  # noqa: PTH208 (quicker)
            yield from (folder / name for number, name in sorted(numbered) if number > after)
