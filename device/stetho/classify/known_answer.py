"""A fixed signal, and what the frontend and networks make of it."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from stetho.classify.networks import FrameStream, Network
from stetho.dsp.beat_features import beat_features
from stetho.dsp.contrast import narrow
from stetho.dsp.formats import Samples
from stetho.dsp.frontend import Frontend

TOLERANCE = 0.75  # logits; int8 kernels round differently on other runtimes and processors


def _signal() -> Samples:
    """Two thumps a cycle over hiss, from integers alone so that it is the same everywhere."""
    time = np.arange(4000, dtype=np.int64)
    hiss = (time * time * 2654435761 >> 11) % 4096 - 2048
    phase = time % 1400
    envelope = np.maximum(100 - abs(phase - 200), 0) + np.maximum(80 - abs(phase - 720), 0)
    return np.asarray(envelope * (abs(time % 36 - 18) - 9) * 4000 + hiss * 8, dtype=np.int32)


def compute_answer(frames: Network, lookahead: int, beats: Network | None) -> dict[str, Any]:
    features = Frontend().push(_signal())
    beat = narrow(beat_features(features.levels, (37, 43, 50, 55, 72)))
    frame_logits = FrameStream(frames, lookahead).push(features.inputs).mean(axis=0)
    beat_logits = beats.run(beat, [])[0] if beats else ()
    return {
        "features_crc32": zlib.crc32(features.inputs.tobytes() + beat.tobytes()),
        "logits": [round(float(x), 3) for x in (*frame_logits, *beat_logits)],
    }


def disagreement(found: Mapping[str, Any], expected: Mapping[str, Any]) -> str | None:
    if found["features_crc32"] != expected["features_crc32"]:
        return "the features differ from those that it was trained on"
    if np.abs(np.subtract(found["logits"], expected["logits"])).max() > TOLERANCE:
        return "the TFLite interpreter gives the wrong answer"
    return None
