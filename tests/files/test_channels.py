import numpy as np
import pytest
import soundfile
import soxr

import stetho
from stetho.audio.channels import ChannelWatch
from stetho.audio.content import is_ecg
from stetho.audio.convert import Converter
from stetho.audio.files.samples import read_samples
from stetho.dsp.formats import to_samples
from stetho.simulate import band_noise, heart_sound
from stetho_tools.datasets.labels import read_labelled_folder
from stetho_tools.evaluation.labelled import read_cases
from support.ecg import ecg

HEART = 0.1 * heart_sound(10, murmur="holosystolic", murmur_level=0.3)


def room(seconds=10):
    """Like talk: bursts of sound, at no steady rate."""
    rng = np.random.default_rng(0)
    syllables = np.repeat(rng.random(seconds * 5) ** 3, 400)
    return 0.2 * syllables * band_noise(rng, 2000 * seconds, 120, 700)


def saved(folder, *channels):
    soundfile.write(folder / "a.wav", np.stack(channels, axis=1), 2000, "PCM_24")
    return folder / "a.wav"


@pytest.mark.parametrize(
    ("channels", "number"),
    [
        ((ecg(), HEART), 2),
        ((HEART, ecg(seed=1)), 1),
        ((room(), HEART), 2),
        ((ecg(seed=2), room(), 0 * HEART, HEART, ecg(seed=3)), 4),
    ],
    ids=range(4),
)
def test_the_heart_is_found_beside_louder_channels(tmp_path, model, channels, number):
    path = saved(tmp_path, *channels)
    result = stetho.analyze_file(path, model=model)
    assert (result.verdict, result.channel) == ("refer", number)
    assert np.abs(read_samples(path) - to_samples(HEART)).max() <= 1
    sound = soundfile.read(path)[0]
    assert stetho.analyze_array(sound, 2000, model=model).beats == result.beats
    stream = stetho.Stream(2000, len(channels), model=model)
    for size in (333, 20000):
        beats = [b for at in range(0, 20000, size) for b in stream.push(sound[at : at + size])]
        streamed = stream.finish()
        assert (streamed.channel, streamed.beats) == (number, result.beats)
        assert tuple(beats) == result.beats[: len(beats)]


def test_a_referral_from_any_chest_channel_stands(tmp_path, model):
    result = stetho.analyze_file(saved(tmp_path, heart_sound(10, seed=5), HEART), model=model)
    assert (result.verdict, result.channel) == ("refer", 2)


def test_a_channel_can_be_named(tmp_path, model):
    path = saved(tmp_path, heart_sound(10, seed=5), HEART)
    result = stetho.analyze_file(path, model=model, channel=1)
    assert (result.verdict, result.channel) == ("no_finding", 1)
    with pytest.raises(stetho.StethoError, match="channel 3 was asked for, and the sound has 2"):
        stetho.analyze_file(path, model=model, channel=3)


def test_an_ecg_alone_gets_no_verdict(tmp_path, model):
    with pytest.warns(UserWarning, match="looks like an ECG"):
        results = [
            stetho.analyze_file(saved(tmp_path, ecg()), model=model),
            stetho.analyze_file(saved(tmp_path, ecg(), ecg(seed=1)), model=model),
            stetho.analyze_file(saved(tmp_path, HEART, ecg()), model=model, channel=2),
        ]
    stream = stetho.Stream(8000, model=model)
    stream.push(ecg(30, rate=8000))
    results += [stream.finish(), stetho.analyze_array(ecg(4) * 1000, 2000, model=model)]
    assert {(r.verdict, r.reason, r.murmur_score) for r in results} == {
        ("retry", "no_heart_sound", None)
    }


def test_an_ecg_is_known_in_any_lead_and_at_any_rate():
    assert all(is_ecg(ecg(8, 45 + 3 * seed, seed=seed)) for seed in range(40))
    assert is_ecg(np.r_[np.zeros(30000), ecg(8)])
    assert not is_ecg(np.zeros(30000))


def test_no_real_heart_is_taken_for_an_ecg(data):
    paths = [
        path
        for corpus in ("circor", "physionet2016", "bmd-hs", "textbook")
        for path in sorted((data / corpus).rglob("*.flac"))[::10]
    ]
    assert len(paths) > 500
    assert [p.name for p in paths if is_ecg(np.resize(soundfile.read(p)[0], 16000))] == []


@pytest.mark.parametrize("other", [ecg(), room()], ids=["ecg", "room"])
def test_a_microphones_watch_remembers_the_channel_to_avoid(other):
    sound = soxr.resample(np.stack([other, HEART], axis=1), 2000, 8000).astype(np.float32)
    watch = ChannelWatch(8000, 2)
    Converter(8000, 2, 1280, watch=watch).push(sound[:48000])
    assert (watch.avoided, watch.diversions) == ({0}, 1)
    found = Converter(8000, 2, 1280, watch=watch).push(sound)
    assert np.array_equal(found, Converter(8000, 2, channel=2).push(sound)[: len(found)])
    assert watch.diversions == 1


def test_a_clock_in_the_room_does_not_keep_the_chest_piece_out():
    ticks = 0.001 * heart_sound(20, 60, seed=3)
    chest = np.r_[np.random.default_rng(0).normal(0, 1e-5, 20000), HEART]
    sound = np.stack([ticks, chest], axis=1).astype(np.float32)
    later = slice(30000, 39000)
    assert np.array_equal(Converter(2000, 2).push(sound)[later], to_samples(sound[later, 1]))


def test_evaluation_judges_the_channel_that_analyze_does(tmp_path, model, capsys):
    saved(tmp_path, ecg(), HEART).rename(tmp_path / "p_MV.wav")
    saved(tmp_path, ecg()).rename(tmp_path / "p_AV.wav")
    (tmp_path / "labels.csv").write_text("patient,murmur\np,yes")
    [case], account = read_cases(model, read_labelled_folder(tmp_path))
    assert account.startswith("Judged 1 file, in 1 patient. Passed over 1: ")
    assert (case.result(model).verdict, case.unreadable) == ("refer", 1)
    assert "p_AV.wav: this looks like an ECG" in capsys.readouterr().err
