"""Adds up what the beats of one recording say."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from stetho.classify import outline, outputs
from stetho.classify.gate import Clarity, MeasuredBeat, Murmurs, Signs
from stetho.classify.likeness import Likeness
from stetho.classify.networks import Network
from stetho.classify.repetition import Repetition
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
        if not self._weight:
            return {}
        return {n: s / self._weight for n, s in zip(self._names, self._sums, strict=True)}


class Evidence:
    """Running sums, so that memory does not grow with the recording."""

    def __init__(self) -> None:
        self.rhythm = Rhythm()
        self.likeness = Likeness()
        self.good_beats = 0
        self.good_seconds = 0.0
        self.heard_seconds = 0.0  # in beats of a heart, good or spoilt
        self.longest_run = 0  # of good beats in a row
        self.spoilt: Counter[Reason] = Counter()
        self.causes: Counter[Reason] = Counter()
        self.repetition: Repetition | None = None  # sought only if the beats are in doubt
        self._run = 0
        self._signs = _Means(Signs._fields)
        self._outline = _Means(outline.NAMES)
        self._covered = _Means(("covered",))
        self._murmurs = _Means(Murmurs._fields)
        self._clarity = _Means(Clarity._fields)
        self._features = np.zeros(FEATURES, np.int64)

    def push(self, measured: MeasuredBeat) -> None:
        seconds = (measured.bounds[4] - measured.bounds[0]) / FRAME_RATE
        spoilt = measured.beat.spoilt
        self.likeness.push(measured.loudness)
        if spoilt != "no_heart_sound":
            self.heard_seconds += seconds
            self.causes[measured.cause] += 1
            self._covered.push((measured.covered,), 1)
        if spoilt:
            self.spoilt[spoilt] += 1
            self._run = 0
            return
        self.rhythm.push(measured.bounds, math.exp(measured.clarity.clean))
        self.good_beats += 1
        self.good_seconds += seconds
        self._run += 1
        self.longest_run = max(self.longest_run, self._run)
        say = math.exp(CLEAN_POWER * measured.clarity.clean)
        self._murmurs.push(measured.murmurs, say)
        if measured.outline:
            self._outline.push(measured.outline, 1)
        if measured.signs:
            self._signs.push(measured.signs, say)
        self._clarity.push(measured.clarity, measured.beat.quality**2)
        if measured.features is not None:
            self._features += measured.features

    @property
    def likeliest_noise(self) -> Reason:
        return self.causes.most_common(1)[0][0]

    def average_beat(self) -> Bytes:
        return narrow(self._features // self.good_beats)

    def summary(self, classifier: Network | None) -> dict[str, float]:
        """Named figures for the calibration to weigh. There must be a good beat."""
        found = self._murmurs.named() | self._clarity.named() | self._covered.named()
        found |= self._outline.named()
        found["murmur"] = max(found["systolic"], found["diastolic"])
        found["alike"] = float(self.likeness.is_alike)
        found["unevenness"] = self.rhythm.unevenness()
        if classifier:
            logits = classifier.run(self.average_beat(), [])[0].tolist()
            found |= zip(outputs.TIMING_NAMES, logits[outputs.BEAT_TIMINGS], strict=True)
            found["beat_murmur"] = logits[outputs.BEAT_MURMUR]
            found["beat_abnormal"] = logits[outputs.BEAT_ABNORMAL]
        return found | self._signs.named()  # the frame network's timing, where it has one
