"""Makes one training clip for the frame network: augmented sound, features and targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from stetho import simulate
from stetho.classify import outputs
from stetho.dsp.contrast import Contrast
from stetho.dsp.formats import (
    FRAME_RATE,
    FULL_SCALE,
    HOP,
    SAMPLE_RATE,
    Bytes,
    Floats,
    Integers,
    to_samples,
)
from stetho.dsp.frontend import Frontend
from stetho.dsp.hum import HumCanceller
from stetho.result import Reason, Timing
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.training import augment
from stetho_tools.training.interference import GENERATORS, bursts, log_uniform, steady
from stetho_tools.training.processing import process

FRAMES = 384
UNKNOWN = -1
# A target for each frame: the state and the cause as classes, the rest in hundredths.
TARGETS = ("state", "cause", "systolic", "diastolic", "loud", "heart", "clean", "poor")
_SIMULATED_MURMURS: tuple[Timing, ...] = (*outputs.TIMING_NAMES, "diastolic")
_PROCESSED = 0.25  # share of clips
_MURMUR_BAND = butter(2, (60, 400), "bandpass", fs=SAMPLE_RATE, output="sos")


class Clip(NamedTuple):
    inputs: Bytes
    targets: Bytes
    levels: Integers
    timing: Timing | None  # of the murmur that was recorded or added


@dataclass
class Scene:
    """Sound, with what is known about each hop of it."""

    sound: Floats
    targets: dict[str, Integers]
    timing: Timing | None = None

    @classmethod
    def of(cls, sound: Floats, spans: Floats, **constant: int) -> "Scene":
        count = len(sound) // HOP
        targets = {name: np.full(count, constant.get(name, UNKNOWN)) for name in TARGETS}
        return cls(sound, targets | {"state": frame_states(spans, count)})


def frame_states(spans: Floats, count: int) -> Integers:
    states = np.full(count, UNKNOWN)
    frames = np.rint(spans * [FRAME_RATE, FRAME_RATE, 1]).astype(int).clip(0)
    for first, last, state in frames.tolist():
        states[first:last] = state
    return states


class ClipMaker:
    """`noises` are the real noise clips that may be mixed in."""

    def __init__(self, rng: Generator, noises: Sequence[Floats]) -> None:
        self._rng = rng
        self._noises = noises

    def real(self, recording: Recording, samples: NDArray[np.integer]) -> Clip:
        rng = self._rng
        stretch = 1.0
        if rng.random() < 0.5:  # children are mostly slowed down, adults sped up
            stretch = log_uniform(rng, *((0.75, 1.4) if recording.source == CIRCOR else (0.7, 1.2)))
        speed = log_uniform(rng, 0.88, 1.14) if rng.random() < 0.6 else 1.0
        length = 2048 * int(np.ceil(FRAMES * HOP * 1.05 / min(stretch, 1) / 2048))
        wanted = int(length * speed) + 2
        spans = recording.states
        middle = rng.uniform(0, len(samples))
        if len(spans) and rng.random() < 0.7:
            middle = spans[rng.integers(len(spans)), 0] * SAMPLE_RATE
        first = int(np.clip(middle - wanted / 2, 0, max(len(samples) - wanted, 0)))
        sound = samples[first : first + wanted] / FULL_SCALE
        if speed != 1:
            sound = soxr.resample(sound, SAMPLE_RATE * speed, SAMPLE_RATE, "LQ")
        spans = spans[(spans[:, 1] * SAMPLE_RATE > first)]
        spans = spans[(spans[:, 0] * SAMPLE_RATE < first + wanted)]
        spans = (spans - [first / SAMPLE_RATE, first / SAMPLE_RATE, 0]) / [speed, speed, 1]
        sound = sound[: min(length, len(sound) // 512 * 512)]  # sizes that the FFT likes
        scene = Scene.of(sound - sound.mean(), spans, **recording_targets(recording))
        scene.timing = recording.timing if recording.murmur else None
        annotated = scene.targets["state"] != UNKNOWN
        scene.targets["heart"][annotated] = 100
        if recording.clean is not False:
            # Annotators skipped stretches for noise, but also just stopped.
            scene.targets["clean"][:] = np.where(annotated, 100, 60)
        if recording.murmur is False and recording.clean and annotated.mean() > 0.6:
            self._maybe_add_murmur(scene, spans, recording)
        return self._finish(scene, stretch)

    def simulated(self) -> Clip:
        """The simulator supplies the rates that the corpora lack, down to 30 and up to 220 bpm."""
        rng = self._rng
        seed, seconds = int(rng.integers(1 << 30)), 8.192
        bpm = rng.choice([log_uniform(rng, 28, 230), rng.uniform(170, 230), rng.uniform(28, 45)])
        onsets = simulate.beat_onsets(seconds, bpm, rng.choice([0, 0.02, 0.05, 0.15]), seed)
        murmur = _SIMULATED_MURMURS[rng.integers(5)] if rng.random() < 0.4 else None
        sound = simulate.heart_sound(
            seconds,
            murmur=murmur,
            murmur_level=log_uniform(rng, 0.05, 0.4),
            noise=log_uniform(rng, 0.001, 0.03),
            seed=seed,
            onsets=onsets,
        )
        bounds = simulate.state_bounds(onsets)
        spans = np.array(
            [(*beat[state : state + 2], state) for beat in bounds for state in range(4)]
        )
        systolic, diastolic = 100 * (murmur in outputs.TIMING_NAMES), 100 * (murmur == "diastolic")
        scene = Scene.of(
            sound, spans, systolic=systolic, diastolic=diastolic, heart=100, clean=100, poor=0
        )
        scene.timing = murmur
        return self._finish(scene, 1.0)

    def heartless(self) -> Clip:
        rng = self._rng
        length = 16384
        sound, cause = self._interference(length, alone=True)
        sound = sound / (sound.std() + 1e-9)
        if rng.random() < 0.75:
            floor = steady(rng, length) if rng.random() < 0.7 else self._interference(length)[0]
            sound = sound + floor / (floor.std() + 1e-9) * log_uniform(rng, 0.002, 0.4)
        scene = Scene.of(sound, np.zeros((0, 3)), systolic=0, diastolic=0, heart=0, clean=0)
        scene.targets["cause"][:] = outputs.CAUSE_NAMES.index(cause)
        if rng.random() < 0.7:
            scene.sound = augment.other_microphone(rng, scene.sound)
        return self._features(scene, log_uniform(rng, 0.95, 1.3))

    def _maybe_add_murmur(self, scene: Scene, spans: Floats, recording: Recording) -> None:
        # Adults have few real murmurs to learn from, so more of them get a synthetic one.
        systolic_share, diastolic_share = (0.04, 0.1) if recording.source == CIRCOR else (0.2, 0.15)
        draw = self._rng.random()
        if draw < systolic_share + diastolic_share:
            diastolic = draw < diastolic_share
            scene.sound, scene.timing = augment.add_murmur(
                self._rng, scene.sound, spans, diastolic=diastolic
            )
            annotated = scene.targets["state"] != UNKNOWN
            scene.targets["diastolic" if diastolic else "systolic"][:] = np.where(
                annotated, 100, UNKNOWN
            )

    def _interference(self, length: int, *, alone: bool = False) -> tuple[Floats, Reason]:
        rng = self._rng
        if self._noises and rng.random() < (0.5 if alone else 0.35):
            clip = self._noises[int(rng.integers(len(self._noises)))]
            clip = soxr.resample(clip, SAMPLE_RATE * log_uniform(rng, 0.6, 1.3), SAMPLE_RATE, "LQ")
            return np.resize(np.roll(clip, rng.integers(len(clip))), length), "too_noisy"
        shares = [entry[3] if alone else entry[2] for entry in GENERATORS]
        generate, cause, *_ = GENERATORS[rng.choice(len(GENERATORS), p=shares)]
        return generate(rng, length), cause

    def _finish(self, scene: Scene, stretch: float) -> Clip:
        rng = self._rng
        if rng.random() < 0.5:
            self._interfere(scene)
        if rng.random() < 0.1:
            self._lift(scene)
        if rng.random() < 0.65:
            scene.sound = augment.other_microphone(rng, scene.sound)
        return self._features(scene, stretch)

    def _interfere(self, scene: Scene) -> None:
        rng = self._rng
        noise, cause = self._interference(len(scene.sound))
        if cause != "hum" and rng.random() < 0.25:
            noise = noise * bursts(rng, len(noise), 1.5, 2.5)
        heart = np.quantile(augment.loudness(sosfilt(_MURMUR_BAND, scene.sound)), 0.9)
        level = augment.loudness(sosfilt(_MURMUR_BAND, noise))
        decibels = rng.uniform(-24, 0) if rng.random() < 0.8 else rng.uniform(0, 15)
        gain = heart * 10 ** (decibels / 20) / max(np.quantile(level, 0.9), 0.1 * level.max())
        scene.sound = scene.sound + gain * noise
        left = HumCanceller().push(to_samples(noise / (np.abs(noise).max() + 1e-12)))
        uncancelled = left.std() / FULL_SCALE * np.abs(noise).max() / (noise.std() + 1e-12)
        ratio = uniform_filter1d(level, 9) * gain / heart * uncancelled
        targets = scene.targets
        targets["cause"][ratio > 0.3] = outputs.CAUSE_NAMES.index(cause)
        targets["clean"][ratio > 0.5] = UNKNOWN
        targets["clean"][ratio > 0.9] = 0
        for name in ("heart", "state"):
            targets[name][ratio > 2] = UNKNOWN
        for name in ("systolic", "diastolic"):  # a covered murmur cannot be learnt from
            targets[name][(ratio > 0.9) & (targets[name] > 0)] = UNKNOWN
        if np.median(ratio) > 0.35:
            targets["poor"][:] = UNKNOWN

    def _lift(self, scene: Scene) -> None:
        """The chest piece is put on late or taken off early."""
        rng = self._rng
        count = len(scene.sound) // HOP
        cut = int(rng.uniform(0.05, 0.4) * count)
        off = slice(0, cut) if rng.random() < 0.6 else slice(count - cut, count)
        room = self._interference(cut * HOP + 2 * SAMPLE_RATE)[0][: cut * HOP]
        gain = 0 if rng.random() < 0.2 else scene.sound.std() * log_uniform(rng, 0.003, 0.7)
        scene.sound[off.start * HOP : off.stop * HOP] = room * gain / (room.std() + 1e-9)
        for name, values in scene.targets.items():
            values[off] = 0 if name in ("heart", "clean") else UNKNOWN

    def _features(self, scene: Scene, stretch: float) -> Clip:
        frontend = Frontend()
        if self._rng.random() < _PROCESSED:
            scene.sound = process(self._rng, scene.sound)
        samples = augment.other_level(self._rng, scene.sound)
        padded = np.pad(samples, (0, len(frontend.padding())), "edge")
        levels = frontend.push(padded).levels
        chosen = augment.other_rhythm(self._rng, scene.targets["state"], FRAMES, stretch)
        inputs = Contrast().push(levels[chosen])
        targets = np.stack([scene.targets[name][chosen] for name in TARGETS], 1).astype(np.int8)
        ended = chosen == len(levels) - 1  # the pipeline, too, ends a recording with zeros
        inputs[ended], targets[ended] = 0, UNKNOWN
        return Clip(inputs, targets, levels[chosen], scene.timing)


def recording_targets(recording: Recording) -> dict[str, int]:
    targets = {}
    if recording.clean is not None and not recording.murmur:
        targets["poor"] = 0 if recording.clean else 100
    if recording.murmur and recording.source == CIRCOR:
        targets["poor"] = 0
        targets["loud"] = 100 * ((recording.grade or 1) > 1)
    if recording.patient_murmur == "unknown":
        targets["systolic"] = targets["diastolic"] = 0
    elif recording.murmur is not None:
        if not recording.diastolic:
            targets["diastolic"] = 0
        elif recording.murmur:
            targets["diastolic"] = 100
        # A child's murmur is often faintly there at sites where it was not noted.
        elsewhere = recording.patient_murmur == "present" and not recording.murmur
        if not elsewhere and not (recording.diastolic and recording.source != CIRCOR):
            targets["systolic"] = 100 * recording.murmur
    return targets
