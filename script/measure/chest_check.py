#!/usr/bin/env python3
"""How often `stetho doctor chest` complains of real recordings, as they are and when spoilt.

Usage: python script/measure/chest_check.py DATA_FOLDER

The limits were chosen on these normal hearts. The faults are simulated by filters, and no real leak
has been measured. The check cannot tell a heart from other bursts of sound, such as crying.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from stetho.doctor.chest import SECONDS, judge
from stetho.dsp.formats import Floats
from stetho.listen.seal import LEAK_DB, measure

RATE = 2000
SPOILERS = {
    "as recorded": None,
    "a leak: first-order high-pass at 200 Hz": (1, 200, "highpass"),
    "a call filter: second-order high-pass at 300 Hz": (2, 300, "highpass"),
}


def normal_hearts(data: Path) -> dict[str, list[Path]]:
    with (data / "circor/training_data.csv").open() as file:
        children = [row["Patient ID"] for row in csv.DictReader(file) if row["Murmur"] == "Absent"]
    groups = {"CirCor": [data / f"circor/training_data/{child}_PV.flac" for child in children]}
    for source in "af":
        folder = data / f"physionet2016/training-{source}"
        rows = csv.reader((folder / "REFERENCE.csv").read_text().splitlines())
        groups[f"2016 {source}"] = [folder / f"{row[0]}.flac" for row in rows if row[1] == "-1"]
    groups["BMD-HS"] = sorted((data / "bmd-hs/train").glob("N_*_sit_Pul.flac"))
    return {name: [path for path in paths if path.exists()] for name, paths in groups.items()}


def spoil(sound: Floats, spoiler: tuple[int, int, str] | None) -> Floats:
    """A microphone's own noise comes after the filter. Here it is 40 dB under the recording."""
    if spoiler is None:
        return sound
    filtered = signal.sosfilt(signal.butter(*spoiler, fs=RATE, output="sos"), sound)
    return np.asarray(filtered + np.random.default_rng(0).normal(0, sound.std() / 100, len(sound)))


for group, paths in normal_hearts(Path(sys.argv[1])).items():
    sounds = [soundfile.read(path, round(SECONDS * RATE))[0] for path in paths]
    for name, spoiler in SPOILERS.items():
        chests = [measure(spoil(sound, spoiler)[:, None], RATE) for sound in sounds]
        share = np.mean([any(f.level != "ok" for f in judge(chest)) for chest in chests])
        medians = np.round(np.median(chests, axis=0))
        print(f"{group} ({len(sounds)}), {name}: {share:.0%} flagged; median dB {medians}")

# One adult at one site, lying and then sitting, stands for two days' checks.
lying = sorted(Path(sys.argv[1], "bmd-hs/train").glob("N_*_sup_*.flac"))
pairs = [[soundfile.read(str(p).replace("_sup_", s))[0] for s in ("_sup_", "_sit_")] for p in lying]
for name, spoiler in SPOILERS.items():
    falls = [
        measure(first[:, None], RATE).bass_db - measure(spoil(then, spoiler)[:, None], RATE).bass_db
        for first, then in pairs
    ]
    share = np.mean(np.array(falls) >= LEAK_DB)
    print(f"Same chest ({len(pairs)}), {name}: {share:.0%} fall by {LEAK_DB:.0f} dB or more")
