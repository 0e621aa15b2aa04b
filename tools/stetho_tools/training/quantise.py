"""Converts trained weights to fully int8 TFLite graphs."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import tensorflow as tf

from stetho.classify.networks import STEP, without_banner
from stetho.dsp.formats import Bytes
from stetho_tools.training.architecture import INPUT_SCALE, LAYERS, LOGIT_LIMIT, Weights

Range = tuple[float, float]
_INT8: Range = (-128.0, 127.0)  # a scale of 1: the device's features go in as they are
_OUTLIERS = 1e-5  # share of activations left to saturate, for finer steps for the rest


class _Ranges:
    """Measures each named activation on a first, eager pass, and pins it on the traced one.

    Pinning gives a layer's state the same scale going in as coming out, so the device can feed it
    back untouched.
    """

    def __init__(self) -> None:
        self._ranges: dict[str, Range] = {"input": _INT8, "logits": (-LOGIT_LIMIT, LOGIT_LIMIT)}

    def __call__(self, name: str, values: Any) -> Any:
        if name not in self._ranges:
            low, high = np.quantile(values.numpy(), [_OUTLIERS, 1 - _OUTLIERS])
            self._ranges[name] = (min(float(low), 0), max(float(high), 1e-3))
        return tf.quantization.fake_quant_with_min_max_args(values, *self._ranges[name])


def frame_graph(weights: Weights, clips: Bytes) -> bytes:
    """The streaming form: each layer takes the frames that it needs from before as its state."""
    pin = _Ranges()
    channels = len(weights[1])

    def convolve(values: Any, layer: int, dilation: int = 1, scale: float = 1) -> Any:
        kernel = weights[2 * layer].reshape(1, -1, values.shape[-1], len(weights[2 * layer + 1]))
        product = tf.nn.conv2d(values, kernel * scale, 1, "VALID", dilations=[1, 1, dilation, 1])
        return tf.nn.bias_add(product, weights[2 * layer + 1])

    def graph(**tensors: Any) -> dict[str, Any]:
        results = {}
        hidden = pin("hidden1", convolve(pin("input", tensors["input"]), 0, scale=INPUT_SCALE))
        for layer, (dilation, centred) in enumerate(LAYERS, 1):
            name = f"hidden{layer}"
            joined = pin(name, tf.concat((pin(name, tensors[f"state{layer}"]), hidden), 2))
            results[f"next_state{layer}"] = pin(name, joined[:, :, hidden.shape[2] :])
            change = pin(f"change{layer}", tf.nn.relu(convolve(joined, layer, dilation)))
            through = pin(name, joined[:, :, dilation:-dilation]) if centred else hidden
            hidden = pin(f"hidden{layer + 1}", through + change)
        return results | {"logits": pin("logits", convolve(hidden, len(LAYERS) + 1))}

    def with_state(inputs: Bytes) -> dict[str, Any]:
        return {"input": inputs[:, None].astype(np.float32)} | {
            f"state{layer}": np.zeros((len(inputs), 1, 2 * dilation, channels), np.float32)
            for layer, (dilation, _) in enumerate(LAYERS, 1)
        }

    graph(**with_state(clips))
    return _convert(graph, with_state(clips[:1, :STEP]))


def beat_graph(weights: Weights, beats: Bytes) -> bytes:
    pin = _Ranges()

    def graph(**tensors: Any) -> dict[str, Any]:
        inputs = pin("input", tensors["input"])
        hidden = pin("hidden", tf.nn.relu(tf.nn.bias_add(inputs @ weights[0], weights[1])))
        return {"logits": pin("logits", tf.nn.bias_add(hidden @ weights[2], weights[3]))}

    graph(input=beats.astype(np.float32))
    return _convert(graph, {"input": beats[:1].astype(np.float32)})


def _convert(graph: Callable[..., Any], example: Mapping[str, Any]) -> bytes:
    def examples() -> Iterator[Mapping[str, Any]]:
        yield example  # the ranges are pinned; this only makes the converter quantise the weights

    specs = {name: tf.TensorSpec(value.shape, name=name) for name, value in example.items()}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        signature = tf.function(graph, autograph=False).get_concrete_function(**specs)
        tf.saved_model.save(tf.Module(), folder, signatures=signature)
        converter = tf.lite.TFLiteConverter.from_saved_model(folder)
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = examples
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        # Per-channel dense layers need a newer interpreter than tflite-runtime's last.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        # The converter warns about its own use of TensorFlow.
        with warnings.catch_warnings(), without_banner():
            warnings.simplefilter("ignore")
            return bytes(converter.convert())
