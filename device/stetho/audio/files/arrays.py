"""Arrays saved by NumPy, or as lists in JSON."""

import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.audio.files.columns import is_smooth
from stetho.audio.files.reading import MIN_RECORDING_BYTES, Warn, check_size
from stetho.audio.files.signals import (
    NoSignal,
    Signal,
    columns_of,
    names_a_heart,
    refuse_many_recordings,
    timed,
)
from stetho.audio.files.variables import signals_in
from stetho.errors import StethoError

MARK = b"\x93NUMPY"


def read_npy(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    """The samples stay on the disk."""
    with _refusing_damage():
        array = np.asarray(None) if _holds_objects(path) else np.load(path, mmap_mode="r")
    return _signals(array, rate, warn)


def read_npz(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    variables = {}
    with _refusing_damage():
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
        with np.load(path) as arrays:
            for name in arrays:
                try:
                    variables[name] = np.asarray(arrays[name])
                except ValueError:  # to unpickle them could run any code
                    if arrays.zip.getinfo(f"{name}.npy").file_size > MIN_RECORDING_BYTES:
                        raise StethoError(
                            f"{name} holds Python objects, which may be recordings and are not "
                            "safe to read. Save each recording as a plain vector of numbers."
                        ) from None
                    warn(f"{name} holds Python objects, and was not read")
    return signals_in(variables, rate, warn)


def is_json(path: Path, head: bytes) -> bool:
    """A list of lists, or a .json file's object. A flat list is read as a row of text."""
    is_object = path.suffix.lower() == ".json" and re.match(rb"\s*\{", head)
    return bool(is_object or re.match(rb"\s*\[\s*\[\s*-?\d", head))


def read_json(path: Path, rate: float | None, warn: Warn) -> list[Signal]:
    variables = {}
    with suppress(ValueError, RecursionError):
        variables = dict(_fields("", json.loads(path.read_bytes())))
    if "" in variables:
        return _signals(variables[""], rate, warn)
    signals = signals_in(variables, rate, warn)
    if not any(names_a_heart(s.name) or is_smooth(s.values.astype(np.float64)) for s in signals):
        raise NoSignal('its lists look like results, not sound. Name the samples "pcg".')
    return signals


def _fields(name: str, value: object) -> Iterator[tuple[str, NDArray[np.generic]]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _fields(f"{name}.{key}".lstrip("."), inner)
        return
    try:
        yield name, np.array(value, np.float64)
    except (ValueError, TypeError, OverflowError):
        for index, inner in enumerate(value if isinstance(value, list) else (), 1):
            if isinstance(inner, list | dict):
                yield from _fields(f"{name}{{{index}}}", inner)


def _signals(array: NDArray[np.generic], rate: float | None, warn: Warn) -> list[Signal]:
    if not (columns := columns_of("", array)):
        refuse_many_recordings(array)
        raise NoSignal("it holds no signal. Save the samples as a plain vector of numbers.")
    return timed(columns, None, rate, warn)


def _holds_objects(path: Path) -> bool:
    with path.open("rb") as file:
        return b"'|O'" in file.readline(1000)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (StethoError, MemoryError, OSError):
        raise
    except Exception:  # noqa: BLE001 (a damaged header raises whatever Python's parser does)
        raise StethoError("this NumPy file is damaged or cut short. Copy it again.") from None
