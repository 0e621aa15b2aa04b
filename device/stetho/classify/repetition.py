"""Finds sound that swells and fades at a heart's rate, without segmenting it.

A murmur can be so loud that no S1 or S2 shows in it. Each swell then lasts longer than they do,
and is broad in pitch. Clocks repeat too but start abruptly, beeps are narrow, and talk does not
keep time.
"""

from typing import NamedTuple

import numpy as np

from stetho.classify import outputs
from stetho.dsp.formats import FRAME_RATE, LOG_ONE, Floats, Integers
from stetho.dsp.quantiles import quantiles

FRAMES = 10 * FRAME_RATE  # the stretch that is searched
MIN_FRAMES = 5 * FRAME_RATE
MIN_MEAN_HEART = -2.0  # the network's mean logit
MIN_CORRELATION = 0.55  # of the loudness with itself one cycle later, and two cycles later
MIN_TROUGH = 0.7  # by which that correlation dips within the cycle, as a slow swell's does not
MIN_DEPTH_DB = 6.0  # from a cycle's loudest part to its quietest
MIN_SWELL = 8.0  # frames in the upper half of that range, on average: longer than S1 or S2
MIN_BREADTH = 0.5  # share of the bands that swell with it
MAX_ABRUPTNESS = 1.25  # the steepest rises against the steepest falls
_BANDS = slice(4, 14)  # 85 to 430 Hz
_CYCLES = np.arange(round(0.2 * FRAME_RATE), round(1.4 * FRAME_RATE))  # 300 to 43 a minute
_SHORTEST = round(0.35 * FRAME_RATE)  # anything faster is a watch or a machine
_DB = 10 * np.log10(2) / LOG_ONE


class Repetition(NamedTuple):
    bpm: float
    is_murmur: bool  # and not just brief sounds


def find_repetition(levels: Integers, logits: Floats) -> Repetition | None:
    if len(levels) < MIN_FRAMES or logits[:, outputs.HEART].mean() < MIN_MEAN_HEART:
        return None
    bands = levels[:, _BANDS] * _DB
    loudness = np.convolve(bands.mean(axis=1), np.ones(3) / 3, "valid")
    quiet, loud = quantiles(loudness, 0.1, 0.9)
    quiet = max(quiet, loud - 30)  # digital silence must not stretch the range
    if loud - quiet < MIN_DEPTH_DB:
        return None
    loudness = np.maximum(loudness, quiet)
    cycle = _cycle_frames(loudness - loudness.mean())
    if cycle is None or cycle < _SHORTEST:
        return None
    swollen = loudness > (quiet + loud) / 2
    rises = bands[1:-1][swollen].mean(axis=0) - bands[1:-1][~swollen].mean(axis=0)
    steepest_fall, steepest_rise = quantiles(np.diff(loudness), 0.02, 0.98)
    is_murmur = (
        swollen.sum() >= MIN_SWELL * np.count_nonzero(swollen[1:] > swollen[:-1])
        and (rises > rises.max() / 2).mean() >= MIN_BREADTH
        and steepest_rise <= -MAX_ABRUPTNESS * steepest_fall
    )
    return Repetition(round(60 * FRAME_RATE / cycle, 1), bool(is_murmur))


def _cycle_frames(wave: Floats) -> int | None:
    sums = np.correlate(wave, wave, "full")[len(wave) - 1 :]
    correlation = sums / np.arange(len(wave), 0, -1) / wave.var()
    twice = np.maximum.reduce([correlation[2 * _CYCLES + slip] for slip in (-1, 0, 1)])
    dips = (correlation - np.minimum.accumulate(correlation))[_CYCLES]
    scores = np.minimum(correlation[_CYCLES], twice + 0.1) * (dips >= MIN_TROUGH)
    if scores.max() < MIN_CORRELATION:
        return None
    # Two cycles repeat as well as one, so the shortest peak near the best is the cycle.
    first = int((scores > 0.9 * scores.max()).argmax())
    return int(_CYCLES[first + int(scores[first : first + 4].argmax())])
