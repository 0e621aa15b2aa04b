"""Choosing a sound device by name, since card numbers change from one boot to the next."""

import contextlib
import ctypes
import importlib
import os
import re
import sys
from collections.abc import Sequence
from types import ModuleType

from stetho.errors import StethoError

PORTAUDIO_ON_LINUX = "libportaudio.so.2"
_CARD_NUMBER = re.compile(r"\s*\((?:plug)?hw:\d+,\d+\)\s*$")


def _plain(name: str) -> str:
    return " ".join(_CARD_NUMBER.sub("", name).casefold().split())


def match_name(wanted: str, names: Sequence[str], what: str) -> int:
    """The position of the one name that equals `wanted`, or else contains it."""
    plain = _plain(wanted)
    equal = [index for index, name in enumerate(names) if _plain(name) == plain]
    matches = equal or [index for index, name in enumerate(names) if plain in _plain(name)]
    if len(matches) > 1:  # for two of one make, the card number is all there is to go by
        matches = [index for index in matches if names[index] == wanted] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        listed = ", ".join(f'"{names[index]}"' for index in matches)
        raise StethoError(f'more than one {what} matches "{wanted}". Name one of: {listed}.')
    listed = ", ".join(f'"{name}"' for name in names) or "none"
    raise StethoError(
        f'no {what} matches "{wanted}". Plug it in, or name another. Found: {listed}.'
    )


def private_output() -> int:
    """Standard output, moved to a new descriptor: sound libraries print there, JACK for one."""
    output = os.dup(1)
    os.dup2(2, 1)
    return output


def _import_sounddevice() -> ModuleType:
    """Where PortAudio has its usual name, skip the search for it: that takes 2 MB of modules."""
    try:
        ctypes.CDLL(PORTAUDIO_ON_LINUX)
    except OSError:
        return importlib.import_module("sounddevice")
    finder = ModuleType("ctypes.util")
    vars(finder)["find_library"] = lambda _: PORTAUDIO_ON_LINUX
    sys.modules.setdefault(finder.__name__, finder)
    try:
        return importlib.import_module("sounddevice")
    finally:
        if sys.modules[finder.__name__] is finder:
            del sys.modules[finder.__name__]


def find_device(wanted: str | None, direction: str) -> tuple[int, str, int, int]:
    """Number, name, native rate and channels (at most 2) of an "input" or "output" device.

    This starts PortAudio, which can hang, so only child processes call it.
    """
    try:
        sounddevice = _import_sounddevice()
    except OSError as error:
        raise StethoError(f"{error}. Install it: sudo apt-get install libportaudio2") from error

    what = "microphone" if direction == "input" else "sound output"
    channels = f"max_{direction}_channels"
    devices = [device for device in sounddevice.query_devices() if device[channels]]
    if wanted is not None:
        device = devices[match_name(wanted, [device["name"] for device in devices], what)]
    elif devices:
        default = sounddevice.default.device[direction]
        device = next((device for device in devices if device["index"] == default), devices[0])
    else:
        raise StethoError(f"no {what} was found. Plug one in.")
    rate, count = round(device["default_samplerate"]), min(device[channels], 2)
    if rate == 44100:
        # PortAudio reports this for anything that accepts it. What also accepts 48 kHz nearly
        # always runs at that, and would resample.
        check = getattr(sounddevice, f"check_{direction}_settings")
        with contextlib.suppress(sounddevice.PortAudioError):
            check(device["index"], channels=count, samplerate=48000)
            rate = 48000
    return device["index"], device["name"], rate, count
