"""What headphones play: a band filter, then a limiter that protects the ears."""

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import Floats

BANDS_HZ = {"bell": (20.0, 200.0), "diaphragm": (100.0, 1000.0), "wide": (20.0, 1000.0)}
MOST_GAIN = 100.0  # 40 dB, for a quiet microphone
CEILING = 0.5  # of full scale, at full volume
_RESPONSE_S = 0.07  # the 20 Hz edge has died away to -50 dB by then
_RELEASE_S = 4.0  # long against a beat, so that the gain does not swell between heart sounds


class BandFilter:
    """A Butterworth band-pass by convolution. Being minimum-phase, it delays by only a few ms."""

    def __init__(self, rate: int, low_hz: float, high_hz: float) -> None:
        low = 1j * np.fft.rfftfreq(rate, 1 / rate) / low_hz
        high = low * low_hz / high_hz
        gain = low**2 / (low**2 + 2**0.5 * low + 1)
        gain /= (high**2 + 0.7654 * high + 1) * (high**2 + 1.8478 * high + 1)
        response = np.fft.irfft(gain, rate)[: round(_RESPONSE_S * rate)]
        self._response = response - response.mean()  # no DC at all
        self._spectra: dict[int, NDArray[np.complexfloating]] = {}
        self._past: Floats | None = None

    def push(self, sound: Floats) -> Floats:
        memory = len(self._response) - 1
        if self._past is None:
            self._past = np.full(memory, sound[0])  # a DC offset starts with no thump
        both = np.concatenate((self._past, sound))
        self._past = both[-memory:]
        size = 1 << (len(both) - 1).bit_length()
        if size not in self._spectra:
            self._spectra[size] = np.fft.rfft(self._response, size)
        whole = np.fft.irfft(np.fft.rfft(both, size) * self._spectra[size], size)
        return np.asarray(whole[memory : len(both)])


class Limiter:
    """Brings the peaks up or down to `ceiling`. It acts at once, so no sample ever exceeds it."""

    def __init__(self, rate: int, ceiling: float) -> None:
        self._rate = rate
        self._ceiling = ceiling
        self._peak = 0.0

    def push(self, sound: Floats) -> Floats:
        decay = np.exp(-np.arange(1, len(sound) + 1) / (_RELEASE_S * self._rate))
        peaks = decay * np.maximum.accumulate(np.maximum(np.abs(sound) / decay, self._peak))
        self._peak = float(peaks[-1])
        return np.asarray(sound * self._ceiling / np.maximum(peaks, CEILING / MOST_GAIN))


class Earpiece:
    """From the microphone's frames to mono sound at the headphones' rate."""

    def __init__(self, rate: int, channels: int, out_rate: int, band: str, volume: float) -> None:
        self._filter = BandFilter(rate, *BANDS_HZ[band])
        self._limiter = Limiter(rate, CEILING * volume)
        self._power = np.zeros(channels)
        self._channel = 0
        self._step = rate / out_rate
        self._position = 0.0  # of the next output, in samples from the block's first
        self._last = 0.0

    def push(self, frames: NDArray[np.float32]) -> NDArray[np.float32]:
        frames = np.nan_to_num(frames).clip(-1, 1)
        # Screening's own choice of channel looks ahead, which here would be heard as delay.
        self._power += 0.02 * (frames.var(axis=0) - self._power)
        if self._power.max() > 4 * self._power[self._channel]:
            self._channel = int(self._power.argmax())
        sound = self._limiter.push(self._filter.push(frames[:, self._channel].astype(np.float64)))
        # Nothing is left above 1 kHz or so, and straight lines resample that well enough.
        count = int((len(sound) - 1 - self._position) // self._step) + 1
        times = self._position + self._step * np.arange(count)
        resampled = np.interp(times, np.arange(-1, len(sound)), np.append(self._last, sound))
        self._position += count * self._step - len(sound)
        self._last = float(sound[-1])
        return np.asarray(resampled, np.float32)
