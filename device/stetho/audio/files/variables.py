"""Finds the signals, and their rates, among a MATLAB or NumPy file's named variables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.audio.convert import MAX_CHANNELS
from stetho.audio.files.reading import Warn
from stetho.audio.files.signals import (
    NoSignal,
    Signal,
    columns_of,
    holds_marks,
    is_long,
    names_a_heart,
    refuse_many_recordings,
    timed,
    without_times,
)
from stetho.errors import StethoError

Variables: TypeAlias = Mapping[str, NDArray[Any]]  # a structure's fields are "outer.inner"

_RATE = re.compile(
    r"(?P<before>[a-z0-9]*?)"
    r"(fs|fe|sr|fa|s?rate|s?freq|samp(le|ling)?(rate|freq(uency)?)"
    r"|(freq|frec|taxa|tasa|taux)[a-z]*(amostragem|muestreo|echantillonnage))"
    r"(?P<after>[a-z0-9]*?)((?P<kilo>k)?hz)?"
)
_TITLES = re.compile(
    r"labels|titles(block\d+)?|(ch|chan|channel|sig|signal)?names?|channels|columns"
)
_BIOPAC_UNITS = {"ms": 1e3, "s": 1.0, "sec": 1.0, "us": 1e6}  # to a second


def signals_in(variables: Variables, given: float | None, warn: Warn) -> list[Signal]:
    """Those that are named as heart sound come first, whatever their place in the file."""
    if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
        return _labchart(variables)
    titles = next((_texts(v) for n, v in variables.items() if _TITLES.fullmatch(_key(n))), [])
    arrays = {name: array for name, array in variables.items() if columns_of(name, array)}
    for name, array in variables.items():
        if not arrays:
            refuse_many_recordings(array)
        if name not in arrays and is_long(array):
            warn(f"{name} was not judged: it has more than {MAX_CHANNELS} rows and columns")
    if len(titles) == 1 < len(arrays):
        titles = []
    found = [(n, column) for n, array in arrays.items() for column in columns_of(n, array, titles)]
    columns = [column for _, column in found]
    if all(holds_marks(*column) for column in columns):
        raise NoSignal(
            "it holds no signal that stetho can read. Save the samples as a plain vector, not a "
            "table or an object, and their rate as fs."
        )
    rates = [_stated_rate(variables, name) for name, _ in found]
    signals = timed(columns, next(filter(None, rates)) if all(rates) else None, given, warn)
    signals = [replace(s, rate=rate or s.rate) for s, rate in zip(signals, rates, strict=True)]
    return sorted(without_times(signals), key=lambda signal: not names_a_heart(signal.name))


def _labchart(variables: Variables) -> list[Signal]:
    """LabChart exports every channel's every block end to end, with a table of where each is."""
    titles = _texts(variables["titles"]) if "titles" in variables else []
    try:
        shape = (len(titles) or len(np.atleast_1d(variables["datastart"])), -1)
        starts, ends, rates = (
            variables[name].astype(float).reshape(shape)
            for name in ("datastart", "dataend", "samplerate")
        )
        data = variables["data"].ravel()
        signals = [
            Signal(
                (titles[row] if titles else f"data({row + 1})")
                + f" block {block + 1}" * (starts.shape[1] > 1),
                data[int(starts[row, block]) - 1 : int(ends[row, block])],
                float(np.broadcast_to(rates, starts.shape)[row, block]),
            )
            for row, block in np.ndindex(starts.shape)
            if 0 < starts[row, block] < min(ends[row, block], len(data))  # else it was off
        ]
    except (ValueError, IndexError, OverflowError):
        signals = []
    if not signals or data.dtype.kind not in "iuf":
        raise StethoError("its LabChart tables do not fit its data. Export it again.")
    return signals


def _stated_rate(variables: Variables, signal: str) -> float | None:
    item = "".join(re.findall(r"\{\d+\}$", signal))  # rec.pcg{2} has the rate rec.fs{2}
    numbers = {
        name.removesuffix(item): float(array.item())
        for name, array in variables.items()
        if array.size == 1 and array.dtype.kind in "iuf" and 0 < array.item() < np.inf
    }
    # A rate is the signal's own (fs_pcg), or anyone's (fs); fs_ecg and heart_rate are others'.
    own, common = {}, {}
    for name, rate in numbers.items():
        if found := _RATE.fullmatch(_key(name)):
            whose = found["before"] + found["after"]
            rate *= 1000 if found["kilo"] else 1
            if whose and whose in _key(signal):
                own[name] = rate
            elif not whose or whose in ("pcg", "audio"):
                common[name] = rate
    rates, structure = own or common, signal.rpartition(".")[0]
    rates = {n: r for n, r in rates.items() if n.rpartition(".")[0] == structure} or rates
    rates = {n: r for n, r in rates.items() if names_a_heart(n)} or rates
    if len(set(rates.values())) > 1:
        raise StethoError(f"it states several rates ({', '.join(rates)}). Keep only the sound's.")
    if rates:
        return next(iter(rates.values()))
    if "isi" in numbers:  # BIOPAC's interval between samples
        unit = "".join(_texts(variables.get("isi_units", np.array("ms"))))
        return _BIOPAC_UNITS[unit] / numbers["isi"] if unit in _BIOPAC_UNITS else None
    periods = (step for name, step in numbers.items() if _key(name) in ("ts", "dt"))
    return next((round(1 / step, 2) for step in periods if step <= 1 / 1000), None)  # seconds


def _texts(array: NDArray[np.generic]) -> list[str]:
    return [text.strip() for text in array.astype(str).flat] if array.dtype.kind in "SU" else []


def _key(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")
