"""Synthetic speech. Training hears espeak-ng's voices alone, so that flite's can test it."""

import io
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache

import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from stetho.dsp.formats import SAMPLE_RATE, Floats
from stetho.errors import StethoError

_SENTENCES = (
    "Please sit still for a moment, and breathe gently while I listen to your chest.",
    "The next family is waiting outside, so bring the register and a clean cloth.",
    "Has she been tired after running, or had a sore throat or a fever this month?",
    "One, two, three, four, five, six, seven, eight. Good. Well done. No, not yet.",
    "We walked for two hours, and the bus back to the village leaves before noon.",
    "Mama, mama, I do not want to. Put it down. Come here. Look at the dog. Bye bye.",
)
_LANGUAGES = ("en", "en-us", "es", "pt-br", "fr", "sw", "hi", "de")
_VARIANTS = (*(f"m{n}" for n in range(1, 8)), *(f"f{n}" for n in range(1, 6)), "klatt", "klatt2")
_FLITE_VOICES = ("awb", "kal16", "rms", "slt")


def training_speech(rng: Generator, count: int) -> list[Floats]:
    """Sentences of shuffled words, in many voices, pitches and speeds."""
    if not shutil.which("espeak-ng"):
        raise StethoError(
            "training needs the speech synthesiser espeak-ng, to teach the model that talk is not "
            "a heart. On Debian: apt-get install espeak-ng"
        )
    words = " ".join(_SENTENCES[:3]).split()
    return [
        spoken(
            *("espeak-ng", "--stdout", "-v", f"{rng.choice(_LANGUAGES)}+{rng.choice(_VARIANTS)}"),
            *("-p", str(rng.integers(10, 90)), "-s", str(rng.integers(90, 220))),
            *("-g", str(rng.choice([0, 0, 3, 12])), " ".join(rng.choice(words, 24))),
        )
        for _ in range(count)
    ]


@cache
def unheard_speech() -> Sequence[Sequence[Floats]]:
    """The sentences in each of flite's voices; nothing if there is no ffmpeg that has them."""

    def say(sentence: str, voice: str) -> Floats:
        source = f"flite=text='{sentence}':voice={voice}"
        return spoken("ffmpeg", "-v", "quiet", "-f", "lavfi", "-i", source, "-f", "au", "-")

    try:
        return [[say(sentence, voice) for sentence in _SENTENCES] for voice in _FLITE_VOICES]
    except (OSError, subprocess.CalledProcessError):
        return []


def spoken(*command: str) -> Floats:
    """What a synthesiser writes to its standard output, at the pipeline's rate."""
    sound, rate = soundfile.read(
        io.BytesIO(subprocess.check_output(command, stdin=subprocess.DEVNULL))
    )
    return np.asarray(soxr.resample(sound, rate, SAMPLE_RATE))
