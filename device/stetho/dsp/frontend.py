"""Composes the extractors: samples in, frames out."""

from typing import NamedTuple

import numpy as np

from stetho.dsp import contrast, dc, energies, formats, framer, wavelet
from stetho.dsp.faults import FaultCounter
from stetho.dsp.formats import Bytes, Integers, Samples
from stetho.dsp.hum import HumCanceller
from stetho.dsp.spikes import SpikeLimiter

DELAY = dc.DELAY + framer.MARGIN  # samples after a hop's end until its frame is out

# A bundle records these, and runs only on code whose features are the same.
SETTINGS = {
    "features": 1,
    "sample_rate": formats.SAMPLE_RATE,
    "hop": formats.HOP,
    "window": formats.WINDOW,
    "band_edges": list(energies.BAND_EDGES),
    "wavelet": wavelet.WAVELET,
    "mean_frames": contrast.SPAN,
}


class Frames(NamedTuple):
    levels: Integers  # Q.8 log energies, with spikes turned down
    inputs: Bytes  # for the frame network
    faults: Integers


class Frontend:
    def __init__(self) -> None:
        self._dc = dc.DcRemover()
        self._hum = HumCanceller()
        self._framer = framer.Framer()
        self._limiter = SpikeLimiter()
        self._contrast = contrast.Contrast()
        self._faults = FaultCounter()
        self.reset()

    def reset(self) -> None:
        for stage in (
            self._dc,
            self._hum,
            self._framer,
            self._limiter,
            self._contrast,
            self._faults,
        ):
            stage.reset()
        self._early_faults: Integers = np.zeros((0, 2), np.int64)
        self._last_sample = 0

    def push(self, samples: Samples) -> Frames:
        if len(samples):
            self._last_sample = int(samples[-1])
        levels = energies.log_energies(self._framer.push(self._hum.push(self._dc.push(samples))))
        loudness = np.maximum(levels[:, energies.ENVELOPE], levels[:, energies.ENVELOPE + 1])
        levels -= self._limiter.push(loudness)[:, None]
        faults = np.concatenate((self._early_faults, self._faults.push(samples)))
        self._early_faults = faults[len(levels) :].copy()
        return Frames(levels, self._contrast.push(levels), faults[: len(levels)])

    def padding(self, unpushed: Samples = formats.NO_SAMPLES) -> Samples:
        """Push this after the last sample, and there has been one frame for each whole hop."""
        last = unpushed[-1] if len(unpushed) else self._last_sample
        return np.full(DELAY, last, np.int32)
