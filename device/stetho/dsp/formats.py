"""The number formats that the stages share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 2000  # Hz
# Samples are Q0.23 in int32. With 24 bits, a microphone 60 dB down still keeps 14.
SAMPLE_BITS = 24
FULL_SCALE = 1 << (SAMPLE_BITS - 1)

HOP = 40  # samples from one frame to the next: 20 ms
WINDOW = 128  # samples in a frame: 64 ms, centred on its hop
FRAME_RATE = SAMPLE_RATE // HOP

LOG_FRACTION_BITS = 8  # levels are log2 of power in Q.8, so 256 is 3.01 dB
LOG_ONE = 1 << LOG_FRACTION_BITS

Samples: TypeAlias = NDArray[np.int32]
Integers: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.int8]
Floats: TypeAlias = NDArray[np.float64]

NO_SAMPLES: Samples = np.zeros(0, np.int32)


def to_samples(sound: NDArray[np.floating]) -> Samples:
    """Narrow 2 kHz sound in [-1, 1] to Q0.23, saturating."""
    scaled = np.rint(sound * float(FULL_SCALE))
    return np.asarray(np.clip(scaled, -FULL_SCALE, FULL_SCALE - 1), dtype=np.int32)
