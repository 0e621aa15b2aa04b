"""One card's life on an emulated Raspberry Pi 3, in order. See script/check-image.

Each check also runs alone, on a new card. Leaving a `with Pi` block is a power cut, which loses
all that the kernel has not written. A real card can also garble what it had already accepted.
"""

import csv
import os
import random
import re
import shutil
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from nextion_tools.emu.transport import Pty

import stetho_models
from image.emulated_pi import QUIET_ROOM, Card, Pi, find_image, released_image, run
from image.releases import RELEASE
from image.upgrade_files import seal
from needs import need_program
from support.panel import emulate

HEARTS = {"refer": "40840_PV", "no_finding": "43852_PV"}  # CirCor: a loud murmur, and none
BOARDS = ("zero-2-w", "3-a-plus", "3-b", "3-b-plus")
TREES = (*(f"bcm2837-rpi-{board}.dtb" for board in BOARDS), "bcm2711-rpi-4-b.dtb")
RESULTS = ("refer", "no_finding", "retry")
FIRST_START_CUTS = ("mounting", "partition grown", "file system growing")
LATER_CUTS = (
    *("result", "booting", "result", "writing", "booting", "starting", "result", "booting"),
    *("listening", "booting", "result", "writing", "starting", "booting", "result", "booting"),
    "result",
)
# The loopback card has no such controls, so it is given those of a common USB adapter.
CONTROLS = """state.Loopback {
control.101 { iface MIXER name 'Auto Gain Control' value true
    comment { access 'read write user' type BOOLEAN count 1 } }
control.102 { iface MIXER name 'Mic Capture Volume' value 16
    comment { access 'read write user' type INTEGER count 1 range '0 - 16' } }
}"""
REFUSES_THE_LOG = """
from stetho.errors import StethoError
def refuse(*arguments): raise StethoError("this version cannot open the log.")
Log.__init__ = refuse
"""


@pytest.fixture(scope="module")
def image():
    need_program("qemu-system-aarch64", "qemu-system-arm")
    return find_image(os.environ["STETHO_IMAGE"])


@pytest.fixture(scope="module")
def upgrade(image):
    return image.with_name(image.name.partition(".img")[0] + ".upgrade")


def hands_free_card(image, data, folder):
    card = Card(image, folder)
    card.add_settings('mode = "hands_free"')
    for verdict, name in HEARTS.items():
        card.add_recording(verdict, data / f"as-published/circor/training_data/{name}.wav")
    return card


@pytest.fixture(scope="module")
def card(image, data, tmp_path_factory):
    card = hands_free_card(image, data, tmp_path_factory.mktemp("pi"))
    card.add_settings('model_dir = "model"')
    card.copy(Path(stetho_models.__file__).with_name("shipped"), "model")
    return card


@pytest.fixture(scope="module")
def shown():
    """The verdict that the display gave with each code."""
    return {}


def note_results(pi, shown):
    for screen in pi.display.screens:
        if screen.message in RESULTS and (code := re.fullmatch(r"Code (\S+)", screen.lines[1])):
            assert shown.setdefault(code[1], screen.message) == screen.message
        assert "NOT SAVED" not in screen.lines


def screen_a_patient(pi, shown, verdict):
    pi.wait_for_screen("ready")
    pi.play(verdict)
    assert pi.wait_for_screen(*RESULTS, text="Code", pause_s=0.005).message == verdict
    note_results(pi, shown)


def export(pi, stick):
    """From the buttons, at a result. Gives the rows of recordings.csv, as a laptop reads them."""
    pi.shell("until grep -q stetho-usb /proc/mounts; do sleep 1; done")
    seen = len(pi.display.screens)
    pi.display.press("B long")
    ends = ("export_done", "export_failed", "export_no_stick", "export_stick_full")
    assert pi.wait_for_screen(*ends, since=seen).message == "export_done"
    text = run("mtype", "-i", stick, "::stetho/*/recordings.csv", encoding="utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


def read_report(stick):
    return run("mtype", "-i", stick, "::stetho/*/device-report-*.txt")


def new_stick(path):
    run("mkfs.vfat", "-F32", "-C", path, 256 * 1024)
    return path


def assert_holds_every_result(rows, shown):
    assert shown
    found = {row["code"]: (row["verdict"], row["audio"]) for row in rows}
    assert len(found) == len(rows)
    assert {code: found.get(code) for code in shown} == {
        code: (verdict, "whole") for code, verdict in shown.items()
    }


def system_in_use(pi):
    return pi.shell("losetup --noheadings --output BACK-FILE").rpartition("/")[2] or "factory"


def wait_until_accepted(pi):
    """The device is ready only after its trial."""
    pi.wait_for_screen("starting", text="Upgrading")
    pi.wait_for_screen("ready")
    pi.shell("ls /data/system/*.accepted && [ ! -e /var/lib/stetho/trial-copy ]")


@pytest.mark.parametrize("tree", TREES)
def test_unbooted_files_give_each_board_a_usb_host_and_the_pl011(card, tree, tmp_path):
    path = card.take(tree, tmp_path)

    def read(node, name):
        return run("fdtget", path, f"/soc/{node}", name).split()

    pins = "gpio@7e200000/uart0-gpio14"
    assert read("serial@7e201000", "pinctrl-0") == read(pins, "phandle")
    functions = dict(zip(read(pins, "brcm,pins"), read(pins, "brcm,function"), strict=True))
    assert functions == {"14": "4", "15": "4", "32": "0", "33": "0"}  # ALT0, and inputs
    assert read("serial@7e201000", "status") == ["okay"]
    assert read("serial@7e215040", "status") == ["disabled"]
    if "rpi-4" not in tree:  # its sockets have a controller of their own
        assert read("usb@7e980000", "dr_mode") == ["host"]


def test_unbooted_files_hold_firmware_for_current_boards(card, tmp_path):
    """The 3 A+ that has been sold since 2023 starts with the firmware of May 2023."""
    for name in ("start.elf", "start4.elf"):
        date = re.search(
            rb"VC_BUILD_ID_TIME: (\w+ +\d+ \d{4})", card.take(name, tmp_path).read_bytes()
        )
        assert datetime.strptime(date[1].decode(), "%b %d %Y") >= datetime(2023, 5, 9)


def test_unbooted_files_name_no_folder_of_the_builder(upgrade, tmp_path, pytestconfig):
    run("unsquashfs", "-d", tmp_path / "root", upgrade)
    traces = ("-e", "stetho/image/", "-e", f"{pytestconfig.rootpath}/device")
    found = subprocess.run(["grep", "-rlF", *traces, tmp_path / "root"], capture_output=True)
    assert (found.returncode, found.stdout) == (1, b"")


@pytest.mark.parametrize("moment", FIRST_START_CUTS)
def test_the_power_fails_in_the_first_start(card, moment):
    def table():
        with card.path.open("rb") as file:
            return file.read(512)

    before = table()
    with Pi(card, "loglevel=7") as pi:
        if moment == "mounting":
            pi.wait_for_console(rb"EXT4-fs \S+ mounted")
        elif moment == "partition grown":
            pi.wait_until(lambda: table() != before, "new partition table", pause_s=0.001)
        else:
            pi.wait_for_console(rb"resizing filesystem")
            pi.wait_for_write()


def test_it_sets_itself_up_from_the_files_and_shows_a_silent_microphone(card, shown):
    zone = ZoneInfo("Asia/Kathmandu")
    morning = (datetime.now(zone) + timedelta(days=2)).replace(hour=9, minute=30, second=0)
    text = f"time_zone = kathmandu\r\nset_clock = {morning:%F %R}\r\nmicrophone_level = 25\r\n"
    card.write("system.txt", text.encode("utf-16"))
    card.write("controls.state", CONTROLS.encode())
    card.add_sound("room", 0 * QUIET_ROOM)
    with Pi(card) as pi:
        pi.wait_for_screen("starting", text=f"Clock set {morning:%F}")
        pi.wait_for_screen("microphone_fault", text="silence")
        screen_a_patient(pi, shown, "refer")
        seconds, offset = pi.shell("date '+%s %z'").split()
        assert (0 < int(seconds) - morning.timestamp() < 600, offset) == (True, "+0545")
        assert "values=off" in pi.shell("amixer cget name='Auto Gain Control'")
        assert ": values=4\n" in pi.shell("amixer cget name='Mic Capture Volume'") + "\n"
        assert int(pi.shell("df --output=size -B1 /data").split()[1]) > 0.9 * (
            card.SIZE - card.partitions()[2][0]
        )
        assert_is_locked_down(pi)
        assert pi.shell("readlink /dev/serial0") == "ttyAMA0"
        pi.shell("hwclock --version")  # QEMU has no battery clock for it to set
        pi.shell("modprobe --all cdc-acm ch341 cp210x xhci-pci reset-raspberrypi exfat uas")
        pi.plug_in_sound_adapter()
        pi.shell("until grep -q 'card 1' /run/stetho/alsa.conf; do sleep 0.5; done")
        assert "QEMU USB Audio" in pi.shell("amixer info")
    card.delete("controls.state")
    card.add_sound("room", QUIET_ROOM)


def assert_is_locked_down(pi):
    writable = pi.shell("findmnt --list --noheadings --output TARGET,SOURCE --options rw")
    on_card = {line.split()[0] for line in writable.splitlines() if " /dev/" in line}
    assert on_card == {"/data", "/var/lib/stetho"}
    assert pi.shell("tail -qn +2 /proc/swaps /proc/net/tcp* /proc/net/udp /proc/net/udp6") == ""
    assert pi.shell("ls /sys/class/net") == "lo"
    assert pi.shell("ls /sys/class | grep -E 'drm|bluetooth|ieee80211' || true") == ""
    assert all(line.split(":")[1][0] in "!*" for line in pi.shell("cat /etc/shadow").split("\n"))
    running = pi.shell("systemctl list-units --type service --state running --plain -q | cat")
    assert {line.split(".")[0] for line in running.splitlines()} == {
        *("stetho", "systemd-journald", "systemd-udevd")
    }
    assert pi.shell("systemctl --failed --plain -q | cat") == ""
    assert pi.shell("test -c /dev/watchdog0 && systemctl show -P RuntimeWatchdogUSec") == "15s"


@pytest.mark.parametrize(("number", "moment"), list(enumerate(LATER_CUTS)))
def test_the_power_fails_later(card, shown, number, moment):
    with Pi(card) as pi:
        if moment == "booting":  # from the journal's replay to the start-up checks
            count = random.Random(number).uniform(0.8e9, 4e9)
            pi.wait_until(lambda: pi.instructions() > count, "progress")
        elif moment == "starting":  # while the log is being recovered
            pi.shell("until systemctl is-active stetho | grep -q ^activ; do sleep 0.2; done")
            pi.wait_for_write()
        elif moment == "result":
            screen_a_patient(pi, shown, "no_finding" if number % 4 else "refer")
        else:
            pi.wait_for_screen("ready")
            pi.play("refer")
            pi.wait_for_screen("listening")
            if moment == "writing":
                pi.wait_for_write()
    note_results(pi, shown)
    assert not [screen for screen in pi.display.screens if screen.signal == "fault"]


def test_a_stick_gets_every_result_and_installs_nothing_and_it_switches_off(
    card, shown, upgrade, tmp_path
):
    stick = new_stick(tmp_path / "stick.img")
    run("mcopy", "-i", stick, upgrade, "::")
    with Pi(card) as pi:
        pi.plug_in(stick)  # it is in from power-on
        screen_a_patient(pi, shown, "no_finding")
        rows = export(pi, stick)
        assert system_in_use(pi) == "factory"
        assert "upgrade" not in pi.shell("ls /data/system")
        assert "noexec" in pi.shell("grep stetho-usb /proc/mounts")
        # What the service does for its Off button.
        pi.shell("(sleep 1; setpriv --reuid stetho touch /run/stetho-service/power-off) &")
        pi.wait_for_console(b"reboot: Power down")
    assert_holds_every_result(rows, shown)
    assert {row["time_trusted"] for row in rows} == {"false"}  # QEMU has no battery clock
    assert not [screen for screen in pi.display.screens if "Clock set" in screen.lines]
    report = read_report(stick)
    assert "QEMU USB SERIAL" in report and not any(code in report for code in shown)
    data = f"{card.path}?offset={card.partitions()[2][0]}"
    assert "needs_recovery" not in run("dumpe2fs", "-h", data)
    run("e2fsck", "-fn", data)


def test_with_no_display_a_stick_gets_the_report_and_any_crash(card, tmp_path):
    stick = new_stick(tmp_path / "stick.img")
    with Pi(card, usb_display=False) as pi:
        pi.plug_in(stick)
        pi.shell(
            "until ls /run/stetho-usb/*/stetho/*/device-report-*.txt; do sleep 2; done; sleep 1"
        )
        pi.shell("systemctl kill --signal SEGV --kill-whom main stetho")
        pi.shell("until [ -s /run/stetho-usb/*/stetho-crash.txt ]; do sleep 0.2; done; sleep 0.5")
    report = read_report(stick)
    print(report)
    for words in (
        *("Raspberry Pi 3 Model B", "Card image: stetho-", "Debian GNU/Linux 13", "Temperature"),
        *("QEMU USB HARDDRIVE", "Loopback", "Processor: ", "Display: none answered", "Firmware: "),
        "No under-voltage",  # so the driver has loaded, and the service can read it
    ):
        assert words in report
    assert "status=11/SEGV" in run("mtype", "-i", stick, "::stetho-crash.txt")


def test_a_nextion_is_found_on_the_header(card):
    wire = Pty()
    with closing(emulate(wire)) as panel, Pi(card, usb_display=False, header=wire.path) as pi:
        # The search for a panel only clears it, and a screen is made of filled rectangles.
        pi.wait_until(lambda: any(step.startswith("fill") for step in panel.drawn[:]), "screen")
        assert pi.shell("cat /run/stetho/display") == "nextion:/dev/serial0"


def test_an_upgrade_is_tried_and_accepted(card, shown, upgrade):
    card.copy(upgrade, upgrade.name)
    with Pi(card) as pi:
        wait_until_accepted(pi)
        screen_a_patient(pi, shown, "no_finding")  # hands-free, so the settings were kept
        assert system_in_use(pi) == upgrade.name


def test_upgrades_that_crash_or_cannot_open_the_model_or_the_log_fall_back(
    card, shown, upgrade, tmp_path
):
    before = upgrade.name if card.holds(upgrade.name) else "factory"
    root = tmp_path / "root"
    run("unsquashfs", "-d", root, upgrade)
    (store,) = root.glob("usr/local/lib/*/*/stetho/store")
    shutil.rmtree(store / "__pycache__")
    with (store / "log.py").open("a") as module:
        module.write(REFUSES_THE_LOG)
    card.copy(make_upgrade(root, tmp_path / "c", days=1), "logless.upgrade")
    for module in root.glob("usr/local/lib/*/*/stetho/classify/**/model.*"):
        module.unlink()
    card.copy(make_upgrade(root, tmp_path / "a", days=2), "broken.upgrade")
    for folder in ("usr/local", "usr/share", "usr/bin", "usr/sbin", "usr/lib"):
        shutil.rmtree(root / folder)
    (root / "usr/lib/modules").mkdir(parents=True)
    card.copy(make_upgrade(root, tmp_path / "b", days=3), "crashing.upgrade")
    for last_words in (b"Kernel panic",) * 3 + (b"reboot: Restarting",) * 2:
        with Pi(card) as pi:
            pi.wait_for_console(last_words)
            pi.wait_for_reset()
        assert "ready" not in [screen.message for screen in pi.display.screens]
    stick = new_stick(tmp_path / "stick.img")
    with Pi(card) as pi:
        pi.wait_for_screen("settings_fault", text="UPGRADE NOT USED")
        pi.plug_in(stick)
        screen_a_patient(pi, shown, "no_finding")
        assert_holds_every_result(export(pi, stick), shown)
        assert system_in_use(pi) == before
        assert len(pi.shell("ls /data/system/*.rejected").split()) == 2
    print(f"{len(shown)} results were shown, and all were found.")
    for name in ("logless", "broken", "crashing"):
        card.delete(f"{name}.upgrade")


def make_upgrade(root, path, days):
    run("mksquashfs", root, path, "-comp", "zstd", "-Xcompression-level", 1)
    return seal(path, f"{datetime.now(UTC) + timedelta(days=days):%Y%m%d%H%M%S}")


def test_without_its_data_partition_it_screens_and_says_not_saved(card):
    start, size = card.partitions()[2]
    run("fallocate", "--punch-hole", "--offset", start, "--length", size, card.path)
    with Pi(card) as pi:
        pi.wait_for_screen("storage_fault", text="CARD FAULT")
        pi.wait_for_screen("ready")
        pi.play("refer")
        pi.wait_for_screen("refer", text="NOT SAVED")
        assert system_in_use(pi) == "factory"


def test_a_released_card_keeps_its_log_through_a_failed_trial_and_a_good_one(
    upgrade, data, tmp_path
):
    card, shown = hands_free_card(released_image(RELEASE), data, tmp_path), {}
    card.write("system.txt", b"time_zone = Calcutta")  # a name that Debian 13 has set apart
    with Pi(card) as pi:
        screen_a_patient(pi, shown, "refer")
    card.copy(upgrade, "first.upgrade")
    with Pi(card) as pi:
        pi.shell(  # in one line, so that a busy computer cannot let the trial end first
            "until systemctl -q is-active stetho; do sleep 1; done; systemctl kill -s KILL stetho"
        )
        pi.wait_for_console(b"reboot: Restarting")
    with Pi(card) as pi:
        pi.wait_for_screen("settings_fault", text="UPGRADE NOT USED")
        screen_a_patient(pi, shown, "refer")
    card.copy(upgrade, upgrade.name)
    stick = new_stick(tmp_path / "stick.img")
    with Pi(card) as pi:
        pi.plug_in(stick)
        wait_until_accepted(pi)
        screen_a_patient(pi, shown, "no_finding")
        assert system_in_use(pi) == upgrade.name
        assert pi.shell("date +%z; readlink /dev/serial0").split() == ["+0530", "ttyS1"]
        rows = export(pi, stick)
    assert len(shown) == 3
    assert_holds_every_result(rows, shown)
    assert "no driver for the voltage sensor" in read_report(stick)
