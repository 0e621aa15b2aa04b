"""Installed outside the checkout, on both TFLite runtimes, and on the Pi's processor (emulated)."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import soundfile

from needs import need, need_program
from stetho.simulate import heart_sound

ROOT = Path(__file__).parents[2]
FINGERPRINT = ROOT / "tests" / "support" / "fingerprint.py"


def run(*command, cwd=None):
    done = subprocess.run(
        [str(word) for word in command], cwd=cwd, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def environment(folder, python, *packages):
    run(python, "-m", "venv", "--without-pip", folder)
    installer = (sys.executable, "-m", "pip", "--python", folder / "bin" / "python")
    run(*installer, "install", "--no-compile", *packages)
    return folder / "bin"


def newer_python():
    found = [shutil.which(f"python3.{minor}") for minor in (14, 13)]
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    found += sorted(versions.glob("3.1[34].*/bin/python"))
    working = (
        p for p in found if p and not subprocess.run([p, "-V"], capture_output=True).returncode
    )
    python = next(working, None)
    need(python, "needs Python 3.13 or newer, on PATH or under pyenv")
    return python


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def recordings(data):
    patients = (data / "circor" / "training_data").glob("4[03]8[45][02]_*.flac")
    return [*sorted(patients), data / "physionet2016" / "training-a" / "a0007.flac"]


@cache
def fingerprint_here(*recordings):
    return json.loads(run(sys.executable, FINGERPRINT, *recordings))


def assert_agrees(python, recordings, cwd):
    here = fingerprint_here(*recordings)
    there = json.loads(run(python, FINGERPRINT, *recordings, cwd=cwd))
    assert there["features"] == here["features"]
    assert {result["verdict"] for result in here["results"]} >= {"refer", "no_finding"}
    for expected, found in zip(here["results"], there["results"], strict=True):
        assert found["verdict"] == expected["verdict"]
        assert found["murmur_score"] == pytest.approx(expected["murmur_score"], abs=0.03)
    return there


def assert_does_the_main_job(programs, folder):
    soundfile.write(folder / "a.wav", heart_sound(10, murmur="holosystolic", rate=8000), 8000)
    line = run(programs / "stetho", "analyze", "--json", "a.wav", cwd=folder)
    assert json.loads(line)["verdict"] == "refer"
    assert "simulated" in run(programs / "stetho", "demo", cwd=folder).lower()
    refusal = subprocess.run([programs / "stetho-tools", "train"], capture_output=True, text=True)
    assert refusal.returncode == 1
    assert "pip install" in refusal.stderr


def test_from_a_git_url_with_no_extras(tmp_path):
    need(shutil.which("git") and (ROOT / ".git").exists(), "needs a git checkout")
    programs = environment(tmp_path / "env", sys.executable, f"git+{ROOT.as_uri()}")
    assert_does_the_main_job(programs, tmp_path)


def test_the_wheel_on_a_current_python_with_litert_and_numpy_2(wheel, recordings, tmp_path):
    programs = environment(tmp_path / "env", newer_python(), wheel)
    assert_does_the_main_job(programs, tmp_path)
    there = assert_agrees(programs / "python", recordings, tmp_path)
    assert (there["numpy"], there["runtime"]) == ("2", ["ai_edge_litert"])


def test_the_wheel_on_python_3_11_with_tflite_runtime_and_numpy_1(wheel, recordings, tmp_path):
    python = (
        sys.executable
        if sys.version_info[:2] == (3, 11)
        else need_program("python3.11", "python3.11")
    )
    old = ("numpy==1.26.4", "tflite-runtime==2.14.0", "soundfile", "soxr")
    environment(tmp_path / "env", python, *old)
    programs = environment(tmp_path / "env", python, "--no-deps", wheel)
    there = assert_agrees(programs / "python", recordings, tmp_path)
    assert (there["numpy"], there["runtime"]) == ("1", ["tflite_runtime"])


def test_on_an_emulated_cortex_a53(recordings, tmp_path):
    need_program("qemu-aarch64-static", "qemu-user-static")
    there = assert_agrees(ROOT / "script" / "arm-python", recordings, tmp_path)
    assert (there["machine"], there["runtime"]) == ("aarch64", ["ai_edge_litert"])
