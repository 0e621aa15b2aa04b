"""Log band, wavelet and envelope energies of each frame."""

from itertools import pairwise

import numpy as np

from stetho.dsp.formats import HOP, LOG_ONE, WINDOW, Floats, Integers, Samples
from stetho.dsp.framer import MARGIN
from stetho.dsp.gain import normalise
from stetho.dsp.log2 import log2_q8
from stetho.dsp.wavelet import detail_matrices

# DFT bins of 15.6 Hz. Above 850 Hz, resamplers differ too much for the sound to be trusted.
BAND_EDGES = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 19, 22, 25, 28, 32, 36, 40, 45, 50, 55)
BANDS = len(BAND_EDGES) - 1
WAVELET_LEVELS = (2, 3, 4, 5)  # 250-500 Hz down to 31-62 Hz
ENVELOPE = BANDS + len(WAVELET_LEVELS)  # the column of the first half-hop's energy; one follows
CHANNELS = ENVELOPE + 2

_BASIS_BITS = 15
_KEPT_BITS = 2  # of the basis's fraction, before squaring
_AT_ONCE = 176  # frames, whose working arrays fit the cache
FLOOR = 0  # a power of one LSB squared


def analysis_rows() -> list[Floats]:
    """For each channel, the linear projections of a frame whose squares sum to its energy."""
    time = np.arange(WINDOW)
    hann = np.sin(np.pi * (time + 0.5) / WINDOW) ** 2
    channels = []
    for low, high in pairwise(BAND_EDGES):
        angle = 2 * np.pi * np.outer(np.arange(low, high), time) / WINDOW
        channels.append(np.concatenate((np.cos(angle), np.sin(angle))) * hann)
    details = detail_matrices(WINDOW, max(WAVELET_LEVELS))
    for level in WAVELET_LEVELS:
        rows = details[level - 1]
        # Two coefficients an octave's sample, from the rows centred on the hop. The taper keeps
        # the longest wavelets from wrapping round the frame.
        centres = np.arange(MARGIN, MARGIN + HOP + 1, 1 << (level - 1))
        delay = int(np.argmax(rows[WINDOW // 2] ** 2)) - WINDOW // 2
        channels.append(rows[centres - delay] * np.sqrt(hann))
    return channels


def _tables() -> tuple[Floats, Floats]:
    """From a frame to its projections, and from their squares to each channel's energy."""
    rows = analysis_rows()
    basis = np.rint(np.concatenate(rows).T * (1 << _BASIS_BITS))
    sums = np.eye(ENVELOPE).repeat([len(channel) for channel in rows], axis=0)
    return np.ascontiguousarray(basis), sums


# Q15 integers, held as binary64 so that BLAS does the work. Products have 31 bits and their sums
# 38, far below 53, so the result is the exact integer one in any order and on any processor.
_BASIS, _CHANNEL_SUMS = _tables()
_HALF_SUMS = np.eye(2).repeat(HOP // 2, axis=0) * (1 << (2 * _KEPT_BITS))


def log_energies(frames: Samples) -> Integers:
    """Q.8 log2 energies, `CHANNELS` a frame.

    Within 0.1 dB of floating point for every channel within 50 dB of the frame's strongest.
    """
    if len(frames) > _AT_ONCE:
        firsts = range(0, len(frames), _AT_ONCE)
        return np.concatenate([log_energies(frames[first : first + _AT_ONCE]) for first in firsts])
    scaled, gain = normalise(frames)
    whole = scaled.astype(np.float64)
    projections = whole @ _BASIS
    projections *= 2.0 ** (_KEPT_BITS - _BASIS_BITS)
    np.floor(projections, out=projections)  # at most 24 bits
    projections *= projections
    halves = np.square(whole[:, MARGIN : MARGIN + HOP])
    energy = np.concatenate((projections @ _CHANNEL_SUMS, halves @ _HALF_SUMS), axis=1)  # 50 bits
    energy += 1
    levels = log2_q8(energy)
    levels += (gain - 2 * _KEPT_BITS * LOG_ONE)[:, None]
    return np.maximum(levels, FLOOR, out=levels)
