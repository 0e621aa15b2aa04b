"""Training on a clinic's folder: what is left on disk, and what the user is told."""

import shutil

import pytest

from stetho_tools.cli import main
from stetho_tools.methods.case import Case
from stetho_tools.methods.corpora import own_recording
from stetho_tools.methods.preparation import prepare_features
from stetho_tools.methods.tconv import Tconv


@pytest.fixture(scope="module")
def clinic(corpus, tmp_path_factory):
    """24 patients, whose files all have the same name."""
    folder = tmp_path_factory.mktemp("clinic")
    for n in range(24):
        (folder / f"p{n}").mkdir()
        shutil.copy(corpus / f"physionet2016/training-a/a{n:04}.wav", folder / f"p{n}" / "MV.wav")
    rows = "".join(f"p{n},{('no', 'yes')[n % 2]}\n" for n in range(24))
    (folder / "findings.csv").write_text(f"patient,murmur\n{rows}")
    return folder


@pytest.fixture
def train(clinic, tmp_path, capsys):
    def run(name, *words):
        start = ["method", "train", name, str(tmp_path / "saved"), "--folder", str(clinic)]
        return main([*start, "--jobs", "1", *words]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("name", "stage"), [("mrmr", "noise rejection"), ("multidomain", "quality SVM")]
)
def test_most_applies_and_a_noise_stage_that_is_off_is_named(train, name, stage):
    status, out, err = train(name, "--most", "9")
    assert status == 0
    assert "18 of 18 recordings" in out
    assert f"{name}: the {stage} is off" in err
    assert "ignored" not in err


def test_flags_for_the_public_corpora_are_not_ignored_in_silence(train, corpus):
    status, _, err = train("tensor", "--sources", "abcdef", "--data", str(corpus))
    assert status == 0
    assert "--sources is ignored" in err
    assert "--data is ignored" in err
    assert "is off" not in err


def test_a_method_that_needs_grades_is_refused_before_any_work(train):
    status, out, err = train("tconv-ensemble")
    assert (status, out) == (1, "")
    assert "needs murmur grades" in err


def test_a_clinic_leaves_nothing_in_the_cache_and_an_open_cache_is_closed(train, cache):
    cache.mkdir(parents=True, exist_ok=True)
    cache.chmod(0o755)
    before = set(cache.rglob("*"))
    assert train("mrmr")[0] == 0
    assert set(cache.rglob("*")) == before
    assert cache.stat().st_mode & 0o777 == 0o700


def test_the_cache_of_a_corpus_is_private(clinic, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    Case(own_recording(clinic / "p0/MV.wav"), cached=True).prepare(Tconv.families)
    assert list(tmp_path.glob("stetho/methods/*/network_sound/*.npy"))
    assert (tmp_path / "stetho/methods").stat().st_mode & 0o777 == 0o700


def test_uncached_features_come_back_from_other_processes(clinic):
    cases = [Case(own_recording(clinic / f"p{n}/MV.wav"), cached=False) for n in range(2)]
    prepare_features(Tconv, cases, 2, "tconv")
    assert not any(case.missing(Tconv.families) for case in cases)


def test_compare_names_what_has_no_effect(corpus, tmp_path, capsys):
    words = ["mrmr", "--set", "mrmr.trees=2", "--protocols", "source", "--sources", "abf"]
    words += ["--shuffled-folds", "3", "--run", str(tmp_path), "--most", "20", "--jobs", "1"]
    assert main(["compare", *words, "--data", str(corpus)]) == 0
    err = capsys.readouterr().err
    for text in ("no recordings of f", "--shuffled-folds is", "--run is", "rejection is off"):
        assert text in err
