"""The pinned inputs. They must never change, so they share no code with `stetho.simulate`."""

import numpy as np
import soundfile

# A murmur's loudness at shares of its phase, which is systole unless its name says otherwise.
_MURMURS = {
    "holosystolic": ([0, 0.08, 0.92, 1], [0, 1, 0.9, 0]),
    "early": ([0, 0.1, 0.3, 0.7], [0, 1, 0.8, 0]),
    "mid": ([0.05, 0.45, 0.95], [0, 1, 0]),
    "late": ([0.4, 0.85, 1], [0, 1, 0]),
    "diastolic": ([0, 0.06, 0.4, 0.85], [0, 1, 0.5, 0]),
}


def heart(seconds=10, bpm=84, murmur=None, level=0.2, *, noise=0.01, jitter=0.02, rate=2000):
    """Floats. `level` and `noise` are RMS against the first heart sound's peak, which is 0.4."""
    random = np.random.RandomState(bpm)  # numpy keeps this generator's numbers fixed for good
    time = np.arange(round(seconds * rate)) / rate
    sound = noise * (_band(random, time, 20, 90) + 0.1 * random.standard_normal(len(time)))
    turbulence = level * _band(random, time, 110, 320)
    to_s2 = 0.34 * (60 / bpm) ** 0.6
    width = min(0.11, 0.45 * to_s2)
    s1 = 0.2
    while s1 < seconds:
        end = s1 + max(60 / bpm * np.exp(jitter * random.standard_normal()), 1.7 * to_s2)
        span = slice(round(s1 * rate), round(end * rate))
        now, s2 = time[span], s1 + to_s2
        sound[span] += _valve(now - s1, width, 48) + 0.7 * _valve(now - s2, 0.8 * width, 72)
        if murmur:
            first, last = (s2 + 0.8 * width, end) if murmur == "diastolic" else (s1 + width, s2)
            phase = (now - first + 0.02) / (last - first + 0.03)
            sound[span] += turbulence[span] * np.interp(phase, *_MURMURS[murmur])
        s1 = end
    return 0.4 * sound


def pcm(sound):
    return np.clip(np.round(sound * 32768), -32768, 32767).astype(np.int16)


def write(path, sound, rate=2000):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, pcm(sound), rate, "PCM_16")
    return path


def varied():
    """(name, sound, rate) for each kind of finding and each kind of bad sound."""
    time = np.arange(20_000) / 2000
    random = np.random.RandomState(0)
    sounds = {f"{bpm} bpm": heart(bpm=bpm) for bpm in (45, 72, 110, 160, 200)}
    sounds |= {f"{name} murmur": heart(10, 90, name) for name in _MURMURS}
    sounds |= {f"murmur at {x}": heart(10, 100, "holosystolic", x) for x in (0.005, 0.015, 0.04)}
    sounds |= {f"noise at {x}": heart(noise=x) for x in (0.1, 0.3, 1)}
    sounds |= {
        "murmur in noise": heart(10, 120, "mid", noise=0.2),
        "irregular": heart(25, 80, jitter=0.25),
        "irregular with a murmur": heart(25, 76, "holosystolic", jitter=0.25),
        "faint": heart() / 100,
        "clipped": heart() * 30,
        "offset": heart() + 0.3,
        "short": heart(2),
        "hum on a heart": heart() + 0.2 * np.sin(2 * np.pi * 50 * time),
        "hum alone": 0.3 * np.sin(2 * np.pi * 60 * time) + 0.002 * _band(random, time, 20, 90),
        "rubbing": heart() + 0.5 * _band(random, time, 20, 300) * (time % 1.3 < 0.5),
        "a gap": heart() * (abs(time - 5) > 0.5),
        "hiss": 0.05 * random.standard_normal(len(time)),
        "silence": 0 * time,
    }
    for name, sound in sounds.items():
        yield name, sound, 2000
    yield "4 kHz", heart(8, 96, rate=4000), 4000
    sound = heart(6, 104, "holosystolic", rate=44_100)
    yield "44.1 kHz with a dead channel", np.column_stack([0 * sound, sound]), 44_100


def _band(random, time, low_hz, high_hz):
    hz = np.fft.rfftfreq(len(time), time[1]) + 1e-6
    gain = ((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 6)) ** -0.5
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(len(time))) * gain, len(time))
    return noise / noise.std()


def _valve(time, width, hz):
    envelope = np.sin(np.pi * np.clip(time / width, 0, 1) ** 0.7) ** 2
    turn = 2 * np.pi * hz * time
    return 0.8 * envelope * np.sin(turn) + 0.3 * envelope**2 * np.sin(1.9 * turn)
