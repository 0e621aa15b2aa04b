"""Runs the int8 networks on whichever TFLite interpreter is installed."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stetho.dsp.contrast import INPUTS
from stetho.dsp.formats import HOP, Bytes, Floats
from stetho.dsp.frontend import DELAY
from stetho.errors import StethoError

STEP = 8  # frames that the frame network takes in one call
# The same graph, resized, because handing its state over costs more than a STEP's sums do.
LONG_STEP = 8 * STEP
LONGEST_STEP = 8 * LONG_STEP
_SIZES = (LONGEST_STEP, LONG_STEP, LONG_STEP // 2, STEP)
# Blank frames before the first make up for the frontend's delay, so that each STEP hops of sound
# complete a call at once and nothing waits for the next block.
_PHASE = -(-DELAY // HOP)
_NO_INPUTS: Bytes = np.zeros((0, INPUTS), np.int8)
_BANNER_LOCK = threading.Lock()


def _interpreter(content: bytes, resized: tuple[int, tuple[int, ...]] | None = None) -> Any:
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError as error:
            raise StethoError(
                "no TFLite interpreter is installed. Run: pip install ai-edge-litert "
                "(on a 32-bit Pi: pip install tflite-runtime 'numpy<2')"
            ) from error
    with without_banner():
        interpreter = Interpreter(model_content=content, num_threads=1)
        if resized:
            interpreter.resize_tensor_input(*resized)
        interpreter.allocate_tensors()
    return interpreter


@contextmanager
def without_banner() -> Iterator[None]:
    """TFLite announces itself on standard error from C++, and has no switch to stop it."""
    with _BANNER_LOCK, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        kept = os.dup(2)
        try:
            os.dup2(nowhere.fileno(), 2)
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)


class Network:
    """A graph from `input` to `logits`. Any other input is state, fed from its `next_` output.

    It keeps no state itself, so many streams can share it.
    """

    def __init__(self, content: bytes) -> None:
        interpreter = _interpreter(content)
        signature = interpreter.get_signature_runner()
        inputs, outputs = signature.get_input_details(), signature.get_output_details()
        del signature  # the interpreter refuses to run while a runner refers to it
        if any(tensor["dtype"] != np.int8 for tensor in (*inputs.values(), *outputs.values())):
            raise ValueError("a network is not int8")
        source, result = inputs.pop("input"), outputs["logits"]
        if source["quantization"] != (1.0, 0):
            raise ValueError("a network rescales its input")
        self.input_shape = tuple(source["shape"].tolist())
        self.outputs = int(result["shape"][-1])
        self._input, self._logits = source["index"], result["index"]
        self._scale, self._zero = result["quantization"]
        self._links = []
        self._first_state = []
        for name, tensor in sorted(inputs.items()):
            following = outputs[f"next_{name}"]
            if following["quantization"] != tensor["quantization"]:
                raise ValueError("a network's state changes scale between calls")
            self._links.append((tensor["index"], following["index"]))
            self._first_state.append(np.full(tensor["shape"], tensor["quantization"][1], np.int8))
        self._content = content
        self._interpreters = {self.input_shape[-2]: interpreter}
        self._sizes = _SIZES if self._links else self.input_shape[-2:-1]
        if self._links:
            self._sized(LONG_STEP)  # a graph that cannot be resized is refused now

    def first_state(self) -> list[Bytes]:
        return list(self._first_state)

    def run(self, inputs: Bytes, state: list[Bytes]) -> Floats:
        """Rows of logits for a whole number of calls' inputs. Updates `state`."""
        rows = inputs.reshape(-1, self.input_shape[-1])
        results = []
        for size in self._sizes:
            while len(rows) >= size:
                interpreter = self._sized(size)
                put, get = interpreter.set_tensor, interpreter.get_tensor
                put(self._input, rows[:size].reshape(self._shape(size)))
                for (index, _), values in zip(self._links, state, strict=True):
                    put(index, values)
                interpreter.invoke()
                state[:] = [get(index) for _, index in self._links]
                if size > STEP:  # the graph drops only a STEP of the oldest frames
                    state[:] = [values[:, :, size - STEP :] for values in state]
                results.append(get(self._logits).reshape(size, -1))
                rows = rows[size:]
        logits = np.concatenate(results, dtype=np.float64)
        return np.asarray((logits - self._zero) * self._scale)

    def _shape(self, size: int) -> tuple[int, ...]:
        return (*self.input_shape[:-2], size, self.input_shape[-1])

    def _sized(self, size: int) -> Any:
        if size not in self._interpreters:
            self._interpreters[size] = _interpreter(self._content, (self._input, self._shape(size)))
        return self._interpreters[size]

    def __deepcopy__(self, memo: object) -> "Network":
        return self


class FrameStream:
    """One stream through the frame network. Output row k belongs to input row k."""

    def __init__(self, network: Network, lookahead: int) -> None:
        self._network = network
        self._lookahead = lookahead
        self.reset()

    def reset(self) -> None:
        self._state = self._network.first_state()
        self._pending: Bytes = np.zeros((_PHASE, INPUTS), np.int8)
        self._to_skip = self._lookahead + _PHASE
        self._owed = 0

    def push(self, inputs: Bytes) -> Floats:
        self._owed += len(inputs)
        return self._run(inputs)

    def finish(self, last: Bytes = _NO_INPUTS) -> Floats:
        """The rows still owed, and those of the `last` inputs, with zeros for the future."""
        self._owed += len(last)
        rows = len(self._pending) + len(last) + self._lookahead
        blanks = self._lookahead + -rows % (LONG_STEP if rows % LONG_STEP > 2 * STEP else STEP)
        return self._run(np.concatenate((last, np.zeros((blanks, INPUTS), np.int8))))

    def _run(self, inputs: Bytes) -> Floats:
        pending = np.concatenate((self._pending, inputs))
        whole = len(pending) // STEP * STEP
        self._pending = pending[whole:].copy()
        if not whole:
            return np.zeros((0, self._network.outputs))
        logits = self._network.run(pending[:whole], self._state)[self._to_skip :][: self._owed]
        self._to_skip = max(self._to_skip - whole, 0)
        self._owed -= len(logits)
        return logits
