"""The frame network: residual dilated convolutions, as they are trained and as they stream."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from stetho.classify.outputs import FRAME_OUTPUTS
from stetho.dsp.contrast import INPUTS
from stetho_tools.training.architecture import CHANNELS, INPUT_SCALE, LAYERS, Weights

DROPOUT = 0.1


def initial_weights(rng: np.random.Generator) -> Weights:
    """Kernel and bias of the input layer, of each convolution and of the output layer."""
    shapes = [(INPUTS, CHANNELS, 1.0)]
    shapes += [(3 * CHANNELS, CHANNELS, 0.5)] * len(LAYERS)
    shapes += [(CHANNELS, FRAME_OUTPUTS, 0.2)]
    weights = []
    for rows, columns, gain in shapes:
        weights.append(rng.normal(0, gain / rows**0.5, (rows, columns)).astype(np.float32))
        weights.append(np.zeros(columns, np.float32))
    return weights


def forward(weights: Sequence[Any], inputs: Any, seed: Any) -> Any:
    """Logits for (time, batch, INPUTS) inputs, `LOOKAHEAD` frames late.

    Dropout takes out whole channels of a clip: frame by frame, the pooled losses would average
    it away.
    """
    frames, batch = inputs.shape[:2]
    rows = tf.reshape(inputs * INPUT_SCALE, (-1, INPUTS))
    hidden = tf.nn.bias_add(rows @ weights[0], weights[1])
    for number, (dilation, centred) in enumerate(LAYERS, 1):
        kept = tf.random.stateless_uniform((1, batch * CHANNELS), (seed, number)) > DROPOUT
        layer = _layer(dilation * batch, tf.cast(kept, tf.float32) / (1 - DROPOUT), centred=centred)
        hidden = layer(hidden, *weights[2 * number : 2 * number + 2])
    return tf.reshape(tf.nn.bias_add(hidden @ weights[-2], weights[-1]), (frames, batch, -1))


def _layer(shift: int, kept: Any, *, centred: bool) -> Any:
    """One residual convolution, over rows in order of time and then of clip, so that a tap is
    the same rows `shift` earlier. Its own gradient is a quarter faster than TensorFlow's."""

    def drop(rows: Any) -> Any:
        return tf.reshape(tf.reshape(rows, (-1, kept.shape[1])) * kept, rows.shape)

    @tf.custom_gradient  # type: ignore[untyped-decorator]
    def layer(hidden: Any, kernel: Any, bias: Any) -> Any:
        count, zeros = hidden.shape[0], tf.zeros((2 * shift, CHANNELS))
        padded = tf.concat((zeros, hidden), 0)
        taps, kernels = (padded[:count], padded[shift:-shift], hidden), tf.split(kernel, 3)
        total = tf.add_n([tap @ own for tap, own in zip(taps, kernels, strict=True)])
        change = tf.nn.relu(tf.nn.bias_add(total, bias))

        def backward(slope: Any) -> Any:
            inner = tf.raw_ops.ReluGrad(gradients=drop(slope), features=change)
            padded = tf.concat((inner, zeros), 0)
            later = (padded[2 * shift :], padded[shift:-shift], inner)
            parts = [tf.matmul(a, b, transpose_b=True) for a, b in zip(later, kernels, strict=True)]
            skipped = tf.concat((slope[shift:], zeros[:shift]), 0) if centred else slope
            by_kernel = tf.concat([tf.matmul(tap, inner, transpose_a=True) for tap in taps], 0)
            return tf.add_n([skipped, *parts]), by_kernel, tf.reduce_sum(inner, 0)

        return taps[1 if centred else 2] + drop(change), backward

    return layer
