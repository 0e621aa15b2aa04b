"""Each extractor against floating point, at full scale, and cut into any blocks."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import get_window

from stetho.dsp import beat_features as beat
from stetho.dsp import contrast, dc, energies, spikes, wavelet
from stetho.dsp.faults import CLIPPED, FLAT, FaultCounter
from stetho.dsp.formats import FULL_SCALE, HOP, LOG_ONE, WINDOW, to_samples
from stetho.dsp.framer import MARGIN, Framer
from stetho.dsp.frontend import Frontend
from stetho.dsp.gain import normalise
from stetho.dsp.hum import HumCanceller
from stetho.dsp.log2 import log2_q8
from stetho.dsp.quantiles import quantiles
from stetho.simulate import band_noise, heart_sound

DECIBELS = 10 * np.log10(2) / LOG_ONE
seeds = st.integers(0, 2**32 - 1)
cuts = st.lists(st.integers(0, 9000), max_size=30).map(sorted)


def noise(seed, length=4000, bits=23):
    return np.random.default_rng(seed).integers(-(2**bits), 2**bits, length).astype(np.int32)


def tone(hz, level=0.5, seconds=2):
    return to_samples(level * np.sin(2 * np.pi * hz * np.arange(2000 * seconds) / 2000))


def exact_energies(frames):
    """Bands by numpy's FFT, apart from the code's own basis."""
    frames = frames.astype(float)
    hann = get_window("hann", 2 * WINDOW)[1::2]
    power = np.abs(np.fft.rfft(frames * hann)) ** 2
    bands = np.add.reduceat(power, energies.BAND_EDGES, axis=1)[:, :-1]
    wavelets = [((frames @ rows.T) ** 2).sum(1) for rows in energies.analysis_rows()[-4:]]
    halves = (frames[:, MARGIN : MARGIN + HOP].reshape(-1, 2, HOP // 2) ** 2).sum(2)
    return 10 * np.log10(np.column_stack((bands, *wavelets, halves)) + 1e-9)


def assert_close_to_exact(frames):
    exact = exact_energies(frames)
    strong = (exact > exact.max(axis=1, keepdims=True) - 50) & (exact > 0)
    assert np.abs(energies.log_energies(frames) * DECIBELS - exact)[strong].max() < 0.1


@given(st.lists(st.integers(1, 2**53), min_size=1))
def test_log2_is_within_one_lsb(values):
    assert np.abs(log2_q8(np.array(values)) - np.log2(values) * LOG_ONE).max() <= 1


@given(st.lists(st.floats(-1e6, 1e6), min_size=1), st.lists(st.floats(0, 1), min_size=1))
def test_quantiles_are_exactly_numpys(values, shares):
    assert quantiles(np.array(values), *shares) == np.quantile(values, shares).tolist()


def test_the_wavelet_details_are_those_of_pywavelets():
    sound = noise(0, WINDOW).astype(float)
    details = pywt.swt(sound, wavelet.WAVELET, 5, trim_approx=True)[:0:-1]
    assert np.array(wavelet.detail_matrices(WINDOW, 5)) @ sound == pytest.approx(np.array(details))


@given(seeds)
def test_dc_removal_is_within_half_an_lsb(seed):
    samples = noise(seed)
    triangle = np.convolve(np.ones(dc.SPAN), np.ones(dc.SPAN)) / dc.SPAN**2
    average = np.convolve(np.pad(samples, (dc.DELAY, 0), "edge"), triangle, "valid")
    error = dc.DcRemover().push(samples) - (samples[: -dc.DELAY] - average)
    assert np.abs(error).max() <= 0.5


@pytest.mark.parametrize(("hz", "low", "high"), [(2, 0, 0.02), (20, 0.75, 0.85), (60, 0.99, 1.01)])
def test_dc_removal_response(hz, low, high):
    sound = tone(hz, 0.4)
    assert low <= dc.DcRemover().push(sound + FULL_SCALE // 2).std() / sound.std() <= high


@given(seeds, st.integers(4, 23))
def test_energies_are_within_a_tenth_of_a_decibel_at_any_gain(seed, bits):
    sound = band_noise(np.random.default_rng(seed), 2000, 30, 120)
    assert_close_to_exact(Framer().push((sound / np.abs(sound).max() * 2**bits).astype(np.int32)))


def test_the_worst_input_for_every_projection_does_not_overflow():
    signs = np.sign(np.concatenate(energies.analysis_rows()))
    frames = (signs * (2 * FULL_SCALE - 1)).astype(np.int32)
    assert np.abs(normalise(frames)[0]).max() <= 2**15
    assert_close_to_exact(frames)


def test_the_matrix_product_is_the_integer_one():
    scaled, _ = normalise(Framer().push(noise(1)))
    whole = scaled.astype(np.int64) @ energies._BASIS.astype(np.int64)
    assert np.array_equal(scaled.astype(float) @ energies._BASIS, whole)


@pytest.mark.parametrize(("hz", "octave"), [(360, 0), (172, 1), (90, 2), (45, 3)])
def test_a_tone_lands_in_its_band_and_its_wavelet_octave(hz, octave):
    levels = Frontend().push(tone(hz)).levels[20:].mean(axis=0)
    band = levels[: energies.BANDS].argmax()
    middle_hz = (np.mean(energies.BAND_EDGES[band : band + 2]) - 0.5) * 2000 / 128
    assert abs(middle_hz - hz) < 0.08 * hz
    assert levels[energies.BANDS : energies.ENVELOPE].argmax() == octave


def test_a_click_peaks_in_its_own_frame_in_every_channel():
    samples = noise(0, bits=4)
    samples[50 * HOP + HOP // 2 - 1 : 50 * HOP + HOP // 2 + 1] = FULL_SCALE // 2
    assert set(Frontend().push(samples).levels.argmax(axis=0)) == {50}


def mains(hz, length):
    phase = 2 * np.pi * hz * np.arange(length) / 2000
    return np.sin(phase + 1) + 0.4 * np.sin(3 * phase)


@pytest.mark.parametrize("hz", [50, 49.73, 60, 60.11, 60.294])
@pytest.mark.parametrize("level", [0.05, 0.0005])
def test_hum_is_cancelled_under_a_heart(hz, level):
    heart = to_samples(heart_sound(8, 110) * level * 10)
    hum = to_samples(level * mains(hz, len(heart)))
    left = HumCanceller().push(heart + hum) - heart
    assert left[3200:].std() < 0.1 * hum.std()


def test_a_heart_without_hum_is_left_alone():
    heart = to_samples(heart_sound(8))
    floor = heart[:300].std()
    assert (HumCanceller().push(heart) - heart).std() < 0.2 * floor


@given(cuts)
def test_full_scale_hum_does_not_overflow_and_blocks_do_not_matter(at):
    hum = np.where(mains(50, 9000) > 0, 2 * FULL_SCALE - 1, 1 - 2 * FULL_SCALE).astype(np.int32)
    canceller = HumCanceller()
    whole = canceller.push(hum)
    assert whole[3200:].std() < 0.3 * hum.std()
    canceller.reset()
    assert np.array_equal(whole, np.concatenate([canceller.push(b) for b in np.split(hum, at)]))


def test_knocks_are_turned_down_and_slow_beats_are_not():
    loudness = np.full(600, 5000)
    loudness[::100] = loudness[20::100] = 9000  # 30 bpm
    loudness[[450, 480]] = 12000
    excess = spikes.SpikeLimiter().push(loudness)
    assert np.flatnonzero(excess).tolist() == [450, 480]
    assert (loudness - excess).max() == 9000 + spikes.MARGIN


@given(seeds)
def test_contrast_is_within_one_step_of_floating_point(seed):
    levels = np.random.default_rng(seed).integers(7000, 10000, (220, energies.CHANNELS))
    means = np.array([levels[max(k - 149, 0) : k + 1].mean(axis=0) for k in range(220)])
    found = contrast.Contrast().push(levels)[:, : energies.CHANNELS]
    assert np.abs(found - (levels - means) / 32).max() < 0.54


def test_gain_and_polarity_do_not_change_the_networks_input():
    sound = heart_sound(6)
    loud, quiet = (Frontend().push(to_samples(sound * gain)).inputs for gain in (1, -0.01))
    assert np.quantile(np.abs(loud.astype(int) - quiet), 0.99) <= 1


def test_digital_silence_does_not_drag_the_mean():
    sound = to_samples(heart_sound(4))
    late = Frontend().push(np.pad(sound, (50 * HOP, 0))).inputs[100:150]
    assert np.abs(late - Frontend().push(sound).inputs[50:100].astype(int)).mean() < 8  # 3 dB


def test_faults_are_counted_by_hop():
    samples = noise(0, 3 * HOP, bits=12)
    samples[:3], samples[HOP : 2 * HOP] = -FULL_SCALE, 7
    counts = FaultCounter().push(samples)
    assert counts[:, CLIPPED].tolist() == [3, 0, 0]
    assert counts[:, FLAT].tolist() == [0, 1, 0]


@given(seeds, cuts)
def test_the_frontend_gives_the_same_for_any_blocks_and_after_reset(seed, at):
    samples = noise(seed, 9000) >> np.repeat(noise(seed, 18, 4) % 24, 500)
    frontend = Frontend()
    whole = frontend.push(samples)
    assert len(whole.levels) + len(frontend.push(frontend.padding()).levels) == 9000 // HOP
    frontend.reset()
    parts = [frontend.push(block) for block in np.split(samples, at)]
    for expected, found in zip(whole, zip(*parts, strict=True), strict=True):
        assert np.array_equal(expected, np.concatenate(found))


@given(seeds, st.tuples(*[st.integers(1, 12)] * 4))
def test_beat_features_are_within_their_bound(seed, thirds):
    levels = np.random.default_rng(seed).integers(0, 2**14, (160, energies.CHANNELS))
    bounds = np.cumsum([4, *(3 * np.array(thirds))])
    s1, systole, s2, diastole = np.split(levels, bounds)[1:5]
    parts = (s1, *np.split(systole, 3), s2, *np.split(diastole, 3))
    spectra = np.array([part.mean(axis=0) for part in parts])
    mean = spectra.mean(axis=0)
    found = beat.beat_features(levels, bounds.tolist())
    peaks = [part[:, energies.ENVELOPE].max() for part in (s1, systole, s2, diastole)]
    durations = np.log2(np.append(np.diff(bounds), bounds[4] - 4) / [6, 8, 5, 15, 34])
    assert np.abs(found[beat.SPECTRA] - (spectra - mean).ravel()).max() <= 2
    assert np.abs(found[beat.COLOUR] - (mean - mean[energies.ENVELOPE] + 512) / 2).max() <= 2
    assert found[beat.RATIOS].tolist() == [peak - peaks[0] for peak in peaks[1:]]
    assert np.abs(found[beat.DURATIONS] - durations * 4 * LOG_ONE).max() <= 8
