"""A card image in QEMU's Raspberry Pi 3, with a USB display and a stand-in microphone.

The image is not changed. The kernel's command line starts a script from the FAT partition, which
plays sound into ALSA's loopback card and runs commands from the mini UART, which is turned on in
QEMU's copy of the device tree. The guest's clock advances a nanosecond for each instruction, so a
slow or busy computer does not make it lose sound.
"""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
import soxr

from image.releases import unpack_release
from stetho.doctor.system import processor_s
from support.peer import Peer

PATIENCE_S = 3600
PROCESSOR_PATIENCE_S = 300  # of QEMU's own time, which a busy computer does not shorten
RATE = 48000
QUIET_ROOM = np.random.default_rng(0).normal(0, 0.0005, 2 * RATE)
TREE = "bcm2837-rpi-3-b.dtb"
ARGUMENTS = (
    "console=ttyS1",
    "loglevel=3",  # errors about hardware that QEMU lacks would mix with the commands' output
    "systemd.watchdog_device=/dev/absent",  # QEMU's watchdog resets the board as soon as it is set
    "panic=-1",  # the card's 5 s of spinning would take minutes here
    "systemd.unit=multi-user.target",
    'systemd.run="/bin/sh /boot/firmware/rig.sh"',
    "systemd.wants=kernel-command-line.service",
)
# Between hearts the microphone hears a quiet room. Writing a name to /run/play plays it once.
RIG = r"""
cd /boot/firmware
modprobe snd-aloop pcm_substreams=1
export HOME=/run
echo 'pcm.air { type plug; slave { pcm "hw:Loopback,1"; format S32_LE; channels 2; rate 48000 } }' \
    >/run/.asoundrc
[ ! -e controls.state ] || alsactl --file controls.state restore
while :; do
    sound=room
    if [ -e /run/play ]; then read -r sound </run/play; rm /run/play; fi
    cat "$sound.raw"
done | aplay -q -D air -t raw -f S16_LE -r 48000 &
exec </dev/ttyS1 >/dev/ttyS1 2>&1
stty -echo
echo RIG IS UP
while read -r command; do sh -c "$command" </dev/null; echo "RIG DID IT: $?"; done
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


class Card:
    """What Raspberry Pi Imager makes of the image, and what a laptop can do with it."""

    SIZE = 2 << 30

    def __init__(self, image, folder):
        self.folder, self.path = folder, folder / "card.img"
        if image.suffix == ".xz":
            with self.path.open("wb") as card:
                subprocess.run(["xz", "--decompress", "--stdout", image], stdout=card, check=True)
        else:
            run("cp", "--sparse=always", image, self.path)
        os.truncate(self.path, self.SIZE)
        self._fat = f"{self.path}@@{self.partitions()[0][0]}"
        for name in ("vmlinuz", "initramfs", TREE, "cmdline.txt"):
            self.take(name, folder)
        run("fdtput", "--type", "s", folder / TREE, "/soc/serial@7e215040", "status", "okay")
        self.write("rig.sh", RIG.encode())
        self.add_sound("room", QUIET_ROOM)

    def partitions(self):
        """The start and the size of each, in bytes."""
        table = json.loads(run("sfdisk", "--json", self.path))["partitiontable"]["partitions"]
        return [(part["start"] * 512, part["size"] * 512) for part in table]

    def holds(self, name):
        return f"::/{name}" in run("mdir", "-b", "-i", self._fat, "::").splitlines()

    def read(self, name):
        return run("mtype", "-i", self._fat, f"::{name}")

    def write(self, name, data):
        (self.folder / "copied").write_bytes(data)
        self.copy(self.folder / "copied", name)

    def copy(self, source, name):
        run("mcopy", "-s", "-o", "-i", self._fat, source, f"::{name}")

    def take(self, name, folder):
        run("mcopy", "-o", "-i", self._fat, f"::{name}", folder)
        return folder / name

    def add_settings(self, lines):
        self.write("stetho.toml", f"{self.read('stetho.toml')}\n{lines}\n".encode())

    def delete(self, name):
        run("mdel", "-i", self._fat, f"::{name}")

    def add_sound(self, name, sound):
        self.write(f"{name}.raw", (sound * 32767).astype("<i2").tobytes())

    def add_recording(self, name, path):
        sound = soxr.resample(*soundfile.read(path), RATE)
        self.add_sound(name, 0.5 * sound / np.abs(sound).max())


class Pi:
    """Switched on when it is made. Leaving the `with` block pulls the power.

    `header` is the port of whatever is wired to pins 8 and 10.
    """

    def __init__(self, card, *kernel_arguments, usb_display=True, header=None):
        folder, self._card = card.folder, card.path
        self.display = Peer()
        self._transcript = (folder / "console.txt").open("ab", buffering=0)
        self._console, console = socket.socketpair()
        self._monitor, monitor = socket.socketpair()
        self._heard, self._read_to = b"", 0
        self._rig_is_up = False
        own = (folder / "cmdline.txt").read_text().strip()
        arguments = " ".join([own, *ARGUMENTS, *kernel_arguments])
        hardware = (
            "-M raspi3b -icount shift=0 -nic none -display none -no-reboot -audiodev none,id=air "
            f"-kernel vmlinuz -initrd initramfs -dtb {TREE} -drive if=sd,format=raw,file=card.img "
            f"-serial {header or 'null'} "
            f"-chardev socket,id=console,fd={console.fileno()} -serial chardev:console "
            f"-chardev socket,id=monitor,fd={monitor.fileno()} -mon monitor,mode=control"
        )
        if usb_display:
            hardware += f" -chardev serial,id=lcd,path={self.display.port}"
            hardware += " -device usb-serial,chardev=lcd,always-plugged=on"
        self._qemu = subprocess.Popen(
            ["qemu-system-aarch64", *hardware.split(), "-append", arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            pass_fds=(console.fileno(), monitor.fileno()),
        )
        console.close()
        monitor.close()
        # QEMU stops, monitor and all, whenever its console goes unread.
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._replies = self._monitor.makefile()
        self._ask("qmp_capabilities")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._qemu.kill()
        self._qemu.wait()
        self._listener.join()
        self.display.close()
        for stream in (self._transcript, self._replies, self._console, self._monitor):
            stream.close()

    def instructions(self):
        """Executed since power-on, by all four cores."""
        return self._ask("query-replay")["icount"]

    def wait_until(self, condition, what, pause_s=0.05):
        give_up_at = time.monotonic() + PATIENCE_S
        most_work = processor_s(self._qemu.pid) + PROCESSOR_PATIENCE_S
        while not (found := condition()):
            in_time = time.monotonic() < give_up_at and processor_s(self._qemu.pid) < most_work
            waiting = in_time and self._listener.is_alive()
            time.sleep(pause_s)
            assert waiting or condition(), (
                f"no {what}: {self.display.screens[-8:]} {self._heard[-2000:]}"
            )
        return found

    def wait_for_screen(self, *messages, text="", since=0, pause_s=0.05):
        def find():
            for shown in self.display.screens[since:]:
                if shown.message in messages and text in " ".join(shown.lines):
                    return shown
            return None

        return self.wait_until(find, f"screen {messages} {text}", pause_s)

    def wait_for_write(self):
        before = self._card.stat().st_mtime_ns
        self.wait_until(lambda: self._card.stat().st_mtime_ns != before, "write", pause_s=0.002)

    def wait_for_reset(self):
        self.wait_until(lambda: not self._listener.is_alive(), "reset")

    def shell(self, command):
        """Run one line as root, and return what it printed."""
        if not self._rig_is_up:
            self._rig_is_up = bool(self.wait_for_console(rb"RIG IS UP\r\n"))
        self._console.sendall(command.encode() + b"\n")
        said, status = self.wait_for_console(rb"(?s)\A(.*?)RIG DID IT: (\d+)\r\n").groups()
        assert status == b"0", said
        return said.decode().replace("\r", "").strip()

    def play(self, name):
        self.shell(f"echo {name} >/run/next && mv /run/next /run/play")

    def plug_in(self, stick):
        file = {"driver": "file", "filename": str(stick)}
        self._ask("blockdev-add", {"node-name": "stick", "driver": "raw", "file": file})
        self._ask("device_add", {"driver": "usb-storage", "drive": "stick"})

    def plug_in_sound_adapter(self):
        """QEMU's has an output only."""
        self._ask("device_add", {"driver": "usb-audio", "audiodev": "air"})

    def wait_for_console(self, pattern):
        found = self.wait_until(lambda: re.search(pattern, self._heard[self._read_to :]), pattern)
        self._read_to += found.end()
        return found

    def _listen(self):
        with suppress(ConnectionResetError):
            while data := self._console.recv(1 << 16):
                self._transcript.write(data)
                self._heard += data

    def _ask(self, command, arguments=None):
        self._monitor.sendall(
            json.dumps({"execute": command, "arguments": arguments or {}}).encode()
        )
        for line in self._replies:
            reply = json.loads(line)
            assert "error" not in reply, reply
            if "return" in reply:
                return reply["return"]
        raise AssertionError("QEMU has ended")


def find_image(folder):
    """The newest image that script/image wrote there."""
    images = sorted(Path(folder).glob("stetho-*.img*"), key=lambda path: path.stat().st_mtime)
    assert images, f"there is no image in {folder}. Build one: script/image {folder}"
    return images[-1].resolve()


def released_image(commit):
    """The image of an earlier release, built once by that release's own script."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / f"stetho/released-{commit}"
    if not any(folder.glob("stetho-*.img")):
        with tempfile.TemporaryDirectory() as source:
            unpack_release(commit, Path(source))
            own = os.environ | {"XDG_CACHE_HOME": source, "PYTHON": sys.executable}
            run("bash", f"{source}/script/image", "--no-compress", folder, env=own)
    return find_image(folder)
