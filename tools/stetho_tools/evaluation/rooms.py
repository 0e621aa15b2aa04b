"""What a clinic sounds like: interference over a heart, and rooms with no heart in them.

The breathing, crying and clocks are real clips of the scored fold. The voices are flite's, which
training does not use, and the scored fold's real ones.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import soxr
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Floats, Samples, to_samples
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.speech import unheard_speech

LEVELS_DB = (-10, 0)  # power of the interference against the recording's, from 60 to 400 Hz
ROOM_S = 30
_MURMUR_BAND = butter(4, (60, 400), "bandpass", fs=SAMPLE_RATE, output="sos")


def sixteen_bits(sound: Floats) -> Samples:
    return to_samples(np.rint(sound * 32768) / 32768)


def play_clips(rng: Generator, clips: Sequence[Floats], length: int) -> Floats:
    """Clips drawn at random, one after another."""
    chosen = rng.integers(len(clips), size=length // min(map(len, clips)) + 1)
    return np.concatenate([clips[k] for k in chosen])[:length]


class ClinicRooms:
    """`interference` names each kind of sound that this fold and this computer can give."""

    def __init__(self, rng: Generator, fold: Corpora) -> None:
        self._rng = rng
        self._noises = [(clip.kind, clip.sound()) for clip in fold.noises]
        self._real = [(f"real voice, {clip.kind}", clip.sound()) for clip in fold.voices]
        self._voices = unheard_speech()
        clips = {
            "breathing": [clip.sound() for clip in fold.breaths],
            "crying": [sound for kind, sound in self._noises if "cry" in kind],
        }
        self.interference = {
            kind: partial(play_clips, rng, own) for kind, own in clips.items() if own
        }
        if self._voices:
            self.interference["speech"] = partial(self._talk, voices=1)

    def cover(self, samples: Samples, kind: str, decibels: float) -> Samples:
        sound, other = samples / FULL_SCALE, self.interference[kind](len(samples))
        gain = sosfilt(_MURMUR_BAND, sound).std() / (sosfilt(_MURMUR_BAND, other).std() + 1e-12)
        mixed = sound + other * gain * 10 ** (decibels / 20)
        return sixteen_bits(mixed * np.abs(sound).max() / np.abs(mixed).max())

    def heartless(self, each: int = 4) -> Iterator[tuple[str, str, Samples]]:
        """Kind, origin and sound. Each also comes muffled, as it would through a chest piece."""
        rng, length = self._rng, ROOM_S * SAMPLE_RATE
        sounds = [(kind, np.resize(sound, length)) for kind, sound in self._noises + self._real]
        for kind, voices in (("one voice", 1), ("two voices", 2), ("four voices", 4)):
            sounds += [(kind, self._talk(length, voices)) for _ in range(each * bool(self._voices))]
        for number, (kind, sound) in enumerate(sounds):
            muffle = butter(rng.choice([2, 4]), rng.uniform(100, 300), fs=SAMPLE_RATE, output="sos")
            for heard in (sound, sosfilt(muffle, sound)):
                level = 10 ** rng.uniform(-1.5, -0.1) / (np.abs(heard).max() + 1e-12)
                floor = 1e-4 * rng.standard_normal(length)
                yield kind, str(number), sixteen_bits(heard * level + floor)

    def _talk(self, length: int, voices: int) -> Floats:
        sound = np.zeros(length)
        for voice in self._rng.permutation(len(self._voices))[:voices]:
            said = play_clips(self._rng, self._voices[voice], 2 * length)
            said = soxr.resample(said, SAMPLE_RATE * self._rng.uniform(0.85, 1.2), SAMPLE_RATE)
            sound += said[:length] / said.std()
        return sound
