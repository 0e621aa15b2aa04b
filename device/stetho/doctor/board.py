"""Traps of Raspberry Pi OS's defaults: the serial port, the clock, the time zone and swap."""

import os
from collections.abc import Iterator

from stetho.config import Settings
from stetho.doctor import system
from stetho.doctor.finding import Finding

_UNCHOSEN_ZONES = ("Europe/London", "Etc/UTC")  # what Raspberry Pi OS and Debian start with


def check_board(settings: Settings) -> Iterator[Finding]:
    model = system.read("sys/firmware/devicetree/base/model")
    if not model.startswith("Raspberry Pi"):
        yield Finding("skipped", "This is not a Raspberry Pi.")
        return
    findings = [*_serial_port(settings), *_hidden_clock(), *_time_zone(), *_swap()]
    yield from findings or [Finding("ok", f"{model}.")]


def _serial_port(settings: Settings) -> Iterator[Finding]:
    if settings.display.endswith("/dev/serial0") and _link("dev/serial0").endswith("ttyAMA10"):
        yield Finding(
            "warning",
            "On a Pi 5, /dev/serial0 is the debug connector, not pins 8 and 10.",
            "Add dtparam=uart0=on to config.txt, restart, and use /dev/ttyAMA0 as the port.",
        )


def _hidden_clock() -> Iterator[Finding]:
    first, second = (system.read(f"sys/class/rtc/rtc{number}/name") for number in (0, 1))
    if first.startswith("rpi-rtc") and second:
        yield Finding(
            "warning",
            "The time is taken from the Pi 5's own clock, and the added clock is not used.",
            "Add dtparam=rtc=off to config.txt, restart, and set the clock again.",
        )


def _time_zone() -> Iterator[Finding]:
    zone = _link("etc/localtime").rpartition("zoneinfo/")[2]
    if not zone or zone in _UNCHOSEN_ZONES:
        yield Finding(
            "warning",
            f"The time zone is still {zone or 'not set'}, so a local time would be hours off.",
            "Unless that is right, run: sudo timedatectl set-timezone REGION/CITY. "
            "Then set the clock again.",
        )


def _swap() -> Iterator[Finding]:
    places = [line.split()[0] for line in system.read("proc/swaps").splitlines()[1:]]
    on_card = [place for place in places if not place.startswith("/dev/zram")]
    # rpi-swap lists only its zram device, and writes that back to a file.
    if backing := system.read("sys/block/zram0/backing_dev").removeprefix("none"):
        on_card.append(backing)
    if on_card:
        yield Finding(
            "warning",
            f"Memory is swapped to {on_card[0]}. That wears the card, or fills a read-only root.",
            "Run the installer again, which turns it off, and restart.",
        )


def _link(path: str) -> str:
    """One step only: Etc/UTC and UTC are one file, but only the first is a default."""
    try:
        return os.fspath((system.ROOT / path).readlink())
    except OSError:
        return ""
