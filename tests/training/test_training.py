import importlib
import json

import numpy as np
import pytest
import soundfile

from needs import need_program
from stetho import StethoError, analyze_array, load_model
from stetho.classify.networks import FrameStream, Network
from stetho.dsp.contrast import INPUTS
from stetho.simulate import heart_sound
from stetho_models.bundle import read_bundle
from stetho_tools.cli import main
from stetho_tools.datasets.corpora import load_corpora
from stetho_tools.evaluation.titles import TITLES
from stetho_tools.training.architecture import LOOKAHEAD
from stetho_tools.training.augment import loudness
from stetho_tools.training.clips import FRAMES
from stetho_tools.training.float_model import FloatFrames
from stetho_tools.training.pool import Shard, write_shard
from stetho_tools.training.processing import control_gain, ring, saturate, suppress_noise
from stetho_tools.training.scene import TARGETS
from stetho_tools.training.stages import cache_key


def test_the_three_forms_of_the_frame_network_agree(monkeypatch):
    from stetho_tools.training import frame_network, quantise

    monkeypatch.setattr(frame_network, "DROPOUT", 0.0)
    rng = np.random.default_rng(0)
    weights = frame_network.initial_weights(rng)
    weights[-2] *= 10
    clips = rng.integers(-60, 60, (4, 200, INPUTS)).astype(np.int8)
    padded = np.pad(clips[0], ((3, 0), (0, 0)))[:, None].astype(np.float32)
    trained = frame_network.forward(weights, padded, 0).numpy()[3 + LOOKAHEAD :, 0]
    networks = FloatFrames(weights), Network(quantise.frame_graph(weights, clips))
    floating, int8 = (FrameStream(network, LOOKAHEAD).push(clips[0]) for network in networks)
    assert np.allclose(floating, trained[: len(floating)], atol=1e-3)
    assert (int8 - floating.clip(-12, 12)).std() < 0.05 * floating.std()


def test_a_frame_network_owes_nothing_to_the_one_before_it():
    from stetho_tools.training.fit_frames import fit_frame_network

    rng = np.random.default_rng(0)
    inputs = rng.integers(-60, 60, (16, FRAMES, INPUTS), np.int8)
    targets = rng.integers(2, size=(16, FRAMES, len(TARGETS)), dtype=np.int8)
    shards = [Shard(inputs, targets, np.full(16, "a"), None)]
    first, other, again = (fit_frame_network(shards, "a", 3, seed) for seed in (1, 2, 1))
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first[0], other[0])


@pytest.mark.parametrize("change", [ring, saturate, suppress_noise, control_gain])
@pytest.mark.parametrize("seed", range(4))
def test_processing_keeps_the_beats_in_place_and_survives_silence(change, seed):
    rng, sound = np.random.default_rng(seed), heart_sound(6.01, seed=seed)
    before, after = loudness(sound), loudness(change(rng, sound))
    assert np.correlate(after, before[5:-5]).argmax() in (5, 6)
    assert not np.allclose(after, before, rtol=0.05)
    assert np.array_equal(change(rng, np.zeros(4001)), np.zeros(4001))


def test_the_cache_key_follows_the_code_and_not_its_comments(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    keys = []
    for text in ('"Old."\nRATE = 1', '"New."\n\nRATE = 1  # why', '"Old."\nRATE = 2'):
        (tmp_path / "recipe.py").write_text(text)
        importlib.invalidate_caches()
        keys.append(cache_key(["recipe"]))
    assert keys[0] == keys[1] != keys[2]


def test_the_pool_is_seeded(data, tmp_path):
    need_program("espeak-ng", "espeak-ng")
    part = load_corpora(data, every=60).fold(0)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_shard(tmp_path / name, part, 30, [seed])
    a, b, c = (Shard.load(tmp_path / name) for name in "abc")
    assert all(np.array_equal(one, other) for one, other in zip(a, b, strict=True))
    assert not np.array_equal(a.inputs, c.inputs)


def test_train_export_and_evaluate_small(data, tmp_path, monkeypatch, capsys):
    def tools(*words):
        status, (out, err) = main([*map(str, words)]), capsys.readouterr()
        assert status == 0, err[-3000:]
        return out

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    need_program("espeak-ng", "espeak-ng")
    shared = ("--data", data, "--jobs", 1)
    tools("train", *shared, "--every", 50, "--clips", 500, "--steps", 180)
    tools("export", tmp_path / "bundle")
    result = analyze_array(heart_sound(10, 75), 2000, model=load_model(tmp_path / "bundle"))
    assert result.heart_rate_bpm == pytest.approx(75, abs=3)
    bundles = [read_bundle(path) for path in (tmp_path / "stetho" / "run" / "bundles").iterdir()]
    assert len({bundle.files["beats.npz"] for bundle in bundles}) == 12
    assert sum("beats.tflite" in bundle.files for bundle in bundles) == 5  # fitted to 2016
    assert len({bundle.files["frames.tflite"] for bundle in bundles}) == 8
    figures = json.loads(tools("evaluate", *shared, "--output", tmp_path, "--json"))
    assert set(figures) < set(TITLES)
    assert all(key in ("retry", "referred") or "for_" in key for key in TITLES.keys() - figures)
    assert 0.7 < figures["f1_circor"]["value"] < figures["f1_circor"]["high"]
    assert (tmp_path / "evaluation.html").read_text().count("<svg") == 2


@pytest.mark.parametrize("words", [["export", "out"], ["evaluate", "--data", "."]])
def test_without_a_run_it_says_what_to_do(tmp_path, capsys, words):
    assert main([*words, "--run", str(tmp_path)]) == 1
    assert "Run `stetho-tools train` first" in capsys.readouterr().err


def clinic(folder, patients):
    """A clinic where it is the slow hearts that are abnormal, which no shipped model knows."""
    folder.mkdir()
    rows = ["file,murmur,abnormal", "gone.wav,no,no"]
    for number in range(patients):
        slow, murmur = number % 2, number % 3 == 0
        timing = "holosystolic" if murmur else None
        sound = heart_sound(7, (105, 55)[slow] + number % 7, murmur=timing, seed=number)
        soundfile.write(folder / f"p{number}.wav", sound, 2000)
        rows.append(f"p{number}.wav,{int(murmur)},{slow}")
    (folder / "findings.csv").write_text("\n".join(rows))
    return str(folder)


def test_evaluate_scores_a_labelled_folder(tmp_path, capsys):
    assert main(["evaluate", clinic(tmp_path / "c", 6), "--output", str(tmp_path), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["present_referred"] == {"value": 1, "low": 0.3424, "high": 1, "n": 2}
    assert json.loads(out)["absent_referred"]["value"] == 0
    assert "gone.wav" in err


def test_adapt_learns_a_clinics_finding_and_keeps_the_murmurs(tmp_path, capsys):
    assert main(["adapt", clinic(tmp_path / "c", 40), str(tmp_path / "new"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    before, after = (report[when]["abnormal_auroc"]["value"] for when in ("before", "after"))
    assert before < 0.8 < 0.9 < after
    assert report["after"]["present_referred"]["value"] == 1
    assert report["after"]["absent_referred"]["value"] == 0
    assert "too little data" in report["warnings"][0]
    assert load_model(tmp_path / "new").name == report["model"]


def test_adapt_refuses_a_handful_and_never_overwrites(tmp_path, capsys):
    folder = clinic(tmp_path / "c", 5)
    assert main(["adapt", folder, str(tmp_path / "new")]) == 1
    assert "Collect more" in capsys.readouterr().err
    assert main(["adapt", folder, folder]) == 1
    assert "in use" in capsys.readouterr().err


def test_bench_reports_every_stage(capsys):
    assert main(["bench", "--files", "2", "--json"]) == 0
    live, *_, analysis = json.loads(capsys.readouterr().out).values()
    assert {"features", "frame network", "HSMM", "pipeline"} < set(live)
    assert analysis["files"] == 2


def test_training_refuses_a_noise_folder_with_no_clips(data, tmp_path):
    for folder in ("circor", "physionet2016", "bmd-hs", "breath", "rhythm", "voices"):
        (tmp_path / folder).symlink_to(data / folder)
    (tmp_path / "noise").mkdir()
    with pytest.raises(StethoError, match="noise holds nothing to use"):
        load_corpora(tmp_path)
