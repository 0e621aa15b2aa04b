"""Scores a model on a user's labelled folder, a patient at a time."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from stetho.audio.files.samples import read_samples
from stetho.classify.model import Model
from stetho.errors import StethoError
from stetho.exam.verdict import combine
from stetho_tools.datasets.labels import LabelledRecording, read_labelled_folder
from stetho_tools.evaluation.figures import curve_points
from stetho_tools.evaluation.intervals import auroc, balanced_accuracy, figure, share
from stetho_tools.training.trace import Trace, trace


@dataclass(frozen=True)
class Case:
    label: LabelledRecording
    trace: Trace


def read_cases(model: Model, folder: Path, sheet: Path | None, encoding: str | None) -> list[Case]:
    """Rows and files that cannot be used are named on standard error."""
    labelled = read_labelled_folder(folder, sheet, encoding)
    warnings = labelled.warnings()
    cases = []
    for label in tqdm(labelled.recordings, desc="Listening", disable=None):
        try:
            cases.append(Case(label, trace(model, read_samples(label.path))))
        except StethoError as error:
            warnings.append(f"row {label.row} is left out: {error}")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if not cases:
        raise StethoError(f"no labelled recording in {folder} could be read. See the warnings.")
    return cases


def by_patient(cases: Sequence[Case]) -> dict[str, list[Case]]:
    patients: dict[str, list[Case]] = {}
    for case in cases:
        patients.setdefault(case.label.patient, []).append(case)
    return patients


def labelled_report(judged: Sequence[tuple[Sequence[Case], Model]]) -> dict[str, Any]:
    """`judged` pairs each patient's recordings with the model to judge them by."""
    murmur_rows, abnormal_rows, retries = [], [], []
    for cases, model in judged:
        patient = cases[0].label.patient
        results = [case.trace.result(model) for case in cases]
        exam = combine(results, model)
        retries.append((patient, exam.verdict == "retry"))
        if heard := [case.label.murmur for case in cases if case.label.murmur is not None]:
            murmur_rows.append(
                (patient, any(heard), exam.murmur_score or 0, exam.verdict == "refer")
            )
        for case, result in zip(cases, results, strict=True):
            if (truth := case.label.abnormal) is not None:
                score = 0.5 if result.abnormal_score is None else result.abnormal_score
                abnormal_rows.append((patient, truth, score, result.abnormal == truth))
    figures = {"retry": share(*zip(*retries, strict=True))}
    if murmur_rows:
        patients, truths, scores, _ = zip(*murmur_rows, strict=True)
        figures["murmur_auroc_known"] = figure(auroc, patients, truths, scores)
        for key, wanted in (("present_referred", True), ("absent_referred", False)):
            rows = [row for row in murmur_rows if row[1] == wanted]
            figures[key] = share([row[0] for row in rows], [row[3] for row in rows])
    if abnormal_rows:
        patients, truths, scores, right = zip(*abnormal_rows, strict=True)
        figures["abnormal_auroc"] = figure(auroc, patients, truths, scores)
        figures["abnormal_balanced_accuracy"] = figure(balanced_accuracy, patients, truths, right)
    curves = {"murmur": murmur_rows, "abnormal": abnormal_rows}
    return {
        "figures": figures,
        "splits": {},
        "curves": {name: curve_points(row[1:3] for row in rows) for name, rows in curves.items()},
    }
