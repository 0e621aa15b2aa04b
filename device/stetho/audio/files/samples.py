"""Sound files as a source of 2 kHz samples."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from stetho.audio.channels import Sound, Survey, survey_channels
from stetho.audio.content import thin_out
from stetho.audio.convert import Converter, check_channel, check_finite
from stetho.audio.files.decode import decode
from stetho.audio.files.laboratory import read_signals
from stetho.audio.files.reading import Reading, Warn
from stetho.audio.files.signals import ECG, Signal, names_a_heart
from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Floats, Samples
from stetho.errors import StethoError

_SURVEY_S = 60  # of sound, not counting digital silence
_AS_IT_COMES = Reading()


class RecordingFile:
    """One file, which may be read once for each of its channels.

    A file that can be read only in part is reported to `warn`, by default as a Python warning.
    The text of a warning or a StethoError starts with the path.
    """

    def __init__(self, path: Path, warn: Warn | None, reading: Reading) -> None:
        self._path, self._reading = Path(path), reading
        self._warn = warn or warnings.warn
        self._said: set[str] = set()
        self._opened: tuple[float, Iterator[Sound]] | None = None

    @cached_property
    def signals(self) -> tuple[Signal, ...]:
        """The channels of a table, an array or a laboratory's file. A sound file has none."""
        with self._naming_errors():
            return read_signals(self._path, self._reading.rate, self.warn)

    @cached_property
    def channel(self) -> int | None:
        """The one that was asked for, counted from 1."""
        wanted, names = self._reading.channel, [signal.name for signal in self.signals]
        if not isinstance(wanted, str):
            return wanted
        word = wanted.casefold()
        found = [n for n, name in enumerate(names, 1) if word == name.casefold()]
        found = found or [n for n, name in enumerate(names, 1) if word in name.casefold()]
        if len(found) == 1:
            return found[0]
        # One command reads many files, and a sound file's channels have no names.
        if not found and not any(names) and not self.survey().differ:
            return None
        known = f"its channels are {', '.join(names)}" if any(names) else "its channels have none"
        raise StethoError(
            f"{self._path}: the name {wanted!r} is not that of one channel: {known}. "
            "Give a name or a number, or let stetho choose."
        )

    def survey(self) -> Survey:
        """What the channels hold. With only one, nothing is looked at."""
        signals = self.signals
        with self._naming_errors():
            if signals:
                return self._survey_signals()
            rate, first, rest = self._open()
            if first.shape[1] == 1:
                self._opened = rate, chain([first], rest)  # so that it is not decoded twice
                return Survey((0,), (), (), False)
            with closing(rest):
                return survey_blocks(chain([first], rest), rate)

    def likeliest(self) -> int | None:
        """The channel that was asked for, or else the likeliest. None if they do not differ."""
        if self.channel is not None:
            return self.channel
        survey = self.survey()
        if survey.beating and survey.hearts[1:]:
            self.warn(f"{len(survey.hearts)} channels may hold a heart; {survey.best + 1} was used")
        return survey.best + 1 if survey.differ or len(self.signals) > 1 else None

    def sound(self, channel: int | None) -> tuple[float, Iterator[Sound]]:
        """The file's own rate, and blocks of one channel. With None, of all a sound file's."""
        signals = self.signals
        with self._naming_errors():
            if signals:
                number = self._survey_signals().best + 1 if channel is None else channel
                check_channel(number, len(signals))
                return signals[number - 1].sound(self.warn)
            opened, self._opened = self._opened, None
            if opened is None:
                rate, first, rest = self._open()
                opened = rate, chain([first], rest)
        return opened[0], self._picked(opened[1], channel)

    def samples(self, channel: int | None) -> Iterator[Samples]:
        """One channel, counted from 1. With None, the strongest is followed."""
        yield from self._resampled(*self.sound(channel))

    def parts(self, channel: int | None) -> list[tuple[str, Iterator[Samples]]]:
        """The name and samples of each recording that lies end to end with others in a channel."""
        if not self.signals:
            return []
        parts = self.signals[(channel or self.survey().best + 1) - 1].parts()
        return [(part.name, self._resampled(*part.sound(lambda _: None))) for part in parts]

    def _resampled(self, rate: float, blocks: Iterator[Sound]) -> Iterator[Samples]:
        first = next(blocks)
        with self._naming_errors():
            converter = Converter(rate, first.shape[1])
        for block in chain([first], blocks):
            with self._naming_errors():
                samples = converter.push(block)
            yield samples
        yield converter.flush()

    def whole(self) -> tuple[Sound, float]:
        """Frames by channels at the file's own rate, and that rate. Only a channel asked for.

        Signals of different rates or lengths are stretched and padded to the fastest and longest.
        """
        if len(self.signals) < 2 or self.channel is not None:
            rate, blocks = self.sound(self.channel)
            return np.concatenate([block.copy() for block in blocks]), rate
        rate, blocks = self.sound(None)
        rate = max(signal.rate or rate for signal in self.signals)
        columns = []
        for signal in self.signals:
            with self._naming_errors():
                values = np.concatenate(list(replace(signal, rate=rate).sound(self.warn)[1]))[:, 0]
            places = np.arange(len(values)) * rate / (signal.rate or rate)
            columns.append(np.interp(np.arange(round(places[-1]) + 1), places, values))
        return _side_by_side(columns), rate

    def warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warn(f"{self._path}: {text}")

    def _picked(self, blocks: Iterator[Sound], channel: int | None) -> Iterator[Sound]:
        with self._naming_errors():
            for block in blocks:
                if channel is not None:
                    check_channel(channel, block.shape[1])
                yield block if channel is None else block[:, channel - 1 : channel]

    def _survey_signals(self) -> Survey:
        """Every signal that is not flat or set aside is among the hearts, rooms or ECGs."""
        signals = self.signals
        if all(signal.aside == ECG for signal in signals):
            raise StethoError(
                f"it holds only an ECG ({', '.join(signal.name for signal in signals[:4])}), and "
                "stetho judges heart sounds. Give the recording that has the sound."
            )
        if not (wanted := [n for n, signal in enumerate(signals) if not signal.aside]):
            if len(signals) == 1:
                return Survey((0,), (), (), False)
            held = ", ".join(f"{signal.name} is {signal.aside}" for signal in signals[:6])
            raise StethoError(f"it seems to hold no heart sound: {held}. Name it with --channel.")
        live = [n for n in wanted if not signals[n].is_flat] or wanted[:1]
        # Beside the heart sound there may be a vector, such as an envelope, with no rate stated.
        live = [n for n in live if signals[n].rate] or live
        if len(live) == 1:
            return Survey((live[0],), (), (), False)
        starts = _side_by_side([_start_of(signals[n]) for n in live])
        found = survey_blocks([starts], SAMPLE_RATE)
        ecgs = tuple(live[n] for n in found.ecgs)
        named = [n for n in live if names_a_heart(signals[n].name) and n not in ecgs]
        ranked = [live[n] for n in found.hearts]
        hearts = tuple(n for n in ranked if n in named) or tuple(named or ranked)
        rest = tuple(n for n in live if n not in hearts + ecgs)
        return Survey(hearts or rest, rest if hearts else (), ecgs, found.beating)

    def _open(self) -> tuple[float, Sound, Generator[Sound, None, None]]:
        blocks = decode(self._path, self.warn, self._reading)
        if (start := next(blocks, None)) is None:
            raise StethoError("the file has a header but no sound. Record or copy it again.")
        return *start, (block for _, block in blocks)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except StethoError as error:
            raise StethoError(f"{self._path}: {error}") from None
        except OSError as error:
            cause = (error.strerror or str(error)).lower()
            raise StethoError(
                f"{self._path}: {cause}. Check the path and its permissions."
            ) from None
        except MemoryError:
            raise StethoError(
                f"{self._path}: there is too little memory to read it. Try --jobs 1, cut the "
                "recording, or save it as WAV or FLAC."
            ) from None


def _start_of(signal: Signal) -> NDArray[np.floating]:
    """What is surveyed, at 2 kHz."""
    start = replace(signal, values=signal.values[: round(_SURVEY_S * (signal.rate or 1))])
    rate, blocks = start.sound(lambda _: None)
    converter = Converter(rate, 1)
    return np.concatenate([*map(converter.push, blocks), converter.flush()]) / FULL_SCALE


def _side_by_side(columns: Sequence[NDArray[np.floating]]) -> Sound:
    longest = max(map(len, columns))
    padded = [np.pad(column, (0, longest - len(column)), "edge") for column in columns]
    return np.stack(padded, axis=1, dtype=np.float32)


def survey_blocks(blocks: Iterable[Sound], rate: float) -> Survey:
    """From the start of the sound."""
    kept: list[Floats] = []
    frames = 0
    for block in blocks:
        check_finite(block)
        if not kept or (block[1:] != block[:-1]).any():
            traces, slow_rate = thin_out(block, rate)
            kept.append(traces)
            frames += len(block)
        if frames >= _SURVEY_S * rate:
            break
    return survey_channels(np.concatenate(kept)[: round(_SURVEY_S * slow_rate)], slow_rate)


def read_blocks(
    path: Path,
    block: int = 30 * SAMPLE_RATE,
    warn: Warn | None = None,
    reading: Reading = _AS_IT_COMES,
) -> Generator[Samples, None, None]:
    """The likeliest channel, `block` samples at a time (fewer in the last), in constant memory."""
    yield from in_equal_blocks(_read(path, warn, reading), block)


def in_equal_blocks(pieces: Iterable[Samples], block: int) -> Generator[Samples, None, None]:
    """The same samples, `block` at a time, and fewer in the last."""
    held = np.zeros(0, np.int32)
    for samples in pieces:
        held = np.concatenate((held, samples))
        while len(held) >= block:
            yield held[:block]
            held = held[block:]
    if len(held):
        yield held


def read_samples(path: Path, warn: Warn | None = None, reading: Reading = _AS_IT_COMES) -> Samples:
    return np.concatenate(list(_read(path, warn, reading)))


def _read(path: Path, warn: Warn | None, reading: Reading) -> Iterator[Samples]:
    file = RecordingFile(path, warn, reading)
    return file.samples(file.likeliest())
