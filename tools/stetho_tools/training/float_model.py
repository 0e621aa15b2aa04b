"""The networks before quantisation, behind the same interface, to measure what int8 costs."""

import copy
from typing import Any

import numpy as np

from stetho.classify.model import Model
from stetho.classify.networks import Network
from stetho.dsp.formats import Bytes, Floats
from stetho_tools.training.architecture import INPUT_SCALE, LAYERS, Weights


class FloatFrames(Network):
    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self.outputs = len(weights[-1])

    def first_state(self) -> list[Any]:
        channels = len(self._weights[1])
        return [np.zeros((2 * dilation, channels), np.float32) for dilation, _ in LAYERS]

    def run(self, inputs: Bytes, state: list[Any]) -> Floats:
        kernels, biases = self._weights[::2], self._weights[1::2]
        count = len(inputs)
        hidden = inputs.astype(np.float32) * INPUT_SCALE @ kernels[0] + biases[0]
        for layer, (dilation, centred) in enumerate(LAYERS):
            joined = np.concatenate((state[layer], hidden))
            state[layer] = joined[count:]
            past = joined[dilation:-dilation]
            taps = np.concatenate((joined[:count], past, hidden), axis=1)
            change = np.maximum(taps @ kernels[layer + 1] + biases[layer + 1], 0)
            hidden = (past if centred else hidden) + change
        return np.asarray(hidden @ kernels[-1] + biases[-1], np.float64)


class FloatBeats(Network):
    def __init__(self, weights: Weights) -> None:
        self._weights = weights

    def run(self, inputs: Bytes, state: list[Any]) -> Floats:
        first, first_bias, second, second_bias = self._weights
        hidden = np.maximum(np.atleast_2d(inputs) @ first + first_bias, 0)
        return np.asarray(hidden @ second + second_bias, np.float64)


def float_model(model: Model, frames: Weights) -> Model:
    twin = copy.copy(model)
    twin.frames = FloatFrames(frames)
    return twin
