"""The 2016 Challenge's question, answered by models that never saw the recording."""

from collections.abc import Sequence
from typing import Literal

from stetho.listen.recording import judge_afresh
from stetho.result import Result
from stetho_tools.datasets.recording import Recording
from stetho_tools.training.run import Run, source_name

Protocol = Literal["subject", "source"]


def held_out_results(run: Run, recordings: Sequence[Recording], protocol: Protocol) -> list[Result]:
    names = [
        run.fitted(r.fold) if protocol == "subject" else source_name(r.source) for r in recordings
    ]
    models = {name: run.model(name) for name in set(names)}
    return [
        judge_afresh(models[name], r.samples()) for name, r in zip(names, recordings, strict=True)
    ]


def answer(result: Result) -> int:
    """1 for abnormal, -1 for normal, 0 for unsure."""
    return {True: 1, False: -1, None: 0}[result.abnormal]
