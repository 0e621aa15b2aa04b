"""What each stage of the pipeline costs, on a simulated heart."""

import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from stetho.audio.convert import Converter
from stetho.classify.model import Model
from stetho.classify.networks import FrameStream
from stetho.classify.outputs import STATES
from stetho.dsp.formats import SAMPLE_RATE, Samples, to_samples
from stetho.dsp.frontend import Frontend
from stetho.listen.listener import STEP
from stetho.pipeline import Pipeline
from stetho.segment.hsmm import OnlineHsmm, broad_durations
from stetho.simulate import heart_sound
from stetho.tracker import LAG

SECONDS = 32
MICROPHONE_RATE = 48_000
BLOCKS = {"live": STEP, "file": 8 * SAMPLE_RATE}  # samples a push
_REPEATS = 5


def processor_seconds(work: Callable[[], object], repeats: int = _REPEATS) -> float:
    """The least of several runs, which is the one least disturbed by other programs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _cost(
    stage: Any, blocks: Iterable[Any], seconds: float = SECONDS, repeats: int = _REPEATS
) -> float:
    def work() -> None:
        stage.reset()
        for block in blocks:
            stage.push(block)

    return round(1000 * processor_seconds(work, repeats) / seconds, 3)


def stage_costs(model: Model, block: int) -> dict[str, float]:
    """Milliseconds of processor time for each second of sound."""
    pushes = SECONDS * SAMPLE_RATE // block
    captured = heart_sound(SECONDS, rate=MICROPHONE_RATE).astype(np.float32)[:, None]
    samples = np.split(to_samples(heart_sound(SECONDS)), pushes)
    frontend, network = Frontend(), FrameStream(model.frames, model.lookahead)
    inputs = [frontend.push(part).inputs for part in samples]
    scores = [network.push(part)[:, STATES] for part in inputs]
    stages: dict[str, tuple[Any, Iterable[Any]]] = {
        "resampling from 48 kHz": (Converter(MICROPHONE_RATE, 1), np.split(captured, pushes)),
        "features": (frontend, samples),
        "frame network": (network, inputs),
        "HSMM": (OnlineHsmm(broad_durations(), LAG), scores),
        "pipeline": (Pipeline(model), samples),
    }
    # The stages take turns, so that a busy spell of the computer slows them alike.
    turns = [[_cost(*stage, repeats=1) for stage in stages.values()] for _ in range(2 * _REPEATS)]
    costs = dict(zip(stages, np.min(turns, axis=0).tolist(), strict=True))
    whole = costs.pop("pipeline")
    rest = whole - costs["features"] - costs["frame network"] - costs["HSMM"]
    return costs | {"beats and the rest": round(rest, 3), "pipeline": whole}


def growth(model: Model) -> dict[str, float]:
    """Cost a second, and peak memory, at ten times the length against once."""
    blocks: list[Samples] = np.split(to_samples(heart_sound(SECONDS)), 4)
    costs, peaks = [], []
    for times in (1, 10):
        pipeline = Pipeline(model)
        costs.append(_cost(pipeline, blocks * times, SECONDS * times))
        pipeline.reset()
        tracemalloc.start()
        for block in blocks * times:
            pipeline.push(block)
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    return {
        "cost ratio": round(costs[1] / costs[0], 2),
        "working MB, once": round(peaks[0], 2),
        "working MB, ten times": round(peaks[1], 2),
    }
