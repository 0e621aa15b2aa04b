"""An upgrade on trial leaves the log to the version before it. whole_card.py boots the same."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from stetho_image.rehearsal import COPY, rehearse

from image.releases import RELEASE, unpack_release
from stetho.config import Settings
from stetho.daemon.launch import Launch
from stetho.errors import StethoError
from stetho.store import codec
from stetho.store.reader import open_records
from support import hearts
from support.peer import Peer

ROOT = Path(__file__).parents[2]


@pytest.fixture
def log(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/format-2/log", tmp_path / "log")


@pytest.fixture
def murmur(tmp_path):
    return hearts.write(tmp_path / "murmur.wav", hearts.heart(murmur=True))


def contents(log):
    files = (path for path in log.rglob("*") if path.is_file() and COPY not in path.parts)
    return {path: path.read_bytes() for path in files}


@contextmanager
def rehearsal(log, sound, display):
    """Leaving the block is a power cut."""
    config = log.with_name("stetho.toml")
    config.write_text(f'input = "{sound}"\nlog_dir = "{log}"')
    paths = os.pathsep.join([str(ROOT / "device/image"), *sys.path])
    with subprocess.Popen(
        [sys.executable, "-m", "stetho_image.rehearsal", config, display],
        env=os.environ | {"PYTHONPATH": paths},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_heart_heard_on_trial_is_neither_shown_nor_stored(log, murmur):
    before = contents(log)
    (log / COPY).mkdir()
    (log / COPY / "device.json").write_text(codec.seal({"format": 99}))  # of an earlier trial
    with Peer(answer=False) as peer, rehearsal(log, murmur, peer.port) as process:
        assert (process.communicate(timeout=90)[1], process.returncode) == ("", 0)
        peer.wait_for("starting", text="Upgrading to")
    assert {screen.message for screen in peer.screens} == {"starting"}
    assert contents(log) == before
    assert not (log / COPY).exists()
    assert "_press" in vars(Launch)  # which the rehearsal replaces, to ignore the buttons


def test_an_upgrade_older_than_the_log_fails_its_trial(log, murmur):
    (log / "device.json").write_text(codec.seal({"format": 99}))
    with rehearsal(log, murmur, "") as process:
        assert "has format 99" in process.communicate(timeout=90)[1]
    assert process.returncode == 1


def test_an_upgrade_that_could_not_save_fails_its_trial(log, monkeypatch):
    def fail(_):
        raise sqlite3.IntegrityError("a fault in a migration")

    monkeypatch.setattr("stetho.store.database.upgrade", fail)
    with pytest.raises(StethoError, match="a fault in a migration"):
        rehearse(Settings(log_dir=log, input="absent.wav", display="none"))


def test_the_released_version_screens_on_after_a_trial_is_cut_off(tmp_path, murmur):
    source, log = unpack_release(RELEASE, tmp_path / "source"), tmp_path / "log"
    paths = os.pathsep.join(str(source / top) for top in ("device", "firmware_bridge", "models"))

    def screen_with_the_release():
        output = subprocess.check_output(
            [sys.executable, "-m", "stetho", "run", "--json", "--input", murmur, "--log-dir", log],
            env=os.environ | {"PYTHONPATH": paths},
        )
        events = map(json.loads, output.splitlines())
        return [event["id"] for event in events if event["event"] == "result"]

    shown = screen_with_the_release()
    with Peer() as peer, rehearsal(log, murmur, peer.port):
        peer.wait_for("starting", text="Upgrading to")  # so the daemon has opened its log
    shown += screen_with_the_release()
    with open_records(log) as records:
        stored = [(r.id, r.software, records.read_audio(r).whole) for r in records.recordings()]
    assert len(shown) == 2
    assert stored == [(name, "0.1.0", True) for name in shown]
