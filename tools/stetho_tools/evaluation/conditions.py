"""Other microphones and rooms, and sound with no heart in it.

These are recursive filters at fixed settings, simple generators and the scored fold's own noise
clips. Training draws other responses and has generators of its own, but of the same kinds, so
only the real clips and flite's voices are new to the model.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, iirpeak, lfilter, sosfilt

from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Floats, Samples
from stetho_tools.datasets.noise import NoiseClip
from stetho_tools.datasets.speech import unheard_speech
from stetho_tools.evaluation.rooms import play_clips, sixteen_bits

ROOM_DB = -10  # RMS of added sound, against the recording's


def _butter(sound: Floats, order: int, hz: float | tuple[float, float], kind: str) -> Floats:
    return np.asarray(sosfilt(butter(order, hz, kind, fs=SAMPLE_RATE, output="sos"), sound))


def _resonant(sound: Floats) -> Floats:
    peaks = (3 * lfilter(*iirpeak(hz, 5, SAMPLE_RATE), sound) for hz in (135, 340))
    return np.asarray(sound + sum(peaks))


def _hum(rng: Generator, hz: int, length: int) -> Floats:
    phase = 2 * np.pi * (hz + rng.uniform(-0.1, 0.1)) * np.arange(length) / SAMPLE_RATE
    return np.asarray(np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.4 * np.sin(3 * phase))


def _breathing(rng: Generator, length: int) -> Floats:
    phase = (np.arange(length) / SAMPLE_RATE / rng.uniform(1.5, 4) + rng.random()) % 1
    envelope = np.interp(phase, [0, 0.25, 0.4, 0.5, 0.8, 1], [0, 1, 0.1, 0.45, 0, 0])
    return envelope * _butter(rng.standard_normal(length), 2, (110, 450), "bandpass")


def _rubbing(rng: Generator, length: int) -> Floats:
    touching = np.repeat(rng.random(length // 500 + 1) < 0.2, 500)[:length]
    touching[:500] = True
    crackle = rng.standard_t(2.5, length) * _butter(touching.astype(float), 1, 15, "lowpass")
    return _butter(crackle, 1, (40, 500), "bandpass")


def _speech(rng: Generator, length: int) -> Floats:
    voices = unheard_speech()
    said = voices[int(rng.integers(len(voices)))]
    return np.resize(np.concatenate([said[k] for k in rng.permutation(len(said))]), length)


MICROPHONES: dict[str, Callable[[Floats], Floats]] = {
    "tilt +6 dB an octave": lambda sound: np.asarray(lfilter([1, -0.9], 1, sound)),
    "tilt -6 dB an octave": lambda sound: _butter(sound, 1, 50, "lowpass"),
    "resonances": _resonant,
    "100 Hz high-pass": lambda sound: _butter(sound, 4, 100, "highpass"),
    "500 Hz low-pass": lambda sound: _butter(sound, 4, 500, "lowpass"),
}


class Conditions:
    def __init__(self, rng: Generator, noises: Sequence[NoiseClip]) -> None:
        self._rng = rng
        self._clips = [(noise.kind, noise.sound()) for noise in noises]
        self._rooms: dict[str, Callable[[int], Floats]] = {
            "50 Hz hum": lambda length: _hum(rng, 50, length),
            "60 Hz hum": lambda length: _hum(rng, 60, length),
            "breathing": lambda length: _breathing(rng, length),
            "rubbing": lambda length: _rubbing(rng, length),
        }
        if unheard_speech():
            self._rooms["speech"] = lambda length: _speech(rng, length)
        self._synthetic = dict(self._rooms)
        for name, crying in (("crying", True), ("other noise clips", False)):
            if clips := [clip for kind, clip in self._clips if ("cry" in kind) == crying]:
                self._rooms[name] = partial(play_clips, rng, clips)
        self.names = (*MICROPHONES, "mild clipping", *self._rooms)

    def apply(self, name: str, samples: Samples) -> Samples:
        sound = samples / FULL_SCALE
        if name == "mild clipping":  # of one sample in a hundred
            return sixteen_bits(sound / np.quantile(np.abs(sound), 0.99))
        if name in MICROPHONES:
            changed = MICROPHONES[name](sound)
        else:
            room = self._rooms[name](len(sound))
            changed = sound + room * sound.std() / (room.std() + 1e-12) * 10 ** (ROOM_DB / 20)
        return sixteen_bits(changed * np.abs(sound).max() / np.abs(changed).max())

    def heartless(self, each: int = 8) -> Iterator[tuple[str, str, Samples]]:
        """Kind, origin and sound. Each also comes muffled, as it would through a chest piece."""
        rng, length = self._rng, 15 * SAMPLE_RATE
        sounds: list[tuple[str, Floats]] = [
            (kind, np.resize(clip, length)) for kind, clip in self._clips
        ]
        makers: dict[str, Callable[[int], Floats]] = {
            **self._synthetic,
            "white noise": lambda n: rng.standard_normal(n),
            "rumble": lambda n: _butter(rng.standard_normal(n), 2, rng.uniform(30, 150), "lowpass"),
        }
        sounds += [(kind, make(length)) for kind, make in makers.items() for _ in range(each)]
        for number, (kind, sound) in enumerate(sounds):
            for heard in (sound, _butter(sound, 2, 200, "lowpass")):
                level = 10 ** rng.uniform(-1.5, -0.1) / (np.abs(heard).max() + 1e-12)
                floor = 1e-4 * rng.standard_normal(length)
                yield kind, str(number), sixteen_bits(heard * level + floor)
