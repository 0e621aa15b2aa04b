"""What a user may say about how to read files, and what every decoder gives."""

import importlib
from collections.abc import Callable, Generator
from dataclasses import dataclass
from types import ModuleType
from typing import TypeAlias

from stetho.audio.channels import Sound
from stetho.errors import StethoError

Warn: TypeAlias = Callable[[str], None]
Decoded: TypeAlias = Generator[tuple[float, Sound], None, None]  # rate, and frames by channels

BLOCK_VALUES = 1 << 17
MIN_RECORDING_BYTES = 8000  # four seconds at 1 kHz and 16 bits
MAX_WHOLE_BYTES = 500_000_000  # of a file in a format that is read into memory


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    channel: int | str | None = None  # from 1, or its name; None lets stetho choose
    rate: float | None = None  # Hz, for the files that do not state theirs
    raw_format: str | None = None  # of raw PCM, such as "s16le" or "s16le:2"; None detects it


def check_size(size: int) -> None:
    if size > MAX_WHOLE_BYTES:
        raise StethoError(
            f"in this format stetho reads up to {MAX_WHOLE_BYTES // 10**6} MB. "
            "Cut the recording, or save it as WAV or FLAC."
        )


def rate_needed(what: str) -> StethoError:
    return StethoError(
        f"this is {what}, which does not state its sample rate. Give that in Hz, as in --rate 4000."
    )


def library(name: str, what: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise StethoError(
            f"reading {what} needs {name}, which is not installed. In the stetho checkout, run "
            "`script/setup formats`, or in an environment of your own `pip install '.[formats]'`."
        ) from None
