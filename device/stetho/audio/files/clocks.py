"""What a column of time stamps says: the sample rate, and where samples were lost."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stetho.audio.convert import MAX_RATE, MIN_RATE
from stetho.audio.files.reading import BLOCK_VALUES, Warn

TIME = re.compile(
    r"^(t|x|ts|s|ms|us|ns|min)(?![a-z])|time|temp[os]|tiempo|zeit|hora|heure|sec|seg|millis|micros"
    r"|stamp|^$"
)
_UNITS = {  # in a heading, and how many make a second
    r"ms|msecs?|millis\w*": 1e3,
    r"[uμ]s|usecs?|micros\w*": 1e6,
    r"ns|nanos\w*": 1e9,
    r"s|secs?|seconde?s?|segundos?": 1,
    r"min|minutes": 1 / 60,
}
_HIGHEST_GUESS = 48_500  # Hz; above it, a slow sensor's seconds could pass for milliseconds
_MOST_GAPS = 20  # with more, and a third of the time in them, stamps were given to bursts


@dataclass(frozen=True, slots=True)
class Clock:
    step: float  # the mean, in the stamps' own unit
    per_second: float | None  # of that unit, if the heading or the size of a step settles it
    even: bool  # each sample was stamped as it was taken
    gaps: dict[int, int]  # samples lost after each row
    restarts: list[int]  # the rows at which the times go far back

    def rate(self, given: float | None, warn: Warn, per_row: int = 1) -> float | None:
        """The stamps' own rate, unless it is less certain than the `given` one."""
        units = (self.per_second,) if self.per_second else (1, 1e3, 1e6, 1e9)
        rates = [_rounded(unit * per_row / self.step) for unit in units]
        if not given:
            likely = (r for r in rates if MIN_RATE <= r <= _HIGHEST_GUESS)
            own = rates[0] if self.per_second else next(likely, None)
            if own and not self.even:
                warn(f"its time stamps are uneven; it was read at their mean of {own:,.0f} Hz")
            return own
        own = min(rates, key=lambda rate: abs(np.log(rate / given)))
        sure = self.per_second and self.even and MIN_RATE <= own <= MAX_RATE
        if abs(own / given - 1) > 0.05:
            warn(
                f"its times give {own:,.0f} Hz, which was used in place of {given:,.0f} Hz"
                if sure
                else f"its times suggest {own:,.0f} Hz, but it was read at {given:,.0f} Hz"
            )
        return own if sure else given


def is_a_clock(column: NDArray[np.number]) -> bool:
    """A time or a counter: it rises, apart from wrapping round."""
    rises = falls = 0
    for _, steps in _steps(column):
        rises, falls = rises + (steps > 0).sum(), falls + (steps < 0).sum()
        if falls > len(column) // 50:
            return False
    return bool(rises > 50 * falls)


def read_clock(name: str, stamps: NDArray[np.number]) -> Clock | None:
    """None for a counter, and for anything else that rises and is no time."""
    name = name.casefold()
    first = next(_steps(stamps))[1]
    if not TIME.search(name.rpartition(".")[2]) or len(rising := first[first > 0]) < 2:
        return None
    named = (n for unit, n in _UNITS.items() if re.search(rf"(?<![a-z])({unit})(?![a-z])", name))
    per_second = next(named, None)
    tick = float(np.median(rising))
    if not per_second and tick == 1 and not 1 / 50 < len(rising) / len(first) < 0.99:
        return None
    exact = (np.abs(first - tick) < tick / 10).mean() > 0.95
    longest = tick * (1.5 if exact else 3.5)
    long = rising[rising > longest]
    bursts = len(long) > _MOST_GAPS and long.sum() > rising.sum() / 3
    if bursts:
        longest = 3.5 * float(np.median(long))
    span, counted = 0.0, 0
    restarts: list[int] = []
    jumps: dict[int, float] = {}
    for start, steps in _steps(stamps):
        usual = (steps >= 0) & (steps <= longest)
        span, counted = span + float(steps[usual].sum()), counted + int(usual.sum())
        restarts += (start + 1 + np.flatnonzero(steps < -MIN_RATE * tick)).tolist()
        jumps |= {start + int(at): float(steps[at]) for at in np.flatnonzero(steps > longest)}
    coarse = len(rising) < len(first) / 50
    if coarse:  # such as whole seconds: the first and the last are there only in part
        ticks = np.flatnonzero((first > 0) & (first <= longest))
        step = float(np.mean(first[ticks]) / np.median(np.diff(ticks))) if len(ticks) > 1 else 0
    else:
        step = span / counted
    if not 0 < step < np.inf:
        return None
    if not per_second and step <= 1.001 / MIN_RATE:
        per_second = 1
    gaps = {row: round(min(jump / step, len(stamps))) - 1 for row, jump in jumps.items()}
    return Clock(step, per_second, not (bursts or coarse), gaps, restarts)


def _steps(column: NDArray[np.number]) -> Iterator[tuple[int, NDArray[np.float64]]]:
    for start in range(0, len(column), BLOCK_VALUES):
        with np.errstate(all="ignore"):
            steps = np.diff(column[start : start + BLOCK_VALUES + 1].astype(np.float64))
        yield start, np.where(np.isfinite(steps), steps, np.nan)


def _rounded(rate: float) -> float:
    """Stamps have few digits, and 1,999.9 Hz would be resampled for nothing."""
    whole = round(rate / 25) * 25
    return whole if abs(whole - rate) < rate / 2000 else float(f"{rate:.6g}")
