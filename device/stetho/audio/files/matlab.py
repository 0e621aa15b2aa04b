"""MATLAB files that hold a signal and its rate."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files.reading import (
    Decoded,
    Warn,
    bridge_gaps,
    in_blocks,
    library,
    rate_needed,
    refuse_ecgs,
)
from stetho.errors import StethoError

_MIN_SAMPLES = 1000
_RATE = re.compile(
    r"(pcg|audio)?(fs|fe|sr|fa|srate|rate|freq|samp(le|ling)?(rate|freq(uency)?))(pcg|audio)?(hz)?"
    r"|(freq|frec|taxa|tasa|taux)[a-z]*(amostragem|muestreo|echantillonnage)"
)
_HEART_SOUND = re.compile("pcg|phono|heartsound|fcg|audio|sound")
_ANNOTATION = re.compile("state|label|annot")
_PHYSIONET_BEATS = "_StateAns"  # in the names of thousands of files, which need not be opened


class _NoSignal(StethoError):
    pass


def may_hold_a_signal(path: Path) -> bool:
    """False only for a file that is known to hold something else."""
    if _PHYSIONET_BEATS in path.name or 128 <= path.stat().st_size < _MIN_SAMPLES:
        return False
    try:
        _signals(_variables(path))
    except StethoError as error:
        return not isinstance(error, _NoSignal)
    return True


def decode(path: Path, rate: float | None, warn: Warn) -> Decoded:
    variables = _variables(path)
    signals = _signals(variables)
    signals = {n: s for n, s in signals.items() if _HEART_SOUND.search(n.lower())} or signals
    if all(signal.shape[1] == 1 for signal in signals.values()):  # a matrix may hold more
        refuse_ecgs([name.rpartition(".")[2] for name in signals])
    if len({len(signal) for signal in signals.values()}) > 1 or any("{" in n for n in signals):
        raise StethoError(
            f"it holds several signals ({', '.join(list(signals)[:4])}). "
            "Save each recording in a file of its own, with the heart sound named pcg."
        )
    values = np.hstack(list(signals.values())).astype(np.float64)
    rate = _stated_rate(variables, next(iter(signals)), len(values)) or rate
    if rate is None:
        raise rate_needed("a MATLAB file with no variable such as fs")
    return in_blocks(bridge_gaps(values, warn), rate)


def _variables(path: Path) -> dict[str, NDArray[np.number]]:
    reader = library("pymatreader", "a MATLAB file")
    try:
        with warnings.catch_warnings(action="ignore"):  # about classes that it passes over
            return dict(_arrays("", reader.read_mat(path)))
    except Exception as error:  # noqa: BLE001 (damage raises nearly anything in scipy and h5py)
        raise StethoError(
            f"it cannot be read as a MATLAB file ({error}). Save it again with save -v7."
        ) from None


def _arrays(name: str, value: object) -> Iterator[tuple[str, NDArray[np.number]]]:
    """The real numbers in a variable, at any depth of structures and cells."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _arrays(f"{name}.{key}".lstrip("."), inner)
    elif isinstance(value, list):
        for index, inner in enumerate(value, 1):
            yield from _arrays(f"{name}{{{index}}}" if len(value) > 1 else name, inner)
    elif (array := np.asarray(value)).dtype.kind in "iuf":
        yield name, array.squeeze()


def _signals(variables: dict[str, NDArray[np.number]]) -> dict[str, NDArray[np.number]]:
    """Frames by channels, without the columns that are times."""
    signals = {}
    for name, array in variables.items():
        if array.ndim in (1, 2) and max(array.shape) >= _MIN_SAMPLES:
            frames = (array if len(array) == max(array.shape) else array.T).reshape(
                max(array.shape), -1
            )
            if frames.shape[1] <= MAX_CHANNELS and not _ANNOTATION.search(name.lower()):
                signals[name] = frames[:, ~(frames[1:] > frames[:-1]).all(axis=0)]
    if signals := {name: frames for name, frames in signals.items() if frames.size}:
        return signals
    raise _NoSignal(
        "this MATLAB file holds no signal that stetho can read. Save the samples as a plain "
        "vector, not a table or an object, and their rate as fs."
    )


def _stated_rate(variables: dict[str, NDArray[np.number]], signal: str, count: int) -> float | None:
    rates = {
        name: float(array)
        for name, array in variables.items()
        if not array.ndim and _RATE.fullmatch(_last_part(name)) and array > 0
    }
    structure = signal.rpartition(".")[0]
    rates = {n: r for n, r in rates.items() if n.rpartition(".")[0] == structure} or rates
    rates = {n: r for n, r in rates.items() if _HEART_SOUND.search(n.lower())} or rates
    if len(set(rates.values())) > 1:
        raise StethoError(f"it states several rates ({', '.join(rates)}). Keep only the sound's.")
    if rates:
        return next(iter(rates.values()))
    for name, step in variables.items():
        if _last_part(name) in ("ts", "dt") and not step.ndim and 0 < step <= 1 / 1000:  # seconds
            return round(1 / float(step), 2)
    for name, times in variables.items():
        if _last_part(name) in ("t", "time", "tempo", "tiempo", "temps") and times.size == count:
            seconds = float(times.flat[-1]) - float(times.flat[0])
            if 0 < seconds < count / 500:  # any longer, and the unit is not seconds
                return round((count - 1) / seconds, 2)
    return None


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")
