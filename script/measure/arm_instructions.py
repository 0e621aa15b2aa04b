#!/usr/bin/env python3
"""Count the ARM instructions of a start and of a second of sound, and estimate a battery's life.

Usage: python script/measure/arm_instructions.py IMAGE_FOLDER RECORDING

It boots the image that script/image wrote to the folder on QEMU's Raspberry Pi 3, and reads QEMU's
count for the whole machine: the service's processes, ALSA and the kernel. The same machine with the
service stopped is subtracted, which leaves out the stand-in microphone. A start is counted from the
kernel's first instruction to the ready screen, on a new card. A real USB microphone's driver and
the Pi's firmware are not counted.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))
from image.emulated_pi import Card, Pi, find_image

SECONDS = 10
# Assumed: interpreted Python misses the caches often, most of all on an in-order Cortex-A53.
INSTRUCTIONS_A_CYCLE = {"A53": (0.3, 0.7), "A72": (0.6, 1.2)}
# Core, clock in Hz, and amperes at 5 V when idle and under stress. The currents are from Raspberry
# Pi's documentation, but for the idle Zero 2 W's, which CNX Software measured.
BOARDS = {
    "Zero 2 W": ("A53", 1.0e9, 0.12, 0.35),
    "3 B": ("A53", 1.2e9, 0.30, 0.85),
    "4 B": ("A72", 1.5e9, 0.60, 1.20),
}
PARTS_A = 0.15  # assumed: sound adapter, Arduino, lit LCD and hub
BATTERY_WH = 37 * 0.8  # 10,000 mAh at 3.7 V, less an assumed fifth for making 5 V of it


def count(pi: Pi, meanwhile: str) -> float:
    """Instructions for each second of the guest's clock, while the command runs."""
    before = pi.instructions()
    uptime = "read now _ </proc/uptime; echo $now"
    start, end = pi.shell(f"{uptime}; {meanwhile}; {uptime}").split()
    return float(pi.instructions() - before) / (float(end) - float(start))


def measure(image: Path, recording: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        card = Card(image, Path(folder))
        card.add_settings('mode = "hands_free"\nstop_early = false\nmax_listen_s = 60')
        card.add_recording("heart", recording)
        with Pi(card) as pi:
            pi.wait_for_screen("ready")
            print(f"From power-on to ready: {pi.instructions() / 1e9:.1f} billion instructions")
            pi.shell("mount -o remount,noinit_itable /data; sleep 5")  # a new card's own work
            counts = {"idle": count(pi, f"sleep {SECONDS}")}
            pi.play("heart")
            pi.wait_for_screen("listening")
            counts["listening"] = count(pi, f"sleep {SECONDS}")
            if pi.display.screens[-1].message != "listening":
                sys.exit("The listening ended early. Use a clear recording of 18 s or more.")
            pi.shell("systemctl stop stetho; sleep 1")
            rest = count(pi, f"sleep {SECONDS}")
    print(f"Without the service: {rest / 1e6:.1f} million instructions a second")
    return {state: total - rest for state, total in counts.items()}


def estimate(state: str, instructions: float) -> None:
    print(f"{state.capitalize()}: {instructions / 1e6:.1f} million more for a second of sound")
    for board, (core, hz, idle_a, stress_a) in BOARDS.items():
        most, least = (instructions / (rate * hz) for rate in INSTRUCTIONS_A_CYCLE[core])
        # One busy core is charged with all of the step to stress, which errs on the short side.
        hours = BATTERY_WH / (5 * (idle_a + most * (stress_a - idle_a) + PARTS_A))
        print(f"  estimate for a {board}: {least:.1%} to {most:.1%} of one core, {hours:.0f} hours")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for state, instructions in measure(find_image(sys.argv[1]), Path(sys.argv[2])).items():
        estimate(state, instructions)
