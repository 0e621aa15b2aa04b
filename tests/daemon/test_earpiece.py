from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.audio.headphones.earpiece import BANDS_HZ, CEILING, BandFilter, Earpiece
from stetho.config.settings import HeadphoneFilter

RATE = 48000


def tone(hz, rate=RATE):
    return np.sin(2 * np.pi * hz * np.arange(rate) / rate)


def in_blocks(stage, sound, size=480):
    return np.concatenate([stage.push(sound[n : n + size]) for n in range(0, len(sound), size)])


@pytest.mark.parametrize(
    ("band", "hz", "least_db", "most_db"),
    [
        ("bell", 60, -1, 1),
        ("bell", 200, -4, -2),
        ("bell", 600, -99, -35),
        ("diaphragm", 30, -99, -19),
        ("diaphragm", 400, -1, 1),
        ("diaphragm", 3000, -99, -35),
        ("wide", 60, -1, 1),
        ("wide", 400, -1, 1),
        ("wide", 3000, -99, -35),
    ],
)
def test_filters_pass_their_band(band, hz, least_db, most_db):
    heard = in_blocks(BandFilter(RATE, *BANDS_HZ[band]), tone(hz))[RATE // 2 :]
    assert least_db < 20 * np.log10(np.abs(heard).max()) < most_db


def test_every_filter_of_the_settings_exists():
    assert set(get_args(HeadphoneFilter)) == set(BANDS_HZ)


@given(st.lists(st.floats(width=32), min_size=1, max_size=30), st.floats(0, 1))
def test_nothing_exceeds_the_ceiling(levels, volume):
    sound = np.repeat(np.array([0, *levels], np.float32), 40)[:, None]
    heard = in_blocks(Earpiece(8000, 1, 8000, "bell", volume), sound, 80)
    assert np.abs(heard).max() <= CEILING * volume * (1 + 1e-6)


@pytest.mark.parametrize(("rate", "out_rate"), [(48000, 48000), (16000, 44100), (96000, 48000)])
def test_a_quiet_live_channel_with_an_offset_is_heard_clean(rate, out_rate):
    frames = np.stack([np.zeros(rate), 0.2 + 0.002 * tone(300, rate)], axis=1).astype(np.float32)
    heard = in_blocks(Earpiece(rate, 2, out_rate, "diaphragm", 1), frames, rate // 100)
    assert len(heard) == pytest.approx(out_rate, abs=3)
    steady = heard[-out_rate // 2 :]
    assert np.abs(steady).max() == pytest.approx(0.2, rel=0.05)
    power = np.abs(np.fft.rfft(steady)) ** 2
    assert power[150] / power.sum() > 0.999
