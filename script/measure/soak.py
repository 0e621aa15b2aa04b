#!/usr/bin/env python3
"""Feed the real daemon a day of simulated patients, and check that nothing grows.

.venv/bin/python script/measure/soak.py [--hours 24]
"""

import argparse
import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from stetho.daemon.sources import BLOCK_S
from support.soak import PATIENT_S, faults, soak

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--hours", type=float, default=24, help="of sound, at least 0.2")
hours = max(parser.parse_args().hours, 0.2)
with tempfile.TemporaryDirectory() as folder:
    verdicts, states = soak(
        Path(folder), hours * 60, stretches=12, report=partial(print, file=sys.stderr)
    )

print("hours  resident MB  descriptors  threads  processor ms a block")
costs = []
for before, state in pairwise(states):
    blocks = (state.patients - before.patients) * PATIENT_S / BLOCK_S
    costs.append(1000 * (state.processor_s - before.processor_s) / blocks)
    print(
        f"{state.patients * PATIENT_S / 3600:5.1f}  {state.resident_mb:11.1f}"
        f"  {state.descriptors:11}  {state.threads:7}  {costs[-1]:20.3f}"
    )
found = faults(verdicts, states)
if min(costs[-3:]) > 1.25 * max(costs[:3]):
    found.append("the cost of a block grew")
print("\n".join(found) or f"{len(verdicts)} verdicts right; memory, descriptors and cost are flat")
sys.exit(bool(found))
