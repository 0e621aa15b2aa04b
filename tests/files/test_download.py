import hashlib
import io
import zipfile

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from stetho.audio.files.samples import read_samples
from stetho.simulate import heart_sound
from stetho_tools.cli import main
from stetho_tools.datasets import transfer
from stetho_tools.datasets.checksums import read_checksums
from stetho_tools.datasets.circor import load_circor
from stetho_tools.datasets.noise import load_noise
from stetho_tools.datasets.physionet2016 import load_physionet2016
from support.mirror import Mirror

CIRCOR = "circor-heart-sound/1.0.3"
CHALLENGE = "challenge-2016/1.0.0"
WAV = f"{CIRCOR}/training_data/1_AV.wav"
TRAINING = f"{CHALLENGE}/training.zip"
TABLE = (
    "Patient ID,Recording locations:,Age,Sex,Murmur,Murmur locations,Systolic murmur timing,"
    "Systolic murmur grading,Diastolic murmur timing,Diastolic murmur grading,Additional ID\n"
    "1,AV+MV,Child,Male,Present,MV,Holosystolic,III/VI,nan,nan,nan\n"
)


def sound(rate, container="WAV"):
    file = io.BytesIO()
    soundfile.write(file, heart_sound(1, rate=rate), rate, format=container)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def published(base, files):
    sums = "".join(f"{hashlib.sha256(c).hexdigest()} {name}\n" for name, c in files.items())
    return {f"{base}/{name}": c for name, c in (files | {"SHA256SUMS.txt": sums.encode()}).items()}


@pytest.fixture(scope="module")
def files():
    states = io.BytesIO()
    savemat(states, {"state_ans": np.array([[1, "S1"], [201, "systole"]], object)})
    circor = {
        "training_data.csv": TABLE.encode(),
        "training_data/1_AV.wav": sound(4000),
        "training_data/1_MV.wav": sound(4000),
        "training_data/1_AV.tsv": b"0.2\t0.3\t1\n",
        "training_data/1_AV.hea": b"not needed",
        "training_data/../../outside.wav": b"never asked for",
    }
    training = {"../training-a/outside.wav": b"", "training-a/a0001.dat": b"an ECG"}
    annotations = {
        "annotations/Online Appendix_training set.csv": "Challenge record name,Diagnosis\nc0001,MR",
        "annotations/hand_corrected/training-a_StateAns/a0001_StateAns.mat": states.getvalue(),
        "__MACOSX/annotations/._Online Appendix_training set.csv": b"\0\5",
    }
    for s in "abcdef":
        training[f"training-{s}/{s}0001.wav"] = sound(2000)
        training[f"training-{s}/REFERENCE.csv"] = f"{s}0001,1\n"
        annotations[f"annotations/updated/training-{s}/REFERENCE_withSQI.csv"] = f"{s}0001,1,1\n"
    kinds = ["Baby cry", *(f"Kind {letter}" for letter in "abcdefghi")]
    clip = sound(44100, "OGG")
    noise = {f"ESC-10-master/{n:03} - {k}/2-{n}-A.ogg": clip for n, k in enumerate(kinds)}
    archives = {"training.zip": zipped(training), "annotations.zip": zipped(annotations)}
    esc = {"esc.zip": zipped(noise | {"ESC-10-master/README.txt": "credit"})}
    return published(CIRCOR, circor) | published(CHALLENGE, archives) | esc


@pytest.fixture
def mirror(files, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(transfer, "PAUSES_S", (0, 0))
    server = Mirror()
    server.files |= files
    yield server
    server.close()


@pytest.fixture
def datasets(mirror, tmp_path):
    def run(*words, folder=tmp_path / "data"):
        mirror.requests.clear()
        addresses = ["--physionet", mirror.url, "--esc10", f"{mirror.url}/esc.zip"]
        return main(["datasets", *words, "--data", str(folder), *addresses])

    return run


def test_a_download_is_what_the_loaders_read(datasets, mirror, tmp_path, capsys):
    assert datasets() == 0
    assert capsys.readouterr().out.count("checksums match") == 3
    data = tmp_path / "data"
    circor = load_circor(data / "circor")
    assert [(r.name, r.murmur, len(r.states)) for r in circor] == [
        ("1_AV", False, 1),
        ("1_MV", True, 0),
    ]
    challenge = load_physionet2016(data / "physionet2016")
    assert [(r.source, r.clean) for r in challenge] == [(s, True) for s in "abcdef"]
    assert challenge[0].states.tolist() == [[0, 0.1, 0]]
    assert challenge[2].diagnosis == "MR"
    noise = load_noise(data / "noise")
    assert (len(noise), noise[0].kind, noise[0].fold) == (10, "baby-cry", 1)
    assert np.abs(read_samples(noise[0].path)).max() / 2**23 == pytest.approx(0.9, abs=0.001)
    assert (data / "noise" / "README-ESC-10.txt").read_text() == "credit"
    for unwanted in ("outside*", "*.zip", "*.part", "*.hea", "*.dat", "._*"):
        assert not list(tmp_path.rglob(unwanted))

    assert datasets() == 0
    assert mirror.requests == []


@pytest.mark.parametrize("ranges", [True, False])
def test_breaks_and_busy_answers_are_ridden_out(datasets, mirror, ranges):
    mirror.ranges = ranges
    mirror.faults[TRAINING] = ["cut", 503]
    assert datasets("physionet2016") == 0
    half = len(mirror.files[TRAINING]) // 2
    assert [start for path, start in mirror.requests if path == TRAINING] == [0, half, half]


def test_a_failed_run_is_resumed_by_the_next(datasets, mirror, capsys):
    mirror.faults[TRAINING] = ["cut", 503, 503]
    assert datasets() == 1
    said = capsys.readouterr()
    assert "run the command again" in said.err
    assert said.out.count("checksums match") == 2
    assert datasets("--check") == 1
    assert datasets() == 0
    assert mirror.requests[1:] == [
        (TRAINING, len(mirror.files[TRAINING]) // 2),
        (f"{CHALLENGE}/annotations.zip", 0),
    ]


@pytest.mark.parametrize("left", [b"stale", b"too long" * 9999, None])
def test_what_an_earlier_run_left_is_checked(datasets, mirror, tmp_path, left):
    target = tmp_path / "data/circor/training_data/1_AV.wav"
    target.parent.mkdir(parents=True)
    target.with_suffix(".wav.part").write_bytes(left or mirror.files[WAV])
    assert datasets("circor") == 0
    assert target.read_bytes() == mirror.files[WAV]


def test_a_file_that_fails_its_checksum_is_not_kept(datasets, mirror, tmp_path, capsys):
    mirror.faults[WAV] = ["spoil", "spoil"]
    assert datasets("circor") == 1
    assert "does not match its checksum" in capsys.readouterr().err
    assert not list(tmp_path.rglob("1_AV.wav*"))


def test_archives_are_checked_where_the_server_has_no_list(datasets, mirror, capsys):
    del mirror.files[f"{CHALLENGE}/SHA256SUMS.txt"]
    assert datasets("physionet2016") == 1
    assert "training.zip does not match its checksum" in capsys.readouterr().err


def test_damage_is_found_and_only_it_is_fetched(datasets, mirror, tmp_path, capsys):
    assert datasets("circor") == 0
    target = tmp_path / "data/circor/training_data/1_AV.wav"
    target.write_bytes(changed := mirror.files[WAV][:-2] + b"xx")
    assert datasets("circor", "--check") == 1
    assert "training_data/1_AV.wav is damaged" in capsys.readouterr().out
    assert mirror.requests == []
    assert datasets("circor") == 0
    assert [path for path, _ in mirror.requests] == [f"{CIRCOR}/SHA256SUMS.txt", WAV]
    assert target.with_suffix(".wav.old").read_bytes() == changed


def test_a_recording_kept_as_flac_is_not_fetched(datasets, mirror, tmp_path):
    (tmp_path / "data/circor/training_data").mkdir(parents=True)
    (tmp_path / "data/circor/training_data/1_AV.flac").write_bytes(sound(2000, "FLAC"))
    assert datasets("circor") == 0
    assert (WAV, 0) not in mirror.requests
    assert len(load_circor(tmp_path / "data/circor")) == 2


def test_a_copy_made_elsewhere_is_checked_by_its_tables(datasets, mirror, tmp_path, capsys):
    assert datasets() == 0
    for path in tmp_path.rglob("downloaded.sha256"):
        path.unlink()
    assert datasets() == 0
    assert mirror.requests == []
    next(tmp_path.rglob("1_MV.wav")).unlink()
    next(tmp_path.rglob("d0001.wav")).write_bytes(b"")
    assert datasets("--check") == 1
    said = capsys.readouterr().out
    assert "the recording 1_MV is missing" in said
    assert "training-d/d0001.wav is damaged" in said
    assert datasets() == 0


@pytest.mark.parametrize(
    ("corpus", "path", "content", "message"),
    [
        ("circor", WAV, None, "404"),
        ("circor", f"{CIRCOR}/SHA256SUMS.txt", b"<html>Log in", "does not list the corpus"),
        ("noise", "esc.zip", b"<html>Log in", "not a zip file"),
    ],
)
def test_a_wrong_server_is_named(datasets, mirror, capsys, corpus, path, content, message):
    mirror.files[path] = content
    assert datasets(corpus) == 1
    assert message in capsys.readouterr().err


def test_the_development_data_is_complete(datasets, data):
    assert datasets("--check", folder=data) == 0


def test_no_listed_name_leaves_its_folder(tmp_path):
    @given(st.lists(st.text("./\\a: \0é*", min_size=1), max_size=8))
    def check(names):
        lines = [f"{'0' * 64}  {name}\n" for name in ["a/b c.wav", *names]]
        (tmp_path / "sums").write_text("".join(lines), encoding="utf-8")
        listed = read_checksums(tmp_path / "sums")
        assert "a/b c.wav" in listed
        assert all(tmp_path in (tmp_path / name).resolve().parents for name in listed)

    check()
