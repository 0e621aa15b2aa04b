"""Adds up what the beats of one recording say."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from stetho.classify import outputs
from stetho.classify.gate import Clarity, MeasuredBeat, Murmurs
from stetho.classify.networks import Network
from stetho.classify.rhythm import Rhythm
from stetho.dsp.beat_features import FEATURES
from stetho.dsp.contrast import narrow
from stetho.dsp.formats import FRAME_RATE, Bytes
from stetho.result import Reason

# A soft murmur shows between breaths and words, so a beat's say on murmurs is its odds of being
# clean, to this power.
CLEAN_POWER = 2.0


class _Means:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._sums = [0.0] * len(names)
        self._weight = 0.0

    def push(self, values: Sequence[float], weight: float) -> None:
        self._sums = [s + weight * value for s, value in zip(self._sums, values, strict=True)]
        self._weight += weight

    def named(self) -> dict[str, float]:
        return {n: s / self._weight for n, s in zip(self._names, self._sums, strict=True)}


class Evidence:
    """Running sums, so that memory does not grow with the recording."""

    def __init__(self) -> None:
        self.rhythm = Rhythm()
        self.good_beats = 0
        self.good_seconds = 0.0
        self.heard_seconds = 0.0  # in beats of a heart, good or spoilt
        self.longest_run = 0  # of good beats in a row
        self.spoilt: Counter[Reason] = Counter()
        self.causes: Counter[Reason] = Counter()
        self._run = 0
        self._murmurs = _Means(Murmurs._fields)
        self._clarity = _Means(Clarity._fields)
        self._features = np.zeros(FEATURES, np.int64)

    def push(self, measured: MeasuredBeat) -> None:
        seconds = (measured.bounds[4] - measured.bounds[0]) / FRAME_RATE
        spoilt = measured.beat.spoilt
        if spoilt != "no_heart_sound":
            self.heard_seconds += seconds
            self.causes[measured.cause] += 1
        if spoilt:
            self.spoilt[spoilt] += 1
            self._run = 0
            return
        self.rhythm.push(measured.bounds)
        self.good_beats += 1
        self.good_seconds += seconds
        self._run += 1
        self.longest_run = max(self.longest_run, self._run)
        self._murmurs.push(measured.murmurs, math.exp(CLEAN_POWER * measured.clarity.clean))
        self._clarity.push(measured.clarity, measured.beat.quality**2)
        assert measured.features is not None
        self._features += measured.features

    def average_beat(self) -> Bytes:
        return narrow(self._features // self.good_beats)

    def summary(self, classifier: Network) -> dict[str, float]:
        """Named figures for the calibration to weigh. There must be a good beat."""
        logits = classifier.run(self.average_beat(), [])[0].tolist()
        means = self._murmurs.named() | self._clarity.named()
        return {
            **means,
            **dict(zip(outputs.TIMING_NAMES, logits[outputs.BEAT_TIMINGS], strict=True)),
            "murmur": max(means["systolic"], means["diastolic"]),
            "unevenness": self.rhythm.unevenness(),
            "beat_murmur": logits[outputs.BEAT_MURMUR],
            "beat_abnormal": logits[outputs.BEAT_ABNORMAL],
        }
