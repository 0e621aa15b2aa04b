"""A simulated ECG, in the shapes that different leads and patients give."""

import numpy as np

from stetho.simulate import beat_onsets


def ecg(seconds=10, bpm=80, rate=2000, seed=0):
    """Peak 0.8. Each seed has its own waves, polarity, noise, hum and wandering baseline."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate)) / rate
    width = rng.uniform(0.006, 0.016)  # s; of the R wave
    to_t = 0.28 * (60 / bpm) ** 0.5
    waves = [  # time from R, width and height of P, Q, R, S and T
        (-0.15, 0.022, rng.uniform(0, 0.2)),
        (-2.2 * width, 0.8 * width, -rng.uniform(0, 0.25)),
        (0, width, 1),
        (2.3 * width, width, -rng.uniform(0.05, 1)),
        (to_t, rng.uniform(0.035, 0.06), rng.uniform(-0.3, 0.6)),
    ]
    trace = np.zeros_like(time)
    for onset in beat_onsets(seconds, bpm, rng.choice([0.02, 0.05, 0.15]), seed):
        near = slice(max(round((onset - 0.3) * rate), 0), round((onset + 0.6) * rate))
        for delay, spread, height in waves:
            trace[near] += height * np.exp(-0.5 * ((time[near] - onset - delay) / spread) ** 2)
    trace *= rng.choice([-1, 1]) * (1 + 0.1 * np.sin(1.7 * time))
    trace += rng.uniform(0, 0.3) * np.sin(2 * np.pi * 0.3 * time)
    trace += 10 ** rng.uniform(-3, -1) * np.sin(2 * np.pi * rng.choice([50, 60]) * time)
    trace += 10 ** rng.uniform(-3, -1.5) * rng.standard_normal(len(time))
    return 0.8 * trace / np.abs(trace).max()
