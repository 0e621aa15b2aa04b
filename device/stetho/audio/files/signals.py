"""A laboratory file's signals. Each is a channel, with its own name, rate and length."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stetho.audio.channels import Sound
from stetho.audio.convert import MAX_CHANNELS, MIN_RATE, check_format
from stetho.audio.files.clocks import TIME, is_a_clock, read_clock
from stetho.audio.files.reading import BLOCK_VALUES, Warn, rate_needed
from stetho.audio.scale import measure_scale
from stetho.errors import StethoError

Column: TypeAlias = tuple[str, NDArray[np.number]]  # a name, which may be empty, and a vector

MIN_SAMPLES = 1000  # a shorter table is no recording: CirCor's annotations have up to 800 rows
TIMES, ECG = "times", "an ECG"
_MIN_PART_S = 3  # a clock that wraps round leaves shorter pieces than any recording
_LONGEST_GAP_S = 2  # more silence than this tells the pipeline nothing new
_HEART = re.compile(r"pcg|fcg|phono|steth|estet|heart.?sound")
_SOUND = re.compile(r"sound|audio|mic")
_MARKS = re.compile(r"state|label|annot|mark|event|trig|class|segment|^(nseq|di|[io][12])$")
_RATE = re.compile(r"(fs|sr|(sampl(e|ing).?)(rate|freq\w*))(\W*_?hz\W*)?")
_MOST_MARKS = 16  # distinct values in a column of labels
_ROOM = re.compile(r"ambi|room(?![ _]?\d)|backgr|environ|^(noise|ruido|bruit)(.?(ref|mic)\w*)?$")
_ECG = re.compile(r"e[ck]g|^((lead[ _]?|ml)i{1,3}|iii?|av[rlf])$")
_SLOW = re.compile(r"(?<![a-z])(ppg|pleth|resp(ir\w+)?|eda|e[em]g|abp|spo2)(?![a-z])")


class NoSignal(StethoError):
    """The file was read, and holds something other than a recording."""


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    name: str
    values: NDArray[np.number]  # in any unit, and perhaps still on the disk; NaN is missing
    rate: float | None  # Hz, if the file states it or it was given
    gaps: Mapping[int, int] = field(default_factory=dict)  # samples lost after each index
    aside: str | None = None  # what it is, if it is not to be judged unless asked for
    starts: Mapping[int, str] = field(default_factory=dict)  # of recordings that lie end to end

    @property
    def is_flat(self) -> bool:
        return not np.fmax.reduce(self.values) > np.fmin.reduce(self.values)

    def parts(self) -> list["Signal"]:
        """The recordings that it may be made of. Empty if it is one."""
        parts = []
        for start, end in pairwise((*self.starts, len(self.values))):
            if end - start >= _MIN_PART_S * (self.rate or MIN_RATE):
                gaps = {at - start: lost for at, lost in self.gaps.items() if start <= at < end - 1}
                parts.append(Signal(self.starts[start], self.values[start:end], self.rate, gaps))
        return parts

    def sound(self, warn: Warn) -> tuple[float, Iterator[Sound]]:
        """The rate, and blocks of one channel, so that no copy of the whole is made."""
        if self.rate is None:
            raise rate_needed("a table or array of numbers")
        check_format(self.rate, 1)
        if missing := sum(int(np.isnan(block).sum()) for block in self._pieces()):
            warn(f"{missing:,} of its {len(self.values):,} samples are missing")
        if self.gaps:
            warn(
                f"its time stamps have {len(self.gaps):,} gap{'s' * (len(self.gaps) > 1)}, "
                f"the first at {min(self.gaps) / self.rate:.2f} s"
            )
        scale = measure_scale(self._bridged(0), 1)
        return self.rate, map(scale.apply, self._bridged(round(_LONGEST_GAP_S * self.rate)))

    def _pieces(self) -> Iterator[NDArray[np.float64]]:
        for start in range(0, len(self.values), BLOCK_VALUES):
            yield np.array(self.values[start : start + BLOCK_VALUES], np.float64)

    def _bridged(self, longest: int) -> Iterator[NDArray[np.float64]]:
        """Missing samples repeat the one before. That keeps the timing; many are a dropout."""
        known = (piece[~np.isnan(piece)] for piece in self._pieces())
        last = next((piece[0] for piece in known if len(piece)), 0.0)
        gaps = sorted(self.gaps, reverse=True) if longest else []
        for number, piece in enumerate(self._pieces()):
            if (missing := np.isnan(piece)).any():
                rows = np.where(missing, 0, np.arange(1, len(piece) + 1))
                piece = np.append(last, piece)[np.maximum.accumulate(rows)]
            last, done = piece[-1], 0
            while gaps and (end := gaps[-1] + 1 - number * BLOCK_VALUES) <= len(piece):
                held = np.full(min(self.gaps[gaps.pop()], longest), piece[end - 1])
                yield np.append(piece[done:end], held)[:, None]
                done = end
            if done < len(piece):
                yield piece[done:, None]


def columns_of(name: str, array: NDArray[Any], titles: Sequence[str] = ()) -> list[Column]:
    """The long vectors in an array, whichever way round it is; none if it holds no signal."""
    array = array.squeeze()
    if array.dtype.names:
        return [c for title in array.dtype.names for c in columns_of(title, array[title])]
    if array.dtype.kind not in "iuf" or not array.ndim or not array.size:
        return []
    length = max(array.shape)
    if length < MIN_SAMPLES or array.size > length * (MAX_CHANNELS + 1):
        return []
    rows = np.moveaxis(array, array.shape.index(length), -1).reshape(-1, length)
    if len(titles) != len(rows):
        numbered = name and len(rows) > 1
        titles = [f"{name}({n})" if numbered else name for n in range(1, len(rows) + 1)]
    return list(zip(titles, rows, strict=True))


def is_long(array: NDArray[Any], least: int = MIN_SAMPLES) -> bool:
    return array.dtype.kind in "iuf" and max(array.shape, default=0) >= least


def refuse_many_recordings(array: NDArray[Any]) -> None:
    """For an array with too many rows to give `columns_of`. Rows of features are shorter."""
    if is_long(array, 8 * MIN_SAMPLES):
        _check_count(array.size // max(array.shape))


def _check_count(signals: int) -> None:
    if signals > MAX_CHANNELS:
        raise StethoError(
            f"it holds {signals:,} signals, and stetho takes up to {MAX_CHANNELS}. "
            "Save each recording in a file of its own."
        )


def timed(
    columns: Sequence[Column],
    stated: float | None,
    given: float | None,
    warn: Warn,
    marks: Mapping[int, str] | None = None,
) -> list[Signal]:
    """Columns as signals. Those that hold times give the others of their length a rate.

    `marks` are the words in a column of text, by the row at which each starts.
    """
    rising = [is_a_clock(values) for _, values in columns]
    if all(rising):
        raise NoSignal("its numbers only rise, like times. Save the signal's column too.")
    clocks = {
        len(values): clock
        for (name, values), rises in zip(columns[::-1], rising[::-1], strict=True)
        if rises and (clock := read_clock(re.sub(r".*\(\d+\)$", "", name), values))
    }
    rates = (values for name, values in columns if _RATE.fullmatch(name.casefold()))
    stated = stated or next((float(v[0]) for v in rates if v[0] > 0 and not np.ptp(v)), None)
    numbered = {len(column[1]): found for column in columns if (found := _runs(*column))}
    signals = []
    for (name, values), rises in zip(columns, rising, strict=True):
        clock = clocks.get(len(values))
        rate = stated or (clock.rate(given, warn) if clock else given)
        gaps = clock.gaps if clock else {}
        named = {**numbered.get(len(values), {}), **(marks or {})}
        rows = sorted({0, *named, *(clock.restarts if clock else ())})
        starts = {row: named.get(row, f"part {n}") for n, row in enumerate(rows, 1) if rows[1:]}
        signals.append(Signal(name, values, rate, gaps, TIMES if rises else None, starts))
    return signals


def _runs(name: str, values: NDArray[np.number]) -> dict[int, str]:
    """Where each value starts, in a column that numbers recordings. Otherwise empty."""
    if (name and TIME.search(name.casefold())) or np.ptp(values[:MIN_SAMPLES]):
        return {}
    changes = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(changes) < len(values) // MIN_SAMPLES:
        return {}
    rows = [0, *(np.flatnonzero(changes) + 1).tolist()]
    if len(set(values[rows])) < len(rows):
        return {}
    return {row: f"{name or 'number'} {values[row]:g}" for row in rows}


def without_times(signals: Sequence[Signal]) -> list[Signal]:
    return [signal for signal in signals if signal.aside != TIMES]


def names_a_heart(name: str) -> bool:
    name = name.casefold().rpartition(".")[2]
    return bool(_HEART.search(name) or (_SOUND.search(name) and not _ROOM.search(name)))


def holds_marks(name: str, values: NDArray[np.number]) -> bool:
    """Whether it is a label for each sample. The name alone cannot say: pcg_resting_state."""
    if not _MARKS.search(name.casefold()):
        return False
    return len(np.unique(values[:: len(values) // BLOCK_VALUES + 1])) <= _MOST_MARKS


def set_aside(signals: Sequence[Signal]) -> tuple[Signal, ...]:
    """Mark the signals that the file itself says are no heart sound."""
    _check_count(len(without_times(signals)))
    return tuple(replace(signal, aside=signal.aside or _other(signal)) for signal in signals)


def _other(signal: Signal) -> str | None:
    """A filtered ECG can lose its shape, so the file's own word for a signal is taken."""
    name = signal.name.casefold().rpartition(".")[2]
    if holds_marks(name, signal.values):
        return "labels"
    if not names_a_heart(name):
        for words, what in ((_ECG, ECG), (_ROOM, "the room"), (_SLOW, "not a sound")):
            if words.search(name) and not name.endswith(")"):  # a matrix may hold anything
                return what
    return "sampled too slowly" if signal.rate and signal.rate < MIN_RATE else None
