"""Sound that a program hands over as an array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stetho.errors import StethoError


def to_frames(sound: ArrayLike) -> NDArray[np.floating]:
    """Frames by channels. Integers of up to 32 bits are scaled so that their range is [-1, 1]."""
    try:
        array = np.asarray(sound)
    except ValueError:  # rows of different lengths
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise StethoError(
            f"sound must be real numbers shaped (frames,) or (frames, channels), not {array.dtype} "
            f"shaped {array.shape}."
        )
    if array.dtype.kind != "f" and array.itemsize <= 4:
        half = 2.0 ** (8 * array.itemsize - 1)
        array = array / half - (array.dtype.kind == "u")
    frames = array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    return frames[:, None] if frames.ndim == 1 else frames
