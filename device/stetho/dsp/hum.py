"""Cancels mains hum, when there is any.

A notch filter would ring after S1 and fill systole with a false murmur. This measures each
harmonic in the quiet parts of the last 1.6 s instead, and subtracts the tone that it predicts.
"""

import numpy as np

from stetho.dsp.formats import SAMPLE_RATE, Floats, Samples

BLOCK = 200  # samples: a whole number of cycles of every multiple of 10 Hz
MEMORY = 16  # blocks
STRIDE = 4  # blocks predicted at once
MIN_BLOCKS = 8  # heard before anything is cancelled
HARMONICS = np.array([1, 2, 3, 4, 5, 7])
MAINS_HZ = (50, 60)
DRIFTS_HZ = np.arange(-25, 26) * 0.012  # of the mains from its nominal frequency
PROMINENCE = 2.5  # a tone's power over that of the sound 10 Hz to its quieter side
_SPAN = STRIDE * BLOCK
_ONE = 1 << 14  # the tables are Q14
_WEIGHT_ONE = 1 << 8

# As in `energies`, these are whole numbers held in binary64 for BLAS. No sum reaches 2**53.
_HZ = np.outer(MAINS_HZ, HARMONICS).ravel()
_TONES = len(_HZ)
_ANGLES = 2 * np.pi * np.outer(np.arange(BLOCK), [_HZ, _HZ - 10, _HZ + 10]) / SAMPLE_RATE
_ANALYSIS = np.rint(np.hstack((np.cos(_ANGLES), -np.sin(_ANGLES))) * _ONE)
_SYNTHESIS = np.ascontiguousarray(
    _ANALYSIS.reshape(BLOCK, 2, 3, _TONES)[:, :, 0].reshape(BLOCK, -1).T
)


def _turning(blocks: range) -> tuple[Floats, Floats]:
    """Cosine and sine [harmonic, block, drift] of how far a tone turns in so many blocks."""
    seconds = np.array(blocks) * BLOCK / SAMPLE_RATE
    angle = 2 * np.pi * HARMONICS[:, None, None] * seconds[:, None] * DRIFTS_HZ
    return np.rint(np.cos(angle) * _ONE), np.rint(np.sin(angle) * _ONE)


def _carrying() -> Floats:
    """[real or imaginary, harmonic, part and block, drift]: from past amplitudes to the next."""
    cos, sin = _turning(range(MEMORY, 0, -1))
    return np.stack((np.hstack((cos, -sin)), np.hstack((sin, cos))))


_TO_NOW = _carrying()[:, None]  # for either mains
_ONWARD = _turning(range(STRIDE))
_TONE = np.arange(_TONES)[:, None]


class HumCanceller:
    """No delay. Takes and gives Q1.23; without hum, the samples pass unchanged.

    Takes at least 20 dB off a steady hum within 0.3 Hz of 50 or 60 Hz, after 1.6 s.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._partial: Samples = np.zeros(0, np.int32)
        # For each block: the tones' amplitudes, real then imaginary, their floors, and its noise.
        self._past = np.zeros((MEMORY - STRIDE, 3 * _TONES + 1))
        self._hum: Samples | None = None  # predicted for the stride in hand

    def push(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._partial, samples))
        first, whole = len(self._partial), len(joined) // _SPAN
        self._partial = joined[whole * _SPAN :].copy()
        before, after = self._hum, None
        if whole:
            blocks = joined[: whole * _SPAN].reshape(-1, BLOCK)
            past = np.concatenate((self._past, _measure(blocks)))
            self._past = past[len(blocks) :].copy()
            after = _predict(past)
            self._hum = None if after is None else after[-1]
        if before is None and after is None:
            return samples
        hum = np.zeros((whole + 1, _SPAN), np.int32)
        hum[0], hum[1:] = (0 if part is None else part for part in (before, after))
        limit = (1 << 24) - 1
        return (samples - hum.ravel()[first : len(joined)]).clip(-limit, limit)


def _measure(blocks: Samples) -> Floats:
    parts = np.rint(blocks.astype(np.float64) @ _ANALYSIS / (_ONE * BLOCK // 2))  # 25 bits
    parts = parts.reshape(len(blocks), 2, 3, _TONES)
    squares = parts * parts
    power = squares[:, 0] + squares[:, 1]
    floors = np.ceil(np.minimum(power[:, 1], power[:, 2]) / _WEIGHT_ONE)  # 42 bits
    noise = floors.sum(axis=1, keepdims=True) + 1
    return np.concatenate((parts[:, 0, 0], parts[:, 1, 0], floors, noise), axis=1)


def _predict(past: Floats) -> Samples | None:
    """The hum in the stride after each window of MEMORY rows, or None if there is none in any."""
    firsts = np.arange(0, len(past) - MEMORY + 1, STRIDE)
    count = len(firsts)
    windows = past[firsts[:, None] + np.arange(MEMORY)]
    noise = windows[:, :, -1]  # 0 before the stream began
    begun = noise > 0
    # A block counts by the inverse of its noise, so heart sounds hardly count at all. The third
    # quietest sets the scale, so that no single block can pass for a steady tone.
    usual = np.sort(np.where(begun, noise, 2.0**53))[:, 2, None]
    weights = np.floor(np.minimum(usual / np.maximum(noise, 1), 1) * _WEIGHT_ONE) * begun
    total = weights.sum(axis=1, keepdims=True)
    floors = np.ceil((weights[:, None] @ windows[:, :, 2 * _TONES : -1])[:, 0] / total)
    floors *= _WEIGHT_ONE
    weighted = windows[:, :, : 2 * _TONES] * weights[:, :, None]
    tones = weighted.reshape(count, MEMORY, 2, _TONES).transpose(3, 0, 2, 1)
    ahead = (tones.reshape(2, len(HARMONICS), count, -1) @ _TO_NOW).reshape(2, _TONES, count, -1)
    ahead /= total * _ONE
    real, imaginary = np.rint(ahead, out=ahead)
    squares = np.square(ahead)
    power = np.add(squares[0], squares[1], out=squares[0])
    least = PROMINENCE * floors.T
    if not np.count_nonzero(power > least[:, :, None]):  # at any drift
        return None
    # The harmonics of one mains share its drift.
    drift = power.reshape(2, len(HARMONICS), count, -1).sum(axis=1).argmax(axis=2)
    drift = drift.repeat(len(HARMONICS), axis=0)
    best = _TONE, np.arange(count), drift
    present = (power[best] > least) & begun[:, -MIN_BLOCKS]
    if not present.any():
        return None
    humming = np.flatnonzero(present.any(axis=0))
    real, imaginary = ((part[best] * present)[:, humming, None] for part in (real, imaginary))
    cos, sin = (table[_TONE % len(HARMONICS), :, drift[:, humming]] for table in _ONWARD)
    turned = np.concatenate((real * cos - imaginary * sin, real * sin + imaginary * cos))
    amplitudes = np.rint(turned.reshape(2 * _TONES, -1).T / _ONE)
    hum = np.zeros((count, _SPAN), np.int32)
    hum[humming] = np.rint(amplitudes @ _SYNTHESIS / _ONE).reshape(-1, _SPAN)
    return hum
