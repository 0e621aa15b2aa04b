"""Heart sound made fit for a browser, which refuses 2 kHz, and for small speakers."""

import io

import numpy as np
import soundfile
import soxr
from scipy.fft import next_fast_len
from scipy.signal import butter, hilbert, sosfiltfilt

from stetho.dsp.formats import SAMPLE_RATE, Floats, Samples

RATE = 8000  # Hz; the lowest that every browser plays
RAISE_HZ = 250  # S1 and S2 lie under 150 Hz, where a laptop's speakers give almost nothing
RUMBLE = butter(2, 20, "highpass", fs=SAMPLE_RATE, output="sos")
_PEAK = 0.9
_STEPS = 2048  # 12 bits hold all that a stethoscope hears, and halve the FLAC


def levelled(samples: Samples) -> Floats:
    """Without DC and rumble, and with a usual beat's peak at 1. A knock may be far above that."""
    sound = sosfiltfilt(RUMBLE, samples.astype(np.float64), padlen=min(len(samples) - 1, 200))
    stretches = np.array_split(np.abs(sound), max(1, len(sound) // (3 * SAMPLE_RATE // 2)))
    peaks = [stretch.max() for stretch in stretches]
    # Under one step of Q0.23 there is only the filter's rounding.
    return np.asarray(sound / max(float(np.median(peaks)), max(peaks) / 30, 1))


def for_headphones(sound: Floats) -> bytes:
    """FLAC at the true pitch. Only what is well above a usual beat is limited."""
    wide = 0.55 * soxr.resample(sound, SAMPLE_RATE, RATE)
    knee, room = 0.7, _PEAK - 0.7
    over = np.maximum(np.abs(wide) - knee, 0)
    return _flac(np.clip(wide, -knee, knee) + np.sign(wide) * room * np.tanh(over / room))


def for_speakers(sound: Floats) -> bytes:
    """FLAC with every frequency raised by the same amount, which keeps timing and rhythm."""
    wide = soxr.resample(sound, SAMPLE_RATE, RATE)
    analytic = hilbert(wide, next_fast_len(len(wide)))[: len(wide)]
    raised = analytic * np.exp(2j * np.pi * RAISE_HZ / RATE * np.arange(len(analytic)))
    # Compressing the envelope brings a soft murmur up without adding harmonics.
    envelope = np.abs(analytic) + 1e-9
    return _flac(_PEAK * raised.real * np.tanh(2 * envelope) / envelope)


def _flac(sound: Floats) -> bytes:
    file = io.BytesIO()
    steps = np.rint(sound * _STEPS).astype(np.int16) * np.int16(2**15 // _STEPS)
    soundfile.write(file, steps, RATE, "PCM_16", format="FLAC")
    return file.getvalue()
