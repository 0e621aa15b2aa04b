"""A private PulseAudio server that stands in for a USB microphone and for headphones.

with Pulse(tmp_path) as pulse:     # under pulse.env, PortAudio sees both
    pulse.play(path).wait()
"""

import ctypes.util
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from needs import need, need_program

MICROPHONE = "chestpiece"
HEADPHONES = "headphones"
_ALSA_FORMATS = {"s16le": "S16_LE", "s24le": "S24_3LE", "s32le": "S32_LE"}


class Pulse:
    def __init__(self, folder, rate=48000, sample_format="s16le", channels=2):
        need_program("pulseaudio", "pulseaudio")
        need_program("paplay", "pulseaudio-utils")
        need(ctypes.util.find_library("portaudio"), "needs: apt-get install libportaudio2")
        need(
            any(Path("/usr/lib").glob("*/alsa-lib/libasound_module_pcm_pulse.so")),
            "needs: apt-get install libasound2-plugins",
        )
        self.rate, self.sample_format, self.channels = rate, sample_format, channels
        self.home = Path(folder) / "pulse-home"
        self.home.mkdir(parents=True, exist_ok=True)
        self._sockets = Path(tempfile.mkdtemp(prefix="pulse"))  # a socket's path must be short
        self.env = {
            "HOME": str(self.home),
            "XDG_RUNTIME_DIR": str(self._sockets),
            "PULSE_SERVER": f"unix:{self._sockets}/native",
        }
        self.server = None
        self._clients = []

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()
        shutil.rmtree(self._sockets)

    def plug_in(self, devices_before=0):
        """Start the server. `devices_before` moves the microphone to another device number."""
        targets = {f"another{index}": "ears.monitor" for index in range(devices_before)}
        targets |= {MICROPHONE: "chest.monitor", HEADPHONES: "ears"}
        (self.home / ".asoundrc").write_text(
            "".join(f'pcm.{name} {{ type pulse device "{to}" }}\n' for name, to in targets.items())
        )
        # Without norewinds a null sink works 2 s ahead, and a sound loses its start.
        sink = f"rate={self.rate} channels={self.channels} format={self.sample_format} norewinds=1"
        modules = [
            f"module-null-sink sink_name=chest {sink}",
            f"module-null-sink sink_name=ears {sink}",
            f"module-native-protocol-unix socket={self._sockets}/native auth-anonymous=1",
        ]
        self.server = subprocess.Popen(
            ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
            + ["--enable-memfd=yes"]
            + [f"--load={module}" for module in modules],
            env=os.environ | self.env,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + 60
        while self.client("pactl", "set-default-source", "chest.monitor").wait():
            assert self.server.poll() is None, "PulseAudio did not start"
            assert time.monotonic() < deadline, "PulseAudio does not answer"
            time.sleep(0.05)

    def one_format_env(self):
        """Like `env`, but the devices refuse every format but the server's own."""
        compiler = need_program("cc", "gcc")
        need(
            Path("/usr/include/alsa/asoundlib.h").exists(), "needs: apt-get install libasound2-dev"
        )
        source, library = Path(__file__).with_name("one_format.c"), self.home / "one_format.so"
        subprocess.run(
            [compiler, "-shared", "-fPIC", source, "-o", library, "-lasound"], check=True
        )
        return self.env | {
            "LD_PRELOAD": str(library),
            "ONLY_RATE": str(self.rate),
            "ONLY_CHANNELS": str(self.channels),
            "ONLY_FORMAT": _ALSA_FORMATS[self.sample_format],
        }

    def unplug(self):
        for process in filter(None, [*self._clients, self.server]):
            process.kill()
            process.wait()
        self.server, self._clients = None, []
        (self._sockets / "native").unlink(missing_ok=True)

    def play(self, path):
        """Start playing a file into the microphone. Returns the player's process."""
        return self.client("paplay", "--device=chest", str(path))

    def client(self, *command, **options):
        process = subprocess.Popen(
            command, env=os.environ | self.env, stderr=subprocess.DEVNULL, **options
        )
        self._clients.append(process)
        return process
