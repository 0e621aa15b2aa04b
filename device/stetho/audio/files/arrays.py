"""Arrays saved by NumPy."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files.reading import Decoded, Warn, bridge_gaps, in_blocks, rate_needed
from stetho.errors import StethoError

MARK = b"\x93NUMPY"
_MIN_SAMPLES = 1000


def holds_a_signal(path: Path) -> bool:
    return _frames(path) is not None


def decode(path: Path, rate: float | None, warn: Warn) -> Decoded:
    if (frames := _frames(path)) is None:
        raise StethoError(
            "this NumPy file is cut short, or holds no signal. Save the samples as a plain vector."
        )
    if rate is None:
        raise rate_needed("a NumPy array")
    return in_blocks(bridge_gaps(np.array(frames, np.float64), warn), rate)


def _frames(path: Path) -> NDArray[np.number] | None:
    """Frames by channels, still on the disk."""
    try:
        array: NDArray[np.number] = np.load(path, mmap_mode="r").squeeze()
    except Exception:  # noqa: BLE001 (a damaged header raises whatever Python's parser does)
        return None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        return None
    frames = (array if len(array) == max(array.shape) else array.T).reshape(max(array.shape), -1)
    return frames if len(frames) >= _MIN_SAMPLES and frames.shape[1] <= MAX_CHANNELS else None
