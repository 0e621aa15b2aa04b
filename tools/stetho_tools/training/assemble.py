"""Puts quantised networks into a bundle."""

import io
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from stetho.classify.known_answer import compute_answer
from stetho.classify.model import BEAT_EVIDENCE, CALIBRATED, Thresholds
from stetho.classify.networks import Network
from stetho.dsp import frontend
from stetho.errors import StethoError
from stetho_models.bundle import BEAT_NETWORK, FRAME_NETWORK, Bundle
from stetho_tools.training.architecture import Weights

BEAT_WEIGHTS = "beats.npz"  # for `adapt` to start from; the device never parses it


def assemble(
    frames: bytes, lookahead: int, beat_weights: Weights, notes: Mapping[str, Any]
) -> Bundle:
    """An uncalibrated bundle: each score is its first piece of evidence, cut at one half."""
    return Bundle(
        files={FRAME_NETWORK: frames, BEAT_WEIGHTS: _archive(beat_weights)},
        features=frontend.SETTINGS,
        lookahead_frames=lookahead,
        calibration={
            name: {"bias": 0.0} | {key: float(key == keys[0]) for key in keys}
            for name, keys in CALIBRATED.items()
        },
        thresholds={field.name: 0.5 for field in fields(Thresholds)},
        known_answer=compute_answer(Network(frames), lookahead, None),
        notes=notes,
    )


def with_scores(
    bundle: Bundle, scores: Mapping[str, Mapping[str, float]], thresholds: Mapping[str, float]
) -> Bundle:
    def rounded(values: Mapping[str, float]) -> dict[str, float]:
        return {key: round(float(value), 4) for key, value in values.items()}

    return replace(
        bundle,
        calibration={**bundle.calibration, **{name: rounded(own) for name, own in scores.items()}},
        thresholds={**bundle.thresholds, **rounded(thresholds)},
    )


def with_beat_classifier(bundle: Bundle, graph: bytes, weights: Weights) -> Bundle:
    """The same bundle, ready to be calibrated on one stethoscope's own cues."""
    calibration = dict(bundle.calibration)
    for name, key in BEAT_EVIDENCE.items():
        calibration[name] = {key: 0.0, **calibration[name]}
    frames = Network(bundle.files[FRAME_NETWORK])
    return replace(
        bundle,
        files={**bundle.files, BEAT_NETWORK: graph, BEAT_WEIGHTS: _archive(weights)},
        calibration=calibration,
        known_answer=compute_answer(frames, bundle.lookahead_frames, Network(graph)),
    )


def _archive(weights: Weights) -> bytes:
    archive = io.BytesIO()
    np.savez(archive, *weights)
    return archive.getvalue()


def beat_weights(bundle: Bundle) -> Weights:
    if BEAT_WEIGHTS not in bundle.files:
        raise StethoError(f"this bundle has no {BEAT_WEIGHTS}. Start from the shipped model.")
    with np.load(io.BytesIO(bundle.files[BEAT_WEIGHTS]), allow_pickle=False) as archive:
        return [archive[name] for name in archive.files]
