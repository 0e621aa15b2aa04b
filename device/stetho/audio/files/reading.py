"""What a user may say about how to read files, and what every decoder gives."""

import importlib
import re
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass
from types import ModuleType
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.audio.channels import Sound
from stetho.audio.convert import check_format
from stetho.audio.scale import measure_scale
from stetho.errors import StethoError

Warn: TypeAlias = Callable[[str], None]
Decoded: TypeAlias = Generator[tuple[float, Sound], None, None]  # rate, and frames by channels

BLOCK_VALUES = 1 << 17
MAX_WHOLE_BYTES = 500_000_000  # of a file in a format that is read into memory

_ECG_NAME = re.compile(
    r"(?!.*(?:pcg|phono|sound|audio))(?:.*e[ck]g.*|(?:lead[ _]?|ml)i{1,3}|iii?|av[rlf])", re.I
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    channel: int | None = None  # from 1; None lets stetho choose
    rate: float | None = None  # Hz, for the files that do not state theirs
    raw_format: str | None = None  # of raw PCM, such as "s16le" or "s16le:2"; None detects it


def in_blocks(values: NDArray[np.number], rate: float) -> Decoded:
    """Frames by channels in any unit, as sound."""
    check_format(rate, values.shape[1])
    step = BLOCK_VALUES // values.shape[1]
    blocks = [values[start : start + step] for start in range(0, len(values), step)]
    scale = measure_scale((block.astype(np.float64) for block in blocks), values.shape[1])
    for block in blocks:
        yield rate, scale.apply(block.astype(np.float64))


def bridge_gaps(values: NDArray[np.float64], warn: Warn) -> NDArray[np.float64]:
    """Missing samples repeat the one before. That keeps the timing, and a long gap is a dropout."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if count := int(missing[:, ~missing.all(axis=0)].any(axis=1).sum()):
        warn(f"{count:,} of its {len(values):,} samples are missing")
    rows = np.where(missing, missing.argmin(axis=0), np.arange(len(values))[:, None])
    return np.nan_to_num(np.take_along_axis(values, np.maximum.accumulate(rows), axis=0))


def refuse_ecgs(names: Collection[str | None]) -> None:
    """A filtered ECG can lose its shape, so the file's own word for its signals is taken."""
    if all(_ECG_NAME.fullmatch(name or "") for name in names):
        raise StethoError(
            f"it holds only an ECG ({', '.join(map(str, list(names)[:4]))}), and stetho judges "
            "heart sounds. Give the recording that has the sound."
        )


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
