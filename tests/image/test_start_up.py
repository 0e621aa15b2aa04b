"""The parts of stetho-start.service. Nothing here sets this computer's clock."""

import time
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nextion_tools.emu.transport import Pty
from stetho_image import notices
from stetho_image.clock import set_clock
from stetho_image.displays import ANY_USB_PORT, find_display
from stetho_image.first_failure import first_failure
from stetho_image.notes import kernel_notes

from stetho.audio.capture.microphone import RawSound
from stetho.config import Settings
from stetho.config.system_file import SystemFile, read_system_file
from stetho.doctor.microphone import judge
from stetho.store.clock import LATEST
from stetho_bridge import probe_display
from support.panel import emulate
from support.peer import Peer

MORNING = datetime(2027, 3, 1, 9, 30)
NAIROBI = SystemFile("Africa/Nairobi", MORNING)
BUILT = datetime(2027, 1, 1, tzinfo=UTC).timestamp()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("boot") / "system.txt"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_system_file(path)

    return read


def test_the_shipped_file_sets_nothing_until_its_examples_are_uncommented(read, pytestconfig):
    text = (pytestconfig.rootpath / "device/image/boot/system.txt").read_text()
    assert read(text) == SystemFile()
    examples = [line[2:] for line in text.splitlines() if " = " in line]
    system = read("\n".join(examples))
    assert (system.time_zone, system.faults) == ("Africa/Nairobi", [])
    assert system.set_clock.year < 2026  # before any image, so the example is refused as a time


def test_a_second_txt_in_the_name_is_never_passed_over(tmp_path):
    path = tmp_path / "system.txt"
    (tmp_path / "system.txt.txt").write_text("time  zone: Nairobi\nset_clock: 2027-03-01 09:30")
    assert read_system_file(path) == NAIROBI
    path.write_text("time_zone = Lagos\nset_clock = 2027-02-01 08:00")
    assert read_system_file(path) == SystemFile(
        faults=["There is also a system.txt.txt. Keep only one."]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_it_is_read_however_it_was_saved(read, encoding, end):
    lines = ["Time Zone=\u201cAfrica/Nairobi\u201d # é", "SET_CLOCK\xa0= 2027/3/1 9h30", ""]
    assert read(end.join(lines), encoding) == NAIROBI


@pytest.mark.parametrize(
    ("written", "zone"),
    [
        ("São Paulo", "America/Sao_Paulo"),
        ("africa\\dar es salaam", "Africa/Dar_es_Salaam"),
        ("N'Djaména", "Africa/Ndjamena"),
        ("Port au Prince", "America/Port-au-Prince"),
        ("Africa / Nairobi", "Africa/Nairobi"),
    ],
)
def test_a_zone_is_found_by_its_city(read, written, zone):
    assert read(f"timezone = {written}").time_zone == zone


@pytest.mark.parametrize(
    "line",
    [
        *("time_zone = GMT+3", "time_zone = Etc/GMT+3", "time_zone = ../../etc/passwd"),
        *("time_zone = East", "time_zone = West", "time_zone = Central", "time_zone = UTC-3"),
        *("set_clock = 01/03/2027 09:30", "set_clock = 2027-02-30 09:30"),
        *("set_clock = 2027-03-01 9:30 pm", "set_clock = 2027-03-01"),
        *("language = pt", "microphone_level = 70"),
    ],
)
def test_a_bad_line_is_named_and_the_others_count(read, line):
    system = read(f"microphone_level = 30%\n{line}")
    assert (system.time_zone, system.set_clock, system.microphone_level) == (None, None, 30)
    assert [fault[:7] for fault in system.faults] == ["Line 2:"]


@given(st.sampled_from(["set_clock=", "microphone_level=", ""]), st.text(max_size=30))
def test_any_text_gives_settings_and_faults_that_fit_the_display(read, name, text):
    system = read(name + text)
    assert 0 <= system.microphone_level <= 100
    for fault in system.faults:
        assert " ".join(notices.notice("", fault).own_words).strip() == fault


def test_each_time_is_set_once_in_its_zone(tmp_path):
    written = []
    screen = set_clock(NAIROBI, tmp_path, BUILT, written.append)
    switched_on = datetime(2027, 3, 1, 6, 30, tzinfo=UTC).timestamp()
    assert written == [pytest.approx(switched_on + time.monotonic(), abs=30)]
    assert " ".join(screen.own_words).endswith("Nairobi (+0300). No battery clock.")
    assert set_clock(NAIROBI, tmp_path, BUILT, written.append) is None
    assert len(written) == 1
    later = SystemFile("Africa/Nairobi", MORNING.replace(minute=40))
    assert "battery" not in set_clock(later, tmp_path, BUILT, lambda _: True).detail


@pytest.mark.parametrize(
    ("system", "state", "words"),
    [
        (SystemFile(None, MORNING), ".", "time_zone"),
        (SystemFile("UTC", MORNING.replace(year=2020)), ".", "in the past"),
        (SystemFile("UTC", datetime.fromtimestamp(LATEST, UTC)), ".", "too far ahead"),
        (NAIROBI, "file/system", "cannot be written"),
    ],
)
def test_a_time_that_may_be_wrong_is_not_set(tmp_path, system, state, words):
    (tmp_path / "file").touch()
    screen = set_clock(system, tmp_path / state, BUILT, lambda _: pytest.fail("it was set"))
    assert screen.own_words[0] == "CLOCK NOT SET" and words in screen.detail


def test_the_display_is_found_among_other_ports(tmp_path, monkeypatch):
    def impatient(spec, timeout_s=0.5):
        return probe_display(spec, timeout_s)

    monkeypatch.setattr("stetho_image.displays.probe_display", impatient)
    absent = tmp_path / "serial0"
    with Peer(answer=False) as modem, Peer() as arduino:
        assert find_display([modem.port, arduino.port], absent) == arduino.port
    assert find_display([], absent) == ANY_USB_PORT
    wire = Pty()
    panel = emulate(wire)
    try:
        assert find_display([], wire.path) == f"nextion:{wire.path}"
    finally:
        panel.close()


def test_a_long_microphone_name_does_not_push_the_cause_off_the_display():
    silence = np.zeros((8000, 1), np.float32)
    (finding,) = judge(RawSound("USB PnP Sound Device: Audio (hw:1,0)", 8000, silence, 0))
    assert "silence" in " ".join(notices.notice("", finding.detail).own_words)


def test_the_first_failure_and_a_refused_upgrade_reach_the_display(tmp_path, monkeypatch):
    monkeypatch.setattr(notices, "_WAKING_S", 0.3)
    monkeypatch.setattr(notices, "PAGE_S", 0)
    (tmp_path / "refused").write_text("damaged a.upgrade\nfailed b.upgrade\n")
    with Peer() as peer:
        settings = Settings(input="heart.wav", display=peer.port, log_dir=tmp_path / "refused/log")
        screens = [notices.refused_upgrade(tmp_path), first_failure(settings)]
        notices.show(screens, settings)
        assert (
            peer.wait_for("settings_fault", text="UPGRADE NOT USED\nIts file is").signal == "fault"
        )
        peer.wait_for("storage_fault", text="CARD FAULT\nCannot write")
    assert first_failure(Settings(input="heart.wav", log_dir=tmp_path)) is None


def test_the_notes_keep_the_firmware_and_each_recent_kernel_warning_once():
    log = [
        "<6>[    0.8] raspberrypi-firmware: Attached to firmware from 2024-04-17T17:26:07",
        *(f"<4>[    1.0] early warning {number}" for number in range(100)),
        "<30>[    2.7] systemd[1]: Hostname set to <stetho>.",
        *["<3>[   12.5] usb 1-1: device descriptor read/64, error -71"] * 3,
        "<2>[   14.0] hwmon hwmon0: Undervoltage detected!",
    ]
    notes = list(kernel_notes("\n".join(log)))
    assert len(notes) == 41
    assert [notes[0], *notes[-3:]] == [
        "Firmware: 2024-04-17",
        "Kernel: early warning 99",
        "Kernel: usb 1-1: device descriptor read/64, error -71",
        "Kernel: hwmon hwmon0: Undervoltage detected!",
    ]
