"""Random changes that a recording's labels survive: microphone, level, rhythm."""

import numpy as np
from numpy.random import Generator

from stetho.dsp.formats import HOP, SAMPLE_RATE, Floats, Integers, Samples, to_samples
from stetho.segment.hsmm import DIASTOLE
from stetho_tools.training.interference import log_uniform


def other_microphone(rng: Generator, sound: Floats) -> Floats:
    """A random response: tilt, up to three resonances, and roll-off at either end."""
    hz = np.geomspace(10, 1000, 96)
    octaves = np.log2(hz / 150)
    decibels = rng.normal(0, 3.5) * octaves
    for _ in range(rng.integers(0, 4)):
        centre, width = rng.uniform(-2, 2.5), rng.uniform(0.1, 0.7)
        decibels += rng.normal(0, 6) * np.exp(-0.5 * ((octaves - centre) / width) ** 2)
    if rng.random() < 0.4:
        decibels -= 10 * np.log10(1 + (log_uniform(rng, 30, 160) / hz) ** rng.uniform(2, 9))
    if rng.random() < 0.4:
        decibels -= 10 * np.log10(1 + (hz / log_uniform(rng, 250, 800)) ** rng.uniform(2, 12))
    spectrum = np.fft.rfft(sound)
    response = np.interp(np.fft.rfftfreq(len(sound), 1 / SAMPLE_RATE), hz, 10 ** (decibels / 20))
    return np.fft.irfft(spectrum * response, len(sound))


def other_level(rng: Generator, sound: Floats) -> Samples:
    """From -45 dB, through a 16-bit converter, to mild clipping."""
    peak = np.abs(sound).max() + 1e-12
    if rng.random() < 0.1:
        gain = 1 / (np.quantile(np.abs(sound[::4]), rng.uniform(0.985, 0.999)) + 1e-3 * peak)
    else:
        gain = 10 ** (-45 * rng.random() ** 2 / 20) / peak
    return to_samples(np.rint(sound * gain * 32768) / 32768)


def loudness(sound: Floats) -> Floats:
    """RMS of each hop."""
    hops = sound[: len(sound) // HOP * HOP].reshape(-1, HOP)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", hops, hops) / HOP) + 1e-12)


def other_rhythm(rng: Generator, states: Integers, count: int, stretch: float) -> Integers:
    """Which frames to play, in order, for `count` frames of a slower, faster or uneven heart.

    `stretch` scales all of the cycle. Diastole is scaled further, as it is in life.
    """
    lengths = np.full(len(states), stretch)
    resting = states == DIASTOLE
    if rng.random() < 0.3:
        beat = np.cumsum(np.diff(resting, prepend=False) & resting)
        factor = log_uniform(rng, 0.6, 2.8) if stretch > 1 else log_uniform(rng, 0.5, 1.3)
        factors = factor * np.exp(rng.choice([0.03, 0.35]) * rng.normal(size=beat[-1] + 1))
        lengths[resting] *= factors[beat[resting]]
    chosen = np.searchsorted(np.cumsum(lengths), np.arange(count) + 0.5).clip(0, len(states) - 1)
    # Repeated frames would give a long diastole away, so neighbours stand in for them.
    nearby = (chosen + rng.integers(-2, 3, count)).clip(0, len(states) - 1)
    repeated = (np.diff(chosen, prepend=-1) == 0) & resting[chosen] & resting[nearby]
    return np.where(repeated, nearby, chosen)
