"""The fields of the events of `run` and `demo`. When the exam sends each is not pinned."""

from pathlib import Path

import numpy as np
import pytest

from release import sounds
from release.pins import BUNDLE, assert_kept, shapes_by
from support.daemon import Daemon
from support.peer import Peer

PATIENCE_S = 45


def settings(text=""):
    Path("stetho.toml").write_text(f'model_dir = "{BUNDLE}"\nlog_dir = "log"\n{text}')
    return "--config", "stetho.toml"


def write_placement(name, heart_s, lifted_s):
    room = 0.001 * np.random.RandomState(0).standard_normal(2000 * lifted_s)
    sounds.write(Path(name), np.concatenate([sounds.heart(heart_s, 110, "holosystolic"), room]))


def assert_events_kept(name, daemon, *events):
    found = shapes_by("event", daemon.events)
    assert_kept(f"events-{name}", {event: found[event] for event in events})


def test_demo():
    with Daemon("--murmur", command="demo") as daemon:
        assert daemon.finish() == 0
    (result,) = daemon.seen("result")
    assert (result["simulated"], result["saved"]) == (True, False)
    # The demo uses the model that ships today, which decides whether these are null.
    for key, example in {"abnormal": True, "irregular": False, "timing": "", "grade": ""}.items():
        if result[key] is None:
            result[key] = example
    assert_events_kept("demo", daemon, "ready", "started", "result", "stopped")


def test_hands_free():
    write_placement("MV.wav", heart_s=20, lifted_s=8)
    with Daemon("--input", "MV.wav", *settings()) as daemon:
        assert daemon.finish() == 0
    assert daemon.events[-1]["event"] == "stopped"
    assert_events_kept("hands-free", daemon, "ready", "started", "result", "lifted", "stopped")


@pytest.fixture
def guided():
    write_placement("patient.wav", heart_s=8, lifted_s=60)
    options = settings('mode = "guided"\nsites = ["MV"]\nusb_dir = "usb"')
    with (
        Peer() as peer,
        Daemon("--input", "patient.wav", "--display", peer.port, *options) as daemon,
    ):
        peer.wait_for("new_patient")
        yield peer, daemon


def test_an_exam(guided):
    peer, daemon = guided
    peer.press("A")
    daemon.wait_for("lifted", PATIENCE_S)
    assert daemon.stop() == 0  # this ends the exam if the lift has not
    assert_events_kept("exam", daemon, "exam")


def test_an_export_with_no_stick(guided):
    peer, daemon = guided
    peer.press("B long")
    daemon.wait_for("export", PATIENCE_S, done=False)
    assert_events_kept("export", daemon, "export")


def test_a_warning(clinic):
    with Daemon("--input", "silent/TV.wav", *settings()) as daemon:
        assert daemon.finish() == 0
    assert_events_kept("warning", daemon, "warning")


@pytest.mark.parametrize(
    ("fault", "text"), [("settings", "langauge = 'pt'"), ("model", "model_dir = 'absent'")]
)
def test_a_fault(fault, text, clinic):
    Path("stetho.toml").write_text(text)
    with Daemon("--input", "patient/AV.wav", "--config", "stetho.toml") as daemon:
        assert daemon.finish() == 1
    assert [event["fault"] for event in daemon.seen("fault")] == [fault]
    assert_events_kept("fault", daemon, "fault")
