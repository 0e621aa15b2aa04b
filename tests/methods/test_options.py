"""The options that bring a method closer to its paper, and the figures set beside the papers'."""

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy import signal

from stetho_tools.datasets.circor import load_circor
from stetho_tools.methods import mrmr, sparse, tconv_ensemble, tensor
from stetho_tools.methods.case import Case
from stetho_tools.methods.catalogue import parse_options
from stetho_tools.methods.classifier import FORMAT_VERSION, Classifier
from stetho_tools.methods.comparison.benchmark import Benchmark
from stetho_tools.methods.comparison.figures import challenge_figures, quality_figures
from stetho_tools.methods.comparison.tables import tables
from stetho_tools.methods.corpora import own_recording
from stetho_tools.methods.features import acoustic
from stetho_tools.methods.learners.linear import Linear
from stetho_tools.methods.learners.perceptron import Perceptron
from stetho_tools.methods.neural.weights import AutoencoderWeights, CnnWeights
from stetho_tools.methods.tconv_ensemble import TconvEnsemble
from support.method_corpus import small


def options(name, *settings):
    return parse_options([name], [*small(name), *(f"{name}.{s}" for s in settings)])[name]


def test_a_kept_imbalance_makes_two_mrmr_members_lean_to_normal(monkeypatch):
    rng = np.random.default_rng(0)
    y = np.arange(600) % 6 == 0
    x, new = rng.standard_normal((2, 600, 54)) + 0.4 * y[:, None]
    monkeypatch.setattr(mrmr, "features", lambda _: x)
    cases = [SimpleNamespace(recording=own_recording(Path(), abnormal=a), usable=True) for a in y]

    def called_abnormal(imbalance):
        method = mrmr.MrmrEnsemble.fit(cases, options("mrmr", f"imbalance={imbalance}"))
        return np.array([member.margin(new).mean() for member in (*method.svms, *method.forests)])

    change = called_abnormal("kept") - called_abnormal("cancelled")
    assert change[0] < -0.05  # the SVM at 3:1
    assert change[2] != 0  # RUSBoost
    assert not change[[1, 3, 4]].any()


def test_sparse_dictionaries_can_learn_from_every_beat(cases, monkeypatch):
    heard, learn = [], sparse.learn_dictionary
    monkeypatch.setattr(
        sparse, "learn_dictionary", lambda x, *rest: heard.append(len(x)) or learn(x, *rest)
    )
    teachers, _ = sparse._split(cases, np.random.default_rng(0))
    for most, expected in ((2, 2 * len(teachers)), (0, sum(case.beats for case in teachers))):
        sparse.SparseCoding.fit(cases, options("sparse", f"dictionary_beats={most}"))
        assert heard[-1] == expected
    assert heard[-1] > heard[0]


def test_core_candidates_follow_the_papers_rule():
    given, *others = tensor.core_candidates(tensor.TensorOptions(), minority=400)
    assert given == tensor.TensorOptions()
    assert len({other.core for other in others}) == len(others) > 5
    for other in others:
        assert 126 < math.prod(other.core) < 1265
        assert other.core_states <= 4
        assert other.selected == pytest.approx(math.prod(other.core) / 10, rel=0.05)


def test_the_core_search_leaves_a_size_that_cannot_learn(cases):
    def right(*settings):
        tiny = ("core_features=4", "core_states=2", "core_beats=1", "selected=1")
        method = tensor.TensorKnn.fit(cases[:32], options("tensor", *tiny, *settings))
        return (method.predict(cases[32:]).answer == [-1, 1] * 8).mean()

    assert right("core_search=on") > right() + 0.1
    too_large = tensor.TensorOptions(core_search="on")
    assert "no other size" in tensor.TensorKnn.warnings(cases[:32], too_large)[0]


class Spliced:
    """The beats of several recordings, one after another."""

    usable = True

    def __init__(self, *parts):
        self.tensor = np.concatenate(parts, axis=2)

    def __getitem__(self, _):
        return self.tensor


def test_a_murmur_after_the_longest_training_length_is_heard(cases, tmp_path):
    length = max(case.beats for case in cases)
    plain, murmur = (c[tensor.beat_tensor][:, :, np.arange(length) % c.beats] for c in cases[:2])
    late = Spliced(plain, murmur, murmur, murmur[:, :, :1])
    cut = tensor.TensorKnn.fit(cases, options("tensor", "long_recordings=cut"))
    Classifier.fit("tensor", cases, options("tensor")).save(tmp_path / "m")
    whole = Classifier.load(tmp_path / "m").method
    assert [method.predict([late]).answer[0] for method in (cut, whole)] == [-1, 1]
    np.testing.assert_array_equal(whole.predict(cases).score, cut.predict(cases).score)


@pytest.mark.parametrize("fit", [Linear.wide_lda, lambda x, y: Perceptron.fit(x, y, seed=0)])
def test_the_compare_members_learn_uneven_classes_from_few_wide_rows(fit):
    rng = np.random.default_rng(0)
    y = np.repeat([0, 1, 2], [60, 12, 18])
    x, new = rng.standard_normal((2, 90, 400)) + 0.8 * rng.standard_normal((3, 400))[y]
    said = fit(x, y).margins(new).argmax(1)
    assert min((said[y == grade] == grade).mean() for grade in range(3)) > 0.9


@pytest.mark.parametrize(("rate", "channels"), [(4000, 1), (44_100, 2)])
def test_compare_can_hear_what_a_file_holds_above_1_khz(
    rate, channels, cases, tmp_path, monkeypatch
):
    monkeypatch.setattr(acoustic, "_functionals", lambda sound: sound)
    sound = signal.resample_poly(soundfile.read(cases[0].recording.path)[0], rate, 2000)
    sound += sound.std() * np.sin(2 * np.pi * 1500 * np.arange(len(sound)) / rate)
    dead = [np.zeros(len(sound))] * (channels - 1)
    soundfile.write(tmp_path / "a.wav", np.column_stack([*dead, sound / 2]), rate)
    case = Case(own_recording(tmp_path / "a.wav"), cached=False)

    def high_share(family):
        hz, power = signal.periodogram(case[family], 4000)
        return power[abs(hz - 1500) < 10].sum() / power.sum()

    assert high_share(acoustic.compare_functionals) < 0.001
    assert high_share(acoustic.full_band_functionals) == pytest.approx(1 / 3, abs=0.05)


def test_the_ensemble_hears_each_file_at_the_rate_that_it_has(cases, corpus, tmp_path, ensemble):
    slow = [Case(recording, cached=False) for recording in load_circor(corpus / "circor")[:9]]
    fast = []
    for case in slow:
        sound = signal.resample_poly(soundfile.read(case.recording.path)[0], 2, 1)
        sound += np.random.default_rng(0).normal(0, 0.002, len(sound))  # hiss up to 2 kHz
        soundfile.write(path := tmp_path / case.recording.path.name, sound, 4000)
        fast.append(Case(replace(case.recording, path=path), cached=False))
    chosen = options("tconv-ensemble", "steps=1", "gate_steps=1")
    assert "nothing above 1 kHz" in TconvEnsemble.warnings(slow, chosen)[0]
    assert not TconvEnsemble.warnings(fast, chosen)
    np.testing.assert_array_equal(
        slow[0][acoustic.full_band_functionals], slow[0][acoustic.compare_functionals]
    )
    Classifier.fit("tconv-ensemble", cases + fast, chosen).save(tmp_path / "saved")
    method = Classifier.load(tmp_path / "saved").method
    grades = dict(zip(method.graders, method.predict(fast).grades.T.tolist(), strict=True))
    truth = [int(case.recording.patient) % 3 for case in fast]
    assert grades["ComParE LDA"] == grades["ComParE MLP"] == truth
    # Each SVM is replaced in turn by one that always says "loud", to see which files it grades.
    loud = replace(method.acoustic, bias=np.array([0, 0, 1e9]))
    for change, expected in (
        ({"acoustic": loud}, [0, 2]),
        ({"full_band_acoustic": (loud,)}, [2, 0]),
    ):
        said = replace(method, **change).predict([fast[0], slow[0]]).grades[:, 0]
        assert said.tolist() == expected
    assert not TconvEnsemble.fit(cases + fast[:8] + slow[8:], chosen).full_band_acoustic


def test_folds_share_only_networks_that_heard_the_same_recordings(cases, monkeypatch):
    from stetho_tools.methods.neural import autoencoder, cnn

    trained = []

    def pretrain(recordings, y, steps, seed):
        trained.append("tconv")
        return CnnWeights((y,), ())

    def train_autoencoder(spectrograms, floor_db, frames, units, steps, seed):
        trained.append(floor_db)
        return AutoencoderWeights(floor_db, frames, units, (spectrograms[0],))

    monkeypatch.setattr(cnn, "pretrain", pretrain)
    monkeypatch.setattr(autoencoder, "train_autoencoder", train_autoencoder)

    def newly_trained(recordings, *settings):
        trained.clear()
        chosen = options("tconv-ensemble", "seed=99", *settings)
        _, autoencoders = tconv_ensemble._pretrained(recordings, chosen)
        assert [weights.floor_db for weights in autoencoders] == floors
        return trained

    floors = [-30, -45, -60, -75]
    assert newly_trained(cases) == ["tconv", *floors]
    assert newly_trained(cases, "transfer_steps=5") == []
    assert newly_trained(cases, "steps=5") == ["tconv"]
    assert newly_trained(cases, "units=5") == floors
    assert newly_trained(cases[1:]) == ["tconv", *floors]


def test_quality_figures_count_only_labelled_recordings_with_beats():
    labels = [True, True, True, False, False, None, False]
    recordings = [replace(own_recording(Path()), clean=clean) for clean in labels]
    margins = np.array([-1, -1, 1, 1, -1, 1, np.nan])
    expected = {"recordings": 5, "accuracy": 0.6, "clean_recall": 0.6667, "poor_recall": 0.5}
    assert quality_figures(recordings, margins) == expected
    assert quality_figures(recordings[:3], margins[:3]) is None
    assert quality_figures(recordings, np.zeros(0)) is None


def test_accuracy_counts_recordings_and_not_classes():
    recordings = [own_recording(Path(), abnormal=n == 0) for n in range(4)]
    figures = challenge_figures(recordings, np.full(4, -1), np.zeros(4))
    assert (figures["accuracy"], figures["score"]) == (0.75, 0.5)


def test_the_tables_give_the_quality_svm_and_keep_hidden_sets_apart(cases):
    # The murmurs stand in for poor sound.
    labelled = [
        Case(replace(c.recording, clean=not c.recording.abnormal), cached=True) for c in cases
    ]
    benchmark = Benchmark(labelled, ["shuffled"], shuffled_folds=2)
    rows = [row for n in ("mrmr", "multidomain") for row in benchmark.method_rows(n, options(n))]
    assert (rows[0]["published"], rows[0]["quality"]) == (0.782, None)
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in tables(rows).splitlines()]
    assert ["multidomain", "shuffled", "1.000", "1.000", "1.000"] in lines
    assert ["mrmr", "score", f"{rows[0]['score']:.3f}", "-", "0.782"] in lines


def test_a_saved_method_of_format_2_opens(cases):
    assert FORMAT_VERSION == 2, "keep this file, and add one of the new format"
    method = Classifier.load(Path(__file__).with_name("tensor-format-2.npz")).method
    assert method.hears_every_beat
    assert method.predict(cases[40:44]).answer.tolist() == [-1, 1, -1, 1]
