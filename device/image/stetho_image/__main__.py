"""stetho-start.service. It begins as root, and runs the checks as the service's user."""

import os
import pwd
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stetho.config import Settings, SettingsError, load_settings
from stetho.config.system_file import SystemFile, read_system_file, zone_file
from stetho.doctor.storage import accept_clock
from stetho_bridge import Message, Screen
from stetho_image import notices
from stetho_image.clock import set_both_clocks, set_clock
from stetho_image.displays import ANY_USB_PORT, find_display
from stetho_image.first_failure import first_failure
from stetho_image.notes import kernel_notes, read_kernel_log

RUN = Path("/run/stetho")
STATE = Path("/data/system")
USB_PORTS = Path(ANY_USB_PORT).parent
_USB_PATIENCE_S = 5.0  # a device behind two hubs takes a few seconds to appear


def main() -> None:
    system = read_system_file(Path("/boot/firmware/system.txt"))
    (RUN / "microphone-level").write_text(f"{system.microphone_level}\n")
    if system.time_zone and (zone := zone_file(system.time_zone)):
        (RUN / "localtime").symlink_to(zone)
    _wait_for_usb()
    for control in sorted(Path("/dev/snd").glob("controlC*")):
        card = control.name.removeprefix("controlC")
        subprocess.run(["/usr/local/lib/stetho/set-up-sound", card])
    settings = _settings_with_display()
    built = Path("/usr/lib/clock-epoch").stat().st_mtime
    clock = set_clock(system, STATE, built, set_both_clocks)

    with (RUN / "start-up.txt").open("a", encoding="utf-8", errors="replace") as notes:
        found = "none answered" if settings.display == ANY_USB_PORT else settings.display
        print(f"Display: {found}", *kernel_notes(read_kernel_log()), sep="\n", file=notes)
        _become("stetho")
        if clock and clock.message is Message.STARTING:
            with suppress(OSError):
                accept_clock(settings)  # it may have been ahead before
        screens = list(_screens(system, clock, settings))
        for screen in screens:
            print(f"{screen.own_words[0]}: {screen.detail}", file=notes)
    if screens:
        notices.show(screens, settings)


def _screens(system: SystemFile, clock: Screen | None, settings: Settings) -> Iterator[Screen]:
    if refusal := notices.refused_upgrade(RUN):
        yield refusal
    if system.faults:
        yield notices.notice("SYSTEM.TXT FAULT", system.faults[0], Message.SETTINGS_FAULT)
    yield from filter(None, (clock, first_failure(settings)))


def _wait_for_usb() -> None:
    give_up_at = time.monotonic() + _USB_PATIENCE_S
    while time.monotonic() < give_up_at:
        if USB_PORTS.exists() and any(Path("/dev/snd").glob("pcmC*c")):
            break
        time.sleep(0.2)
    subprocess.run(["udevadm", "settle", "--timeout=30"])


def _settings_with_display() -> Settings:
    try:
        settings = load_settings(Path("/etc/stetho.toml"))
    except SettingsError as error:
        settings = error.screen  # the service shows the fault, on the display found here
    if settings.display not in ("auto", ANY_USB_PORT):
        return settings
    display = find_display(sorted(USB_PORTS.glob("*")), Path("/dev/serial0"))
    (RUN / "display").write_text(display)
    return replace(settings, display=display)


def _become(name: str) -> None:
    user = pwd.getpwnam(name)
    os.initgroups(name, user.pw_gid)
    os.setgid(user.pw_gid)
    os.setuid(user.pw_uid)
    os.umask(0o007)


if __name__ == "__main__":
    if not Path("/etc/stetho-release").exists():
        sys.exit("This sets the clock and the sound cards, so it runs only on the card image.")
    main()
