"""Trains the beat classifier: one hidden layer over the average beat.

It is small enough for numpy, so `adapt` can fine-tune it in seconds.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from stetho.classify import outputs
from stetho.dsp.beat_features import FEATURES
from stetho.dsp.formats import Floats
from stetho_tools.training.architecture import Weights
from stetho_tools.training.beat_table import BeatTable
from stetho_tools.training.float_model import FloatBeats
from stetho_tools.training.scene import UNKNOWN

HIDDEN = 96
BATCH = 128
STEPS = 3000
LEARNING_RATE = 2e-3
WEIGHT_DECAY = 0.1
DROPOUT = 0.2
INPUT_SCALE = 1 / 16
INPUT_NOISE = 1.5  # int8 steps
AUGMENTED_ABNORMAL = 0.2  # weight against recordings as they were made


def fit_beat_network(
    table: BeatTable,
    seed: int,
    steps: int = STEPS,
    start: Weights | None = None,
    learning_rate: float = LEARNING_RATE,
) -> Weights:
    """AdamW for a fixed number of steps. The weights take int8 features as they are.

    From a `start`, decay pulls towards it rather than towards zero.
    """
    rng = np.random.default_rng(seed)
    features = table["features"].astype(np.float32)
    centre = features.mean(axis=0)
    features = (features - centre) * INPUT_SCALE
    if start:
        weights = [start[0] / INPUT_SCALE, start[1] + centre @ start[0], *map(np.copy, start[2:])]
    else:
        weights = []
        for shape in ((FEATURES, HIDDEN), (HIDDEN, outputs.BEAT_OUTPUTS)):
            kernel = rng.normal(0, 0.5 / shape[0] ** 0.5, shape).astype(np.float32)
            weights += [kernel, np.zeros(shape[1], np.float32)]
    anchors = [weight * bool(start) for weight in weights]
    means, squares = ([np.zeros_like(weight) for weight in weights] for _ in range(2))
    targets, importance = _targets(table)
    if start:  # what the new labels do not cover is held to the old answers
        unlabelled = importance == 0
        old = _probabilities(FloatBeats(start).run(table["features"], []))
        targets[unlabelled] = old[unlabelled]
        importance[unlabelled] = 1
    jitter = rng.normal(0, INPUT_NOISE * INPUT_SCALE, (4096, FEATURES)).astype(np.float32)
    for step in range(1, steps + 1):
        rows = rng.integers(len(table), size=BATCH)
        inputs = features[rows] + jitter[rng.integers(len(jitter), size=BATCH)]
        active = inputs @ weights[0] + weights[1]
        gate = (active > 0) * (rng.random(active.shape) > DROPOUT) / np.float32(1 - DROPOUT)
        hidden = active * gate
        predicted = _probabilities(hidden @ weights[2] + weights[3])
        error = (predicted - targets[rows]) * importance[rows] / BATCH
        back = error @ weights[2].T * gate
        gradients = (inputs.T @ back, back.sum(axis=0), hidden.T @ error, error.sum(axis=0))
        rate = learning_rate * min(step / 100, 1 - step / (steps + 1))
        for index, gradient in enumerate(gradients):
            means[index] += 0.1 * (gradient - means[index])
            squares[index] += 0.01 * (gradient**2 - squares[index])
            change = means[index] / (np.sqrt(squares[index]) + 1e-6)
            weights[index] -= rate * (change + WEIGHT_DECAY * (weights[index] - anchors[index]))
    kernel = weights[0] * INPUT_SCALE
    return [kernel, weights[1] - centre @ kernel, *weights[2:]]


def _probabilities(logits: NDArray[np.floating]) -> NDArray[np.float32]:
    predicted = np.asarray(expit(logits), np.float32)
    predicted[:, outputs.BEAT_TIMINGS] = softmax(logits[:, outputs.BEAT_TIMINGS], axis=1)
    return predicted


def _targets(table: BeatTable) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    targets, importance = np.zeros((2, len(table), outputs.BEAT_OUTPUTS), np.float32)
    targets[:, outputs.BEAT_MURMUR] = table["murmur"] == 1
    importance[:, outputs.BEAT_MURMUR] = table["murmur"] != UNKNOWN
    targets[:, outputs.BEAT_ABNORMAL] = table["abnormal"] == 1
    importance[:, outputs.BEAT_ABNORMAL] = _abnormal_importance(table)
    targets[:, outputs.BEAT_TIMINGS] = table["timing"][:, None] == np.arange(4)
    importance[:, outputs.BEAT_TIMINGS] = 0.5 * (table["timing"][:, None] != UNKNOWN)
    return targets, importance


def _abnormal_importance(table: BeatTable) -> Floats:
    """The two classes weigh the same in all."""
    importance = np.where(table["plain"], 1, AUGMENTED_ABNORMAL) * (table["abnormal"] != UNKNOWN)
    half = importance.sum() / 2
    for label in (0, 1):
        rows = table["abnormal"] == label
        importance[rows] *= half / max(importance[rows].sum(), 1)
    return np.asarray(importance)
