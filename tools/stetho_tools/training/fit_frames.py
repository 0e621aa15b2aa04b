"""Trains the frame network on the pool of clips."""

from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from tqdm import trange

from stetho.dsp.contrast import INPUTS
from stetho.dsp.energies import BANDS, CHANNELS
from stetho.dsp.formats import Bytes
from stetho.segment.hsmm import DIASTOLE, S2, SYSTOLE
from stetho_tools.training import frame_network
from stetho_tools.training.architecture import LOOKAHEAD, Weights
from stetho_tools.training.clips import FRAMES
from stetho_tools.training.pool import Shard
from stetho_tools.training.scene import TARGETS, UNKNOWN

BATCH = 16
LEARNING_RATE = 6e-3
WEIGHT_DECAY = 0.15


def fit_frame_network(
    shards: Sequence[Shard], sources: Collection[str], steps: int, seed: int
) -> Weights:
    """Train for a fixed number of steps on the shards' clips from `sources`."""
    rng = np.random.default_rng(seed)
    (variables, gradients), (restart, update) = _network(), _optimiser(steps)
    for variable, weight in zip(variables, frame_network.initial_weights(rng), strict=True):
        variable.assign(weight)
    restart()
    clips = [
        (shard, row)
        for shard in shards
        for row in np.flatnonzero(np.isin(shard.sources, [*sources]))
    ]
    epochs = steps * BATCH // len(clips) + 1
    order = np.concatenate([rng.permutation(len(clips)) for _ in range(epochs)])
    inputs = np.empty((FRAMES, BATCH, INPUTS), np.int8)
    targets = np.empty((FRAMES, BATCH, len(TARGETS)), np.int8)
    for step in trange(steps, desc="Steps", disable=None, leave=False):
        for place, index in enumerate(order[step * BATCH : (step + 1) * BATCH]):
            shard, row = clips[index]
            inputs[:, place], targets[:, place] = shard.inputs[row], shard.targets[row]
        _mask_bands(rng, inputs)
        update(gradients(inputs, targets, np.array(rng.integers(1 << 30), np.int32)))
    return [variable.numpy() for variable in variables]


@cache
def _network() -> tuple[list[Any], Any]:
    """Variables and their gradients. Tracing takes seconds, so they serve each network in turn."""
    variables = [keras.Variable(w) for w in frame_network.initial_weights(np.random.default_rng(0))]

    def gradients(inputs: Any, targets: Any, noise: Any) -> Any:
        values = [variable.value for variable in variables]
        with tf.GradientTape() as tape:
            logits = frame_network.forward(values, tf.cast(inputs, tf.float32), noise)
            loss = _loss(logits[LOOKAHEAD:], tf.cast(targets[:-LOOKAHEAD], tf.int32))
        return tape.gradient(loss, values)

    return variables, tf.function(gradients, autograph=False)


@cache
def _optimiser(steps: int) -> tuple[Callable[[], None], Any]:
    """One function that makes it forget the last network, and one that applies gradients."""
    variables, warm_up = _network()[0], steps // 25 + 1
    schedule = keras.optimizers.schedules.CosineDecay(
        0.0, steps - warm_up, 0.02, warmup_target=LEARNING_RATE, warmup_steps=warm_up
    )
    optimizer = keras.optimizers.Muon(schedule, weight_decay=WEIGHT_DECAY, momentum=0.9)
    optimizer.build(variables)
    restart = partial(optimizer.set_weights, [state.numpy() for state in optimizer.variables])

    def update(changes: Any) -> None:
        optimizer.apply(tf.clip_by_global_norm(changes, 2.0)[0], variables)

    return restart, tf.function(update, jit_compile=True, autograph=False)


def _mask_bands(rng: np.random.Generator, inputs: Bytes) -> None:
    """Blank some bands and jitter the colour, or the network learns recordings by heart."""
    for clip in inputs.transpose(1, 0, 2):
        if rng.random() < 0.5:
            first = rng.integers(BANDS)
            clip[:, first : min(first + rng.integers(1, 5), BANDS)] = 0
        if rng.random() < 0.3:
            clip[:, rng.integers(BANDS, CHANNELS)] = 0
        colour = clip[:, CHANNELS:] + rng.normal(0, 4, INPUTS - CHANNELS)
        clip[:, CHANNELS:] = np.rint(colour).clip(-128, 127)
        if rng.random() < 0.5:
            scaled = clip[:, :CHANNELS] * rng.uniform(0.8, 1.15)
            clip[:, :CHANNELS] = np.rint(scaled).clip(-128, 127)


def _loss(logits: Any, all_targets: Any) -> Any:
    targets = dict(zip(TARGETS, tf.unstack(all_targets, axis=2), strict=True))
    states, singles, causes, extras, timings, gated = tf.split(logits, [4, 6, 3, 2, 4, 1], axis=2)
    systolic, diastolic, loud, heart, clean, poor = tf.unstack(singles, axis=2)
    snap, covered = tf.unstack(extras, axis=2)
    # Evidence is pooled as the device pools it: over clean systoles, or clean diastoles.
    trusted = tf.stop_gradient(tf.sigmoid(clean)) + 0.05
    posterior = tf.stop_gradient(tf.nn.softmax(states))
    in_systole, in_diastole = (posterior[..., state] * trusted for state in (SYSTOLE, DIASTOLE))
    in_s2 = posterior[..., S2] * trusted
    everywhere = tf.ones_like(trusted)
    return (
        1.3 * _classes(states, targets["state"])
        + 0.05 * _classes(causes, targets["cause"])
        + 1.0 * _each_frame(heart, targets["heart"], everywhere)
        + 1.1 * _pooled(heart, _of_one_kind(targets["heart"]), everywhere)
        + 0.3 * _each_frame(clean, targets["clean"], everywhere)
        + 1.4 * _pooled(systolic, targets["systolic"], in_systole)
        + 0.2 * _each_frame(systolic, targets["systolic"], in_systole)
        + 0.6 * _pooled(diastolic, targets["diastolic"], in_diastole)
        + 0.1 * _each_frame(diastolic, targets["diastolic"], in_diastole)
        + 0.2 * _pooled(loud, targets["loud"], in_systole)
        + 0.4 * _pooled(poor, targets["poor"], everywhere)
        + 0.35 * _pooled(snap, targets["snap"], 3 * in_s2)
        + 0.3 * _each_frame(covered, targets["covered"], everywhere)
        + 0.4 * _pooled(covered, targets["covered"], everywhere)
        + 0.3 * _pooled(gated[..., 0], targets["gated"], everywhere)
        + 0.3 * _pooled_classes(timings, targets["timing"], in_systole)
    )


def _known(targets: Any) -> Any:
    return tf.cast(targets != UNKNOWN, tf.float32)


def _of_one_kind(targets: Any) -> Any:
    """The targets of the clips in which they never change."""
    highest = tf.reduce_max(targets, 0)
    steady = tf.reduce_all((targets == highest) | (targets == UNKNOWN), 0)
    return tf.where(steady, targets, UNKNOWN)


def _classes(logits: Any, targets: Any) -> Any:
    losses = tf.nn.sparse_softmax_cross_entropy_with_logits(tf.maximum(targets, 0), logits)
    return tf.reduce_sum(losses * _known(targets)) / (tf.reduce_sum(_known(targets)) + 100)


def _each_frame(logits: Any, targets: Any, weights: Any) -> Any:
    weights = weights * _known(targets)
    losses = tf.nn.sigmoid_cross_entropy_with_logits(tf.cast(targets, tf.float32) / 100, logits)
    return tf.reduce_sum(losses * weights) / (tf.reduce_sum(weights) + 10)


def _pooled(logits: Any, targets: Any, weights: Any) -> Any:
    weights = weights * _known(targets)
    total = tf.reduce_sum(weights, 0)
    pooled = tf.reduce_sum(logits * weights, 0) / (total + 1e-3)
    target = tf.reduce_sum(tf.cast(targets, tf.float32) * weights, 0) / (100 * total + 1e-3)
    losses = tf.nn.sigmoid_cross_entropy_with_logits(0.005 + 0.99 * target, pooled)
    return tf.reduce_mean(losses * total / (total + 5))


def _pooled_classes(logits: Any, targets: Any, weights: Any) -> Any:
    weights = weights * _known(targets)
    total = tf.reduce_sum(weights, 0)
    pooled = tf.reduce_sum(logits * weights[..., None], 0) / (total[:, None] + 1e-3)
    target = 0.02 + 0.92 * tf.one_hot(tf.reduce_max(targets, 0), logits.shape[-1])
    losses = tf.nn.softmax_cross_entropy_with_logits(target, pooled)
    return tf.reduce_mean(losses * total / (total + 5))
