"""Sound files as a source of 2 kHz samples."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from stetho.audio.convert import Converter
from stetho.audio.files.decode import Warn, decode
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.errors import StethoError


def read_blocks(
    path: Path, block: int = 30 * SAMPLE_RATE, warn: Warn | None = None
) -> Generator[Samples, None, None]:
    """The file's sound, `block` samples at a time (fewer in the last), in constant memory.

    A file that can be read only in part is reported to `warn`, by default as a Python warning.
    The text of a warning or a StethoError starts with the path.
    """
    held = np.zeros(0, np.int32)
    for samples in _read(Path(path), warn or warnings.warn):
        held = np.concatenate((held, samples))
        while len(held) >= block:
            yield held[:block]
            held = held[block:]
    if len(held):
        yield held


def read_samples(path: Path, warn: Warn | None = None) -> Samples:
    return np.concatenate(list(_read(Path(path), warn or warnings.warn)))


def _read(path: Path, warn: Warn) -> Iterator[Samples]:
    converter = None
    try:
        with closing(decode(path, lambda text: warn(f"{path}: {text}"))) as blocks:
            for rate, block in blocks:
                converter = converter or Converter(rate, block.shape[1])
                yield converter.push(block)
    except StethoError as error:
        raise StethoError(f"{path}: {error}") from None
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise StethoError(f"{path}: {cause}. Check the path and its permissions.") from None
    if converter is None:
        raise StethoError(f"{path}: the file has a header but no sound. Record or copy it again.")
    yield converter.flush()
