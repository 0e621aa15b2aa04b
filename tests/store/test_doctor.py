import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import stetho_models
from stetho.audio.capture.microphone import RawSound
from stetho.cli import main
from stetho.doctor import chest, power, storage
from stetho.doctor.microphone import judge
from stetho.simulate import heart_sound
from stetho.store import clock
from support import cards, hearts
from support.peer import Peer
from support.pulse import MICROPHONE, Pulse
from support.records import add_exam, open_log, read_all, result, samples

RATE = 8000
TIME = np.arange(4 * RATE) / RATE
HEART = heart_sound(4, rate=RATE)
HISS = np.random.default_rng(0).standard_normal(len(TIME))


@pytest.fixture
def doctor(capsys, tmp_path):
    def doctor(*arguments):
        status = main(["doctor", "--json", "--log-dir", str(tmp_path), *map(str, arguments)])
        findings = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        assert status == any(finding["level"] == "failed" for finding in findings)
        assert all(f["remedy"] for f in findings if f["level"] in ("failed", "warning"))
        return " | ".join(f"{f['level']} {f['check']}: {f['detail']}" for f in findings)

    return doctor


def hum(hz, level):
    return level * (np.sin(2 * np.pi * hz * TIME) + np.sin(6 * np.pi * hz * TIME))


@pytest.mark.parametrize(
    ("channels", "overruns", "levels", "words"),
    [
        ([HEART], 0, ["ok"], "dBFS"),
        ([0.01 * HISS], 0, ["ok"], "level -47 dBFS"),  # 880 of 4000 Hz is 6.6 dB less than all
        ([0 * HISS, HEART / 1000 + 0.2], 0, ["ok", "ok"], "Channel 1 is dead"),
        ([HEART / 1e5], 0, ["warning"], "Very quiet"),
        ([0 * HISS + 0.1, 0 * HISS], 0, ["failed"], "only silence"),
        ([np.clip(4 * HEART, -1, 1)], 0, ["warning", "failed"], "Clipping"),
        ([HEART + hum(50.1, 0.15)], 0, ["ok", "failed"], "hum at 50 Hz"),
        ([HISS / 1000 + hum(60, 0.002)], 0, ["ok", "failed"], "hum at 60 Hz"),
        ([HEART + hum(50, 0.01)], 0, ["ok"], "dBFS"),
        ([HEART], 2, ["ok", "failed"], "lost 2 times"),
    ],
)
def test_raw_sound_is_judged(channels, overruns, levels, words):
    frames = np.stack(channels, axis=1).astype(np.float32)
    findings = list(judge(RawSound("mic", RATE, frames, overruns)))
    assert [finding.level for finding in findings] == levels
    assert words in f"{findings[-1].detail} {findings[-1].remedy}"


def test_hum_is_heard_through_portaudio_and_an_absent_microphone_is_named(tmp_path):
    path = hearts.write(tmp_path / "hum.wav", *[hum(50, 0.1)] * 30, rate=RATE)
    with Pulse(tmp_path) as pulse:
        pulse.play(path)
        for name, words in ((MICROPHONE, "hum at 50 Hz"), ("absent", 'matches "absent"')):
            command = [sys.executable, "-m", "stetho", "doctor", "microphone", "--input"]
            done = subprocess.run(
                [*command, f"mic:{name}"], env=pulse.env, capture_output=True, text=True
            )
            assert done.returncode == 1
            assert words in done.stdout


def test_the_display_must_answer(doctor):
    with Peer() as peer:
        assert "ok display: Answered by test peer" in doctor("display", "--display", peer.port)
    assert "failed display" in doctor("display", "--display", "/dev/serial/by-id/absent")
    assert "skipped display" in doctor("display", "--display", "none")


def test_the_model_must_be_whole(doctor, tmp_path):
    assert "ok model" in doctor("model")
    shipped = next(Path(stetho_models.__file__).parent.rglob("*.tflite"))
    copy = shutil.copytree(shipped.parent, tmp_path / "model")
    (copy / shipped.name).write_bytes(shipped.read_bytes()[:-1])
    assert "failed model" in doctor("model", "--model", copy)


def test_broken_settings_are_a_finding_and_the_rest_goes_on(doctor, tmp_path):
    (tmp_path / "stetho.toml").write_text("\nbeep = false")
    report = doctor("clock", "--config", tmp_path / "stetho.toml")
    assert "line 2" in report.split(" | ")[0]
    assert "ok clock" in report


def test_storage_is_judged(doctor, tmp_path):
    with cards.ext4(cards.new_image(tmp_path / "image"), tmp_path / "card") as card:
        options = "storage", "--log-dir", card / "log"
        with open_log(card / "log") as log:
            add_exam(log)
            report = doctor(*options)
        assert "failed" not in report
        assert "5 records are whole; 4 recordings await export" in report
        database = card / "log/log.db"
        database.write_bytes(database.read_bytes().replace(b"no_finding", b"no_fimding", 1))
        assert "failed storage: The database" in doctor(*options)
        cards.fill(card, leave=1_200_000)
        assert "Sound is no longer stored" in doctor(*options)
        cards.remount(card, "ro")
        assert "failed storage: Cannot write" in doctor(*options)


def test_a_log_in_memory_fails(doctor, tmp_path, monkeypatch):
    with cards.tmpfs(tmp_path / "ram disk") as card:
        assert "kept in memory" in doctor("storage", "--log-dir", card / "log")
    monkeypatch.setattr(storage, "MOUNTS", tmp_path / "mounts")
    storage.MOUNTS.write_text("overlayroot / overlay rw 0 0\n")
    assert "kept in memory" in doctor("storage")
    storage.MOUNTS.write_text(f"overlayroot / overlay rw 0 0\n/dev/sda3 {tmp_path} ext4 rw 0 0\n")
    assert "kept in memory" not in doctor("storage")


def test_a_clock_that_was_once_ahead_can_be_accepted(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "NETWORK_SYNC", tmp_path / "absent")
    with open_log(tmp_path) as log:
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: clock.LATEST - 1)
            log.add_recording(result(), samples())
        log.add_recording(result(), samples())
        assert "behind the last record" in doctor("clock")
        assert "ok clock" in doctor("--accept-clock", "clock")
        log.add_recording(result(), samples())
    assert [r.time_trusted for r in read_all(tmp_path)[0]] == [True, False, True]
    assert "ok clock" in doctor("clock")


def test_under_voltage_now_or_earlier_is_reported(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(power, "SENSORS", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "skipped power" in doctor("power")
    (tmp_path / "hwmon1").mkdir()
    (tmp_path / "hwmon1/name").write_text("rpi_volt\n")
    (tmp_path / "hwmon1/in0_lcrit_alarm").write_text("1\n")
    assert "failed power" in doctor("power")
    (tmp_path / "hwmon1/in0_lcrit_alarm").write_text("0\n")
    assert "ok power" in doctor("power")
    (tmp_path / "dmesg").write_text("#!/bin/sh\necho 'hwmon hwmon1: Undervoltage detected!'")
    (tmp_path / "dmesg").chmod(0o755)
    assert "warning power" in doctor("power")


def filtered(sound, *design):
    return signal.sosfilt(signal.butter(*design, fs=RATE, output="sos"), sound)


@pytest.mark.parametrize(
    ("spoil", "levels"),
    [
        (lambda heart: heart, ["ok", "ok"]),
        (lambda heart: heart / 100 + 0.3, ["ok", "ok"]),  # an I2S board's level and offset
        (lambda heart: filtered(heart, 3, 300, "highpass") * 20, ["warning", "ok"]),
        (lambda heart: filtered(HISS, 2, 60), ["failed"]),
        (lambda heart: 0 * heart, ["failed"]),
    ],
)
def test_a_gross_leak_or_no_heart_shows_on_a_chest(spoil, levels):
    frames = np.stack([0 * HEART, spoil(HEART)], axis=1).astype(np.float32)
    assert [finding.level for finding in chest.judge(chest.measure(frames, RATE))] == levels


@pytest.mark.parametrize(("peak", "levels"), [(0.5, ["ok", "ok"]), (10, ["failed"])])
def test_a_clipped_heart_does_not_pass_the_chest_check(peak, levels):
    frames = np.clip(peak * HEART / np.abs(HEART).max(), -1, 1)[:, None].astype(np.float32)
    findings = chest.judge_sound(RawSound("USB", RATE, frames, 0))
    assert [finding.level for finding in findings] == levels


def test_the_chest_is_checked_only_when_named(doctor, tmp_path):
    file = "--input", tmp_path / "heart.wav"
    assert "chest:" not in doctor(*file)
    assert "skipped chest" in doctor("chest", *file)


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("etc/issue", "", "ok board: Raspberry Pi 5"),
        ("sys/firmware/devicetree/base/model", "Pine64", "skipped board"),
        ("dev/serial0", Path("ttyAMA10"), "debug connector"),
        ("sys/class/rtc/rtc1/name", "rtc-ds1307 1-0068", "added clock is not used"),
        ("etc/localtime", Path("../usr/share/zoneinfo/Europe/London"), "still Europe/London"),
        ("sys/block/zram0/backing_dev", "/dev/loop0\n", "swapped to /dev/loop0"),
        ("proc/swaps", "Filename Type\n/var/swap file\n", "swapped to /var/swap"),
    ],
)
def test_the_traps_of_raspberry_pi_os_are_named(
    doctor, tmp_path, monkeypatch, path, content, words
):
    files = {
        "sys/firmware/devicetree/base/model": "Raspberry Pi 5 Model B Rev 1.0\0",
        "dev/serial0": Path("ttyAMA0"),
        "sys/class/rtc/rtc0/name": "rpi-rtc soc:rpi_rtc",
        "etc/localtime": Path("/usr/share/zoneinfo/Africa/Nairobi"),
        "proc/swaps": "Filename Type\n/dev/zram0 partition\n",
        "sys/block/zram0/backing_dev": "none\n",
    }
    for name, value in (files | {path: content}).items():
        file = tmp_path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.symlink_to(value) if isinstance(value, Path) else file.write_text(value)
    monkeypatch.setattr("stetho.doctor.system.ROOT", tmp_path)
    (finding,) = doctor("board", "--display", "nextion:/dev/serial0").split(" | ")[1:]
    assert words in finding
