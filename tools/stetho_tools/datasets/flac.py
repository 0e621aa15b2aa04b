"""Stores sound as 2 kHz FLAC, so that training need not resample it."""

import io
import tempfile
from pathlib import Path, PurePosixPath

import numpy as np
import soundfile

from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.errors import StethoError

_PEAK = 0.9  # of full scale
_SPARE_BITS = 8  # libsndfile takes a 24-bit sample from the top of an int32


def exact_flac(samples: Samples) -> bytes:
    """A file from which the pipeline reads the very same samples."""
    flac = io.BytesIO()
    soundfile.write(flac, samples << _SPARE_BITS, SAMPLE_RATE, "PCM_24", format="FLAC")
    return flac.getvalue()


def normalised_flac(name: str, content: bytes) -> bytes:
    """A sound file from an archive, at a fixed peak level."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, f"clip{PurePosixPath(name).suffix}")).write_bytes(content)
        try:
            samples = read_samples(path)
        except StethoError:
            raise StethoError(f"{name} cannot be read as sound. Check the address.") from None
    flac = io.BytesIO()
    level = _PEAK / np.abs(samples).max(initial=1)
    soundfile.write(flac, samples * level, SAMPLE_RATE, "PCM_16", format="FLAC")
    return flac.getvalue()
