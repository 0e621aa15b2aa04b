"""Recognises a murmur so loud that no S1 or S2 can be found in it.

Such sound swells and fades at a heart's rate, fills much of each cycle, and is broad in pitch.
Clocks repeat but are brief, beeps are narrow, and talk and breathing do not keep time.
"""

import numpy as np

from stetho.classify import outputs
from stetho.dsp.formats import FRAME_RATE, LOG_ONE, Floats, Integers

FRAMES = 10 * FRAME_RATE  # the stretch that is searched
MIN_FRAMES = 6 * FRAME_RATE
MIN_HEART = -1.5  # the network's mean logit
MIN_CORRELATION = 0.7  # of the loudness with itself one cycle later, and two cycles later
MIN_DEPTH_DB = 8.0  # from a cycle's loudest part to its quietest
MIN_FILL = 0.3  # share of the time spent in the upper half of that range
MIN_BREADTH = 0.6  # share of the bands that swell with it
_BANDS = slice(4, 14)  # 85 to 430 Hz
_CYCLES = np.arange(round(0.33 * FRAME_RATE), round(1.4 * FRAME_RATE))  # 180 to 43 bpm
_DB = 10 * np.log10(2) / LOG_ONE


def repeating_rate(levels: Integers, logits: Floats) -> float | None:
    """The rate in beats a minute, if these frames hold such a murmur."""
    if len(levels) < MIN_FRAMES or logits[:, outputs.HEART].mean() < MIN_HEART:
        return None
    bands = levels[:, _BANDS] * _DB
    loudness = np.convolve(bands.mean(axis=1), np.ones(3) / 3, "valid")
    quiet, loud = np.quantile(loudness, [0.1, 0.9])
    quiet = max(quiet, loud - 30)  # digital silence must not stretch the range
    swollen = loudness > (quiet + loud) / 2
    if loud - quiet < MIN_DEPTH_DB or swollen.mean() < MIN_FILL:
        return None
    rises = bands[1:-1][swollen].mean(axis=0) - bands[1:-1][~swollen].mean(axis=0)
    if (rises > rises.max() / 2).mean() < MIN_BREADTH:
        return None
    wave = np.maximum(loudness, quiet)
    wave -= wave.mean()
    sums = np.correlate(wave, wave, "full")[len(wave) - 1 :]
    correlation = sums / np.arange(len(wave), 0, -1) / wave.var()
    twice = np.maximum.reduce([correlation[2 * _CYCLES + slip] for slip in (-1, 0, 1)])
    scores = np.minimum(correlation[_CYCLES], twice + 0.1)
    if scores.max() < MIN_CORRELATION:
        return None
    # Two cycles repeat as well as one, so the shortest peak near the best is the cycle.
    first = int((scores > 0.9 * scores.max()).argmax())
    cycle = _CYCLES[first + int(scores[first : first + 4].argmax())]
    return round(float(60 * FRAME_RATE / cycle), 1)
