#!/usr/bin/env python3
"""The live daemon's processor share, memory, delays, and time to recover from a fault.

It runs against a private PulseAudio server and a display on a pty.

.venv/bin/python script/measure/live_timing.py [cost] [latency] [faults] [headphones]
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from stetho.bench.live import measure_live
from stetho.classify.model import load_model
from stetho.pipeline import Pipeline
from stetho.store.reader import open_records
from support import hearts
from support.daemon import Daemon
from support.peer import Peer
from support.pulse import HEADPHONES, MICROPHONE, Pulse

PLACEMENTS = 50
INPUT = f"mic:{MICROPHONE}"


def talk(seconds: int) -> np.ndarray:
    """A room that never settles: bursts of noise, of any length and level, and no heart."""
    rng = np.random.default_rng(0)
    bursts = [
        rng.uniform(0, 25) * np.hanning(round(rng.uniform(0.08, 0.7) * hearts.RATE))
        for _ in range(13 * seconds)
    ]
    room = hearts.room(seconds, seed=1)
    return room * (1 + np.concatenate(bursts)[: len(room)])


def cost(folder: Path) -> None:
    parts = [part for n in range(4) for part in (hearts.heart(12, seed=n), hearts.room(3))]
    sound = hearts.write(folder / "patients.wav", *parts)
    with Pulse(folder) as pulse, Peer() as peer:
        pulse.play(hearts.write(folder / "room.wav", hearts.room(150)))
        pulse.env["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        talking = pulse.play(hearts.write(folder / "talk.wav", talk(60)))
        busy = measure_live(INPUT, peer.port, listening_s=0, launches=1, env=pulse.env)
        talking.kill()
        live = measure_live(
            INPUT,
            peer.port,
            listening_s=60,
            launches=5,
            play=lambda: pulse.play(sound),
            env=pulse.env,
        )
    print(f"launch to listening at {live.rate} Hz: {live.launch_s:.2f} s")
    print(f"processor time of a launch, both processes: {live.launch_processor_s:.2f} s")
    print(f"share of one core, listening: {live.listening_share:.2%}")
    print(f"idle: {live.idle_share:.2%} in steady hiss, {busy.idle_share:.2%} in a restless room")
    print(f"memory: {live.resident_mb:.1f} MB resident, {live.proportional_mb:.1f} MB proportional")


def latency(folder: Path) -> None:
    """A second recorder, with 10 ms of delay, notes when the sound was at the microphone."""
    parts = [
        part
        for n in range(PLACEMENTS)
        for part in (hearts.heart(8, bpm=60 + 37 * n % 90, murmur=n % 2, seed=n), hearts.room(3, n))
    ]
    heard, heard_at, shown_at = bytearray(), [], []

    def note_sound() -> None:
        while piece := recorder.stdout.read(4 * 20):
            heard.extend(piece)
            heard_at.append(time.monotonic())

    options = ["--input", INPUT, "--log-dir", folder / "log"]
    with (
        Pulse(folder) as pulse,
        Peer(buttons=False) as peer,
        Daemon(*options, "--display", peer.port, env=pulse.env) as daemon,
    ):
        daemon.wait_for("ready")
        command = "parec --format=float32le --rate=2000 --channels=1 --latency-msec=10"
        recorder = pulse.client(*command.split(), stdout=subprocess.PIPE)
        threading.Thread(target=note_sound, daemon=True).start()
        pulse.play(hearts.write(folder / "patients.wav", hearts.room(2), *parts, hearts.room(9)))
        for number in range(PLACEMENTS):
            peer.wait_for("refer" if number % 2 else "no_finding")
            shown_at.append(time.monotonic())
    sound = np.frombuffer(bytes(heard), np.float32)
    arrivals = np.array(heard_at)[: len(sound) // 20]
    # The earliest arrivals nearby are those that the recorder's own scheduling did not delay.
    lateness = arrivals - np.arange(1, len(arrivals) + 1) / 100
    model, after_beat, after_sound = load_model(), [], []
    with open_records(folder / "log") as records:
        for recording, shown in zip(records.recordings(), shown_at, strict=True):
            stored = records.read_audio(recording).samples
            now = int(np.searchsorted(arrivals, shown))
            first = max(now - 1500, 0)
            nearby = sound[20 * first : 20 * now]
            start = 20 * first + np.correlate(nearby, stored.astype(np.float32)).argmax()
            began = start / hearts.RATE + lateness[first:now].min()
            after_beat.append(shown - began - Pipeline(model).push(stored)[-1].end)
            after_sound.append(shown - began - len(stored) / hearts.RATE)
    for name, delays in (("deciding beat's end", after_beat), ("last sample used", after_sound)):
        median, p99 = np.percentile(delays, [50, 99])
        print(f"{name} to result on the wire: median {median:.2f} s, 99th percentile {p99:.2f} s")
    print("the slowest, in s:", *(f"{delay:.2f}" for delay in sorted(after_beat)[-3:]))


def faults(folder: Path) -> None:
    pulse = Pulse(folder)
    waits: dict[str, list[float]] = {}

    def until(name: str, message: str) -> None:
        began = time.monotonic()
        peer.wait_for(message)
        waits.setdefault(name, []).append(time.monotonic() - began)

    with pulse, Peer(buttons=False) as peer:
        options = ["--input", INPUT, "--display", peer.port, "--log-dir", folder / "log"]
        for trial in range(5):
            pulse.unplug()
            with Daemon(*options, env=pulse.env) as daemon:
                until("absent at launch, to the fault on the display", "microphone_fault")
                for failure in ("pulled", "hung"):
                    time.sleep(0.3 * trial)  # the return falls anywhere in the cycle of retries
                    pulse.unplug()
                    pulse.plug_in(devices_before=trial)
                    until("plugged in, to listening", "ready")
                    if failure == "pulled":
                        pulse.unplug()
                    else:
                        pulse.server.send_signal(signal.SIGSTOP)
                    until(f"{failure}, to the fault on the display", "microphone_fault")
                time.sleep(0.9 * trial)
                pulse.server.send_signal(signal.SIGCONT)
                until("no longer hung, to listening", "ready")
                daemon.stop()
                peer.wait_for("stopped")
    for name, seconds in waits.items():
        print(f"{name}: at most {max(seconds):.2f} s in {len(seconds)} trials")


def headphones(folder: Path) -> None:
    """Record microphone and headphones as the two channels of one stream, and correlate them."""
    rate = 48000
    bursts = np.random.default_rng(0).uniform(-0.2, 0.2, 30 * hearts.RATE)
    config = folder / "stetho.toml"
    config.write_text(f'input = "{INPUT}"\nheadphones = "{HEADPHONES}"\nlog_dir = "log"\n')
    with Pulse(folder) as pulse:
        # One four-channel sink gives both one clock: its front is the chest, its rear the ears.
        front, rear = "front-left,front-right", "rear-left,rear-right"
        for module in (
            f"module-null-sink sink_name=both rate={rate} channel_map={front},{rear} norewinds=1",
            f"module-remap-sink sink_name=out master=both master_channel_map={rear} "
            f"channel_map={front} remix=no",
            f"module-remap-source source_name=in master=both.monitor master_channel_map={front} "
            f"channel_map={front} remix=no",
        ):
            pulse.client("pactl", "load-module", *module.split(), stdout=subprocess.DEVNULL).wait()
        alsa = pulse.home / ".asoundrc"
        alsa.write_text(alsa.read_text().replace("chest.monitor", "in").replace('"ears"', '"out"'))
        with Daemon("--config", config, env=pulse.env) as daemon:
            daemon.wait_for("ready")
            stereo = hearts.write(folder / "noise.wav", np.stack([bursts] * 2, axis=1))
            pulse.client("paplay", "--device=both", "--no-remix", str(stereo))
            time.sleep(3)
            recorder = pulse.client(
                *f"parec --device=both.monitor --format=float32le --rate={rate}".split(),
                *["--channels=4", f"--channel-map={front},{rear}", "--latency-msec=50"],
                stdout=subprocess.PIPE,
            )
            sound = np.frombuffer(recorder.stdout.read(20 * rate * 16), np.float32)
    delays = []
    for piece in sound.reshape(10, 2 * rate, 4):
        chest, ears = (np.fft.rfft(piece[:, channel], 4 * rate) for channel in (0, 2))
        if not ears.any():
            sys.exit("the headphones were silent")
        delays.append(1000 * np.abs(np.fft.irfft(ears * chest.conj()))[:rate].argmax() / rate)
    print(f"microphone to headphones: median {np.median(delays):.0f} ms, most {max(delays):.0f} ms")


MEASURES = {measure.__name__: measure for measure in (cost, latency, faults, headphones)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="|".join(MEASURES))
    names = parser.parse_args().measures or list(MEASURES)
    if unknown := set(names) - set(MEASURES):
        parser.error(f"there is no measure {', '.join(unknown)}")
    print(f"load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            MEASURES[name](Path(scratch))


if __name__ == "__main__":
    main()
