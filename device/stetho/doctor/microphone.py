"""What a few seconds of raw sound say about the microphone."""

from collections.abc import Callable, Iterator

import numpy as np

from stetho.audio.capture.microphone import RawSound, record
from stetho.config import Settings
from stetho.doctor.finding import Finding
from stetho.dsp.formats import Floats
from stetho.errors import StethoError

SECONDS = 3.0
SETTLE_S = 0.5  # many microphones start with a thump
_BAND_HZ = (20, 900)
_DEAD_DB = -135.0  # of full scale, in the band: below the noise of any real converter
_QUIET_DB = -100.0
_LOUD_DB = -12.0
_UNUSED_DB = 30.0  # a channel this far below the best has no microphone on it
_CLIPPED_SHARE = 0.001
_HUM_SHARE = 0.5  # of the band's power, in the mains' harmonics
_HUM_WIDTH_HZ = 1.2  # either side of a harmonic: the window's main lobe, and some drift


def check_microphone(settings: Settings) -> Iterator[Finding]:
    return check_sound(settings, SECONDS, judge)


def check_sound(
    settings: Settings, seconds: float, judge: Callable[[RawSound], Iterator[Finding]]
) -> Iterator[Finding]:
    kind, _, name = settings.input.partition(":")
    if kind != "mic":
        yield Finding("skipped", f"The input is the file {settings.input}.")
        return
    try:
        sound = record(name or None, SETTLE_S + seconds)
    except StethoError as error:
        remedy = "Check the plug and the input setting. If the service is running, stop it first."
        yield Finding("failed", str(error), remedy)
    else:
        yield from judge(sound)


def judge(sound: RawSound) -> Iterator[Finding]:
    frames = sound.frames[round(SETTLE_S * sound.rate) :].astype(np.float64)
    hz, power = _band_spectrum(np.nan_to_num(frames), sound.rate)
    levels = 10 * np.log10(power.sum(axis=0) + 1e-30)
    live = int(levels.argmax())
    heard = f"{sound.name}, {sound.rate} Hz"
    if levels[live] < _DEAD_DB:
        remedy = "Unmute it in alsamixer, and check its plug. For I2S, check the data wire."
        yield Finding("failed", f"There is only silence from {heard}.", remedy)
        return
    yield _level(f"{heard}, level {levels[live]:.0f} dBFS.", float(levels[live]))
    for dead in np.flatnonzero(levels < levels[live] - _UNUSED_DB):
        yield Finding(
            "ok", f"Channel {dead + 1} is dead, as is usual with I2S; channel {live + 1} is used."
        )
    if clipped := clipping(frames[:, live]):
        yield clipped
    share, mains = max((_hum_share(hz, power[:, live], mains), mains) for mains in (50, 60))
    if share > _HUM_SHARE:
        remedy = "Run from the battery, move away from mains wiring, and check the cable's shield."
        yield Finding("failed", f"Mains hum at {mains} Hz is {share:.0%} of the sound.", remedy)
    if sound.overruns:
        remedy = "Stop other programs, and plug the microphone in without a hub."
        yield Finding("failed", f"Sound was lost {sound.overruns} times.", remedy)


def clipping(samples: Floats) -> Finding | None:
    if (share := float(np.mean(np.abs(samples) >= 0.99))) <= _CLIPPED_SHARE:
        return None
    remedy = "Lower the capture gain in alsamixer, and keep the chest piece still."
    return Finding("failed", f"Clipping: {share:.1%} of the samples are at the limit.", remedy)


def _level(detail: str, level_db: float) -> Finding:
    if level_db < _QUIET_DB:
        remedy = "Very quiet. Try again on a chest; if it stays so, raise the gain in alsamixer."
        return Finding("warning", detail, remedy)
    if level_db > _LOUD_DB:
        return Finding("warning", detail, "Very loud. Lower the capture gain in alsamixer.")
    return Finding("ok", detail)


def _band_spectrum(frames: Floats, rate: int) -> tuple[Floats, Floats]:
    """Frequencies, and each channel's power at them, which sums to its mean square."""
    window = np.hanning(len(frames))[:, None]
    spectrum = np.fft.rfft((frames - frames.mean(axis=0)) * window, axis=0)
    power = 2 * np.abs(spectrum) ** 2 / (len(frames) * np.sum(window**2))
    hz = np.arange(len(power)) * float(rate) / len(frames)
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    return hz[band], power[band]


def _hum_share(hz: Floats, power: Floats, mains: int) -> float:
    off_harmonic = np.abs(hz - mains * np.round(hz / mains))
    return float(power[off_harmonic <= _HUM_WIDTH_HZ].sum() / power.sum())
