"""Measures a training run on the public corpora, each subject out-of-fold."""

from pathlib import Path
from typing import Any

from stetho_tools.datasets.physionet2016 import SOURCES
from stetho_tools.datasets.recording import FOLDS
from stetho_tools.evaluation.abnormal import held_out_results
from stetho_tools.evaluation.figures import report
from stetho_tools.evaluation.observe import Observations, observe_fold
from stetho_tools.parallel import run_jobs
from stetho_tools.training.run import RELEASE, Run


def out_of_fold(run: Path, data: Path, workers: int) -> tuple[dict[str, Any], str]:
    """The figures, and a sentence on how they were measured."""
    trained = Run(run)
    corpora = trained.corpora(data)
    seen = Observations()
    jobs = [(trained, fold, corpora.fold(fold)) for fold in range(FOLDS)]
    for part in run_jobs(observe_fold, jobs, "Folds", workers):
        seen.heard += part.heard
        seen.patients += part.patients
        seen.heartless += part.heartless
    sources = [[r for r in corpora.recordings if r.source == source] for source in SOURCES]
    results = run_jobs(
        held_out_results, [(trained, part, "source") for part in sources], "Sources", workers
    )
    left_out = [
        pair for part in zip(sources, results, strict=True) for pair in zip(*part, strict=True)
    ]
    name = trained.model(RELEASE).name
    return report(seen, left_out), f"The run that made {name}: out-of-fold, through the int8 path."
