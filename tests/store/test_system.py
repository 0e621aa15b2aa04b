"""What can be checked of the installer and the image without a clean root or an emulator."""

import os
import re
import subprocess
from pathlib import Path

from needs import need_program
from support.pulse import Pulse

ROOT = Path(__file__).parents[2]
SYSTEM = ROOT / "device/system"


def test_systemd_accepts_the_units(tmp_path):
    analyze = need_program("systemd-analyze", "systemd")
    for unit in (ROOT / "device").rglob("stetho*"):
        if unit.suffix in (".service", ".path"):
            text = re.sub(r"=/usr/\S*stetho\S*", "=/bin/true", unit.read_text())
            (tmp_path / unit.name.replace("@", "@sda1")).write_text(text)
    units = list(tmp_path.iterdir())
    done = subprocess.run([analyze, "verify", *units], capture_output=True, text=True)
    assert (len(units), done.returncode) == (7, 0)
    assert "stetho" not in done.stdout + done.stderr  # a misspelt key is only a warning


def test_the_scripts_pass_shellcheck():
    names = ("install", "offline-bundle", "image", "check-image", "check-install", "arm-python")
    files = [
        path for path in (*SYSTEM.iterdir(), *ROOT.glob("device/image/**/*")) if path.is_file()
    ]
    scripts = [path for path in files if path.read_bytes().startswith(b"#!/bin/")]
    assert len(scripts) == 11
    scripts += [ROOT / "script" / name for name in names]
    subprocess.run([need_program("shellcheck", "shellcheck"), *scripts], check=True)


def test_a_usb_adapter_becomes_the_default_card_and_is_unmuted_and_levelled(tmp_path):
    need_program("amixer", "alsa-utils")
    with Pulse(tmp_path) as pulse:
        # PulseAudio's mixer stands in for every card's, and ALSA is given our hook.
        hook = (SYSTEM / "alsa.conf").read_text().replace("/run/stetho", str(tmp_path))
        (pulse.home / ".asoundrc").write_text(
            f"{hook}\nctl.!hw {{ @args [ CARD ] @args.CARD.type string type pulse }}\n"
            "ctl.usual.type { @func concat strings "
            "[ card { @func refer name defaults.ctl.card } ] }\n"
        )

        def run(*command):
            done = subprocess.run(command, env=os.environ | pulse.env, capture_output=True)
            return (done.stdout + done.stderr).decode()

        run("amixer", "-D", "hw:7", "sset", "Capture", "80%", "nocap")
        assert run("sh", SYSTEM / "set-up-sound", "7", tmp_path) == ""
        assert "[80%] [on]" in run("amixer", "-D", "hw:7", "sget", "Capture")
        (tmp_path / "microphone-level").write_text("25\n")
        run("sh", SYSTEM / "set-up-sound", "7", tmp_path)
        assert "[25%] [on]" in run("amixer", "-D", "hw:7", "sget", "Capture")
        # With no card to open, the number is read from the name of a plug-in that ALSA then misses.
        assert "ctl_card7" in run("amixer", "-D", "usual", "info")
