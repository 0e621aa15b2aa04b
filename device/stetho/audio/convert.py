"""Turns sound at any rate, from a microphone or a file, into the pipeline's samples."""

import math

import numpy as np
from numpy.typing import NDArray

from stetho.audio.channels import ChannelPicker, ChannelWatch, Sound
from stetho.audio.decimate import TO_2_KHZ, TO_4_KHZ, Decimator
from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Samples, to_samples
from stetho.errors import StethoError

MIN_RATE = 1_000  # Hz; below this, most of a murmur's band is missing
MAX_RATE = 384_000
MAX_CHANNELS = 32
_MIDDLE_RATE = 2 * SAMPLE_RATE  # between the two decimators
# soxr brings any other rate to a multiple of that. Its output comes in bursts of about a thousand
# samples, which is 0.7 s late at 2 kHz. So it stops at 16 kHz, and the decimators do the rest.
_MAX_SOXR_FACTOR = 4
_SOXR_DELAY = 80  # samples at 2 kHz, from 22.05, 44.1 or 88.2 kHz


def check_format(rate: float, channels: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise StethoError(
            f"the sample rate is {rate:,} Hz, and stetho takes {MIN_RATE:,} to {MAX_RATE:,} Hz. "
            "Record or convert at a rate in that range."
        )
    if not 1 <= channels <= MAX_CHANNELS:
        raise StethoError(
            f"the sound has {channels:,} channels, and stetho takes 1 to {MAX_CHANNELS}. "
            "Record or convert to mono or stereo."
        )


def check_channel(channel: int, channels: int) -> None:
    if not 1 <= channel <= channels:
        raise StethoError(
            f"channel {channel} was asked for, and the sound has {channels} "
            f"channel{'s' * (channels != 1)}. Count from 1, or let stetho choose."
        )


def check_finite(sound: NDArray[np.floating]) -> None:
    if not np.isfinite(sound).all():
        raise StethoError(
            "the sound holds samples that are not numbers (NaN or infinity). "
            "Export it again from the original recording."
        )


class Converter:
    """Picks the live channel and resamples it to 2 kHz Q0.23.

    The output is the same for any block size, and 2 kHz mono passes through unchanged. Level and
    DC are kept, because the pipeline judges clipping from them. If blocks are multiples of
    `window` frames, none of their sound waits for the choice of channel. A `channel`, counted
    from 1, is used whatever it holds.
    """

    def __init__(
        self,
        rate: float,
        channels: int,
        window: int | None = None,
        *,
        channel: int | None = None,
        watch: ChannelWatch | None = None,
    ) -> None:
        check_format(rate, channels)
        self._channels = channels
        if channel is None:
            self._columns = slice(None)
            self._picker = ChannelPicker(rate, channels, window, watch)
        else:
            check_channel(channel, channels)
            self._columns = slice(channel - 1, channel)
            self._picker = ChannelPicker(rate, 1)
        factor = math.ceil(rate / _MIDDLE_RATE)
        if rate % _MIDDLE_RATE:
            factor = min(factor, _MAX_SOXR_FACTOR)
        self._decimators = [Decimator(factor, TO_4_KHZ)] if factor > 1 else []
        if rate > SAMPLE_RATE:
            self._decimators.append(Decimator(2, TO_2_KHZ))
        self._rates = rate, factor * _MIDDLE_RATE if self._decimators else SAMPLE_RATE
        self.reset()

    @property
    def delay(self) -> int:
        """The most samples that the filters hold back, at the rates that microphones have."""
        decimating = TO_2_KHZ.reach + math.ceil(TO_4_KHZ.reach / 2)
        return decimating + (_SOXR_DELAY if self._resampler else 0)

    def reset(self) -> None:
        self._origin: float | None = None
        self._picker.reset()
        self._resampler = None
        if self._rates[0] != self._rates[1]:
            import soxr

            self._resampler = soxr.ResampleStream(*self._rates, 1, "float32", "HQ")
        for decimator in self._decimators:
            decimator.reset()

    def push(self, block: Sound) -> Samples:
        """Take frames by channels, in [-1, 1]. The block is not kept, so it may be reused."""
        sound = np.asarray(block, np.float32).reshape(len(block), self._channels)
        sound = sound[:, self._columns]
        check_finite(sound)
        return self._resample(self._picker.push(sound), last=False)

    def flush(self) -> Samples:
        """The sound still held back. The next block starts a new stream."""
        samples = self._resample(self._picker.flush(), last=True)
        self.reset()
        return samples

    def _resample(self, mono: Sound, *, last: bool) -> Samples:
        mono = mono.clip(-1, 1)
        if not (self._resampler or self._decimators):
            return to_samples(mono)
        if self._origin is None:
            if not len(mono):
                return np.zeros(0, np.int32)
            self._origin = round(float(mono[0]) * FULL_SCALE) / FULL_SCALE
        # The filters start from silence. Measured from the first sample, a DC offset is no step,
        # whose ringing would be far louder than a quiet microphone's heart.
        mono -= self._origin
        if self._resampler:
            mono = self._resampler.resample_chunk(mono, last=last)
        mono *= np.float32(FULL_SCALE)
        whole: NDArray[np.floating] = np.rint(mono, out=mono)
        for decimator in self._decimators:
            whole = decimator.push(whole)
            if last:
                whole = np.concatenate((whole, decimator.flush()))
        whole += self._origin * FULL_SCALE
        return np.asarray(whole.clip(-FULL_SCALE, FULL_SCALE - 1), np.int32)
