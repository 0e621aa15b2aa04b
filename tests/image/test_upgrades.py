"""The initramfs's choice of a system, on plain folders. whole_card.py boots it."""

import shutil
import subprocess
from pathlib import Path

import pytest

from image.upgrade_files import seal

UPGRADES = Path(__file__).parents[2] / "device/image/initramfs/upgrades"


class Device:
    def __init__(self, folder):
        self.boot, self.state, self.run = (folder / name for name in ("boot", "state", "run"))
        for path in (self.boot, self.state, self.run):
            path.mkdir()

    def add(self, name, built, **options):
        (self.boot / name).write_bytes(b"system of %d" % built)
        return seal(self.boot / name, built, **options)

    def call(self, *words):
        done = subprocess.run(["sh", UPGRADES, *words], capture_output=True, text=True, check=True)
        return done.stdout.strip()

    def start(self):
        shutil.rmtree(self.run)
        self.run.mkdir()
        name = Path(self.call("choose", self.boot, self.state, self.run) or "factory").name
        return f"{name} on trial" if (self.run / "trial").exists() else name

    @property
    def refused(self):
        return (self.run / "refused").read_text().splitlines()


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path)


@pytest.fixture
def upgraded(device):
    device.add("z-old.upgrade", 20270101000000)
    assert device.start() == "z-old.upgrade on trial"
    device.call("accept", device.run)
    return device


def test_a_new_card_starts_the_factory_system(device):
    (device.boot / "._macos.upgrade").write_text("resource fork")
    (device.boot / "folder.upgrade").mkdir()
    assert device.start() == "factory"
    assert not list(device.run.iterdir())


def test_an_accepted_upgrade_survives_any_number_of_power_cuts(upgraded):
    assert {upgraded.start() for _ in range(5)} == {"z-old.upgrade"}


@pytest.mark.parametrize(
    "name", ["a.upgrade", "stetho  (1) - Cópia.UPGRADE", "it's $x \\ *.upgrade"]
)
def test_the_newest_build_gets_three_tries_whatever_its_name(upgraded, name):
    upgraded.add(name, 20270201000000)
    assert [upgraded.start() for _ in range(4)] == [f"{name} on trial"] * 3 + ["z-old.upgrade"]


def test_a_rejected_upgrade_is_tried_again_only_under_a_new_name(upgraded):
    file = upgraded.add("new.upgrade", 20270201000000)
    upgraded.start()
    upgraded.call("reject", upgraded.run)
    assert (upgraded.run / "trial").exists()  # or a restarting service would open the log
    assert (upgraded.start(), upgraded.refused) == ("z-old.upgrade", ["failed new.upgrade"])
    file.rename(file.with_stem("again"))
    assert upgraded.start() == "again.upgrade on trial"


@pytest.mark.parametrize(
    "spoil", [lambda b: b"", lambda b: b[:-40], lambda b: b"X" + b[1:], lambda b: bytes(len(b))]
)
def test_a_bad_copy_is_passed_over_until_it_is_copied_again(upgraded, spoil):
    file = upgraded.add("new.upgrade", 20270201000000)
    whole = file.read_bytes()
    file.write_bytes(spoil(whole))
    assert (upgraded.start(), upgraded.refused) == ("z-old.upgrade", ["damaged new.upgrade"])
    file.write_bytes(whole)
    assert upgraded.start() == "new.upgrade on trial"


def test_a_later_format_is_refused(device):
    device.add("new.upgrade", 20270201000000, version=2)
    assert (device.start(), device.refused) == ("factory", ["newer new.upgrade"])


def test_no_trial_starts_that_could_not_be_counted(device):
    device.add("new.upgrade", 20270201000000)
    device.state.rmdir()
    assert (device.start(), device.refused) == ("factory", ["untried new.upgrade"])
