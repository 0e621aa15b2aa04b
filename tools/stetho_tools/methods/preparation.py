"""Computes features on all cores."""

from collections.abc import Sequence
from typing import Any

from stetho_tools.methods.base import Method
from stetho_tools.methods.case import Case
from stetho_tools.parallel import run_jobs


def prepare_features(
    method: type[Method], cases: Sequence[Case], jobs: int, name: str, options: Any = None
) -> None:
    """A recording at a time, so that an interrupted run loses nothing that it has cached."""
    needs = ((case, method.needs(case.recording, options or method.Options())) for case in cases)
    if tasks := [(case, families) for case, families in needs if case.missing(families)]:
        found = run_jobs(Case.prepare, tasks, f"{name} features", jobs)
        for (case, _), features in zip(tasks, found, strict=True):
            case.adopt(features)
