"""Prints what this Python makes of the recordings named, for comparing platforms."""

import hashlib
import json
import platform
import sys
from pathlib import Path

import numpy as np

from stetho import analyze_file, load_model
from stetho.audio.files.samples import read_samples
from stetho.dsp.beat_features import beat_features
from stetho.dsp.frontend import Frontend

model = load_model()
model.self_test()
digest = hashlib.sha256()
results = []
for name in sys.argv[1:]:
    frames = Frontend().push(read_samples(Path(name)))
    for array in (*frames, beat_features(frames.levels, (50, 56, 64, 69, 85))):
        digest.update(array.tobytes())
    results.append(analyze_file(name, model=model).to_dict())
report = {
    "machine": platform.machine(),
    "python": sys.version_info[:2],
    "numpy": np.__version__[0],
    "runtime": [name for name in ("ai_edge_litert", "tflite_runtime") if name in sys.modules],
    "features": digest.hexdigest(),
    "results": results,
}
print(json.dumps(report))
