"""Stores sound as 2 kHz FLAC, so that training need not resample it."""

import io
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import numpy as np
import soundfile

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.errors import StethoError

_PEAK = 0.9  # of full scale


def normalised_flac(files: Mapping[str, bytes]) -> bytes:
    """Named sound files from an archive, end to end, at a fixed peak level."""
    samples = np.concatenate([_decode(name, content) for name, content in files.items()])
    flac = io.BytesIO()
    level = _PEAK / np.abs(samples).max(initial=1)
    soundfile.write(flac, samples * level, SAMPLE_RATE, "PCM_16", format="FLAC")
    return flac.getvalue()


def _decode(name: str, content: bytes) -> Samples:
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, f"clip{PurePosixPath(name).suffix}")).write_bytes(content)
        try:
            return read_samples(path)
        except StethoError:
            raise StethoError(f"{name} cannot be read as sound. Check the address.") from None
