"""Scores a model on a user's labelled folder, a patient at a time."""

import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from stetho.api import judge_file
from stetho.audio.content import is_ecg
from stetho.audio.files.reading import Reading, Warn
from stetho.audio.files.samples import RecordingFile
from stetho.batch import UNREAD
from stetho.classify.evidence import Evidence
from stetho.classify.judge import judge
from stetho.classify.model import Model
from stetho.dsp.formats import Samples
from stetho.errors import StethoError
from stetho.exam.verdict import combine
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import Result
from stetho_tools.datasets.labels import LabelledFolder, LabelledRecording
from stetho_tools.evaluation.figures import curve_points
from stetho_tools.evaluation.intervals import auroc, balanced_accuracy, figure, share
from stetho_tools.training.hearing import gather_evidence


@dataclass(frozen=True)
class LabelledCase:
    label: LabelledRecording
    evidence: Evidence
    unreadable: int = 0  # of the same patient's other recordings
    weight: float = 1.0  # the patients that this one stands for, where only a sample was checked

    def result(self, model: Model) -> Result:
        pulse = PulseLimits.of(self.label.age_group)
        return replace(judge(self.evidence, model, pulse), site=self.label.site)


def read_cases(
    model: Model, labelled: LabelledFolder, reading: Reading | None = None
) -> tuple[list[LabelledCase], str]:
    """With the account of the files. Those that cannot be used are named on standard error."""
    warnings = labelled.warnings()
    cases, unread = [], {}
    unreadable: Counter[str] = Counter()
    for label in tqdm(labelled.recordings, desc="Listening", disable=None):
        try:
            samples = _heart_sound(label.path, model, reading or Reading(), warnings.append)
            cases.append(LabelledCase(label, gather_evidence(model, samples)))
        except StethoError as error:
            warnings.append(f"row {label.row} is left out: {error}")
            unreadable[label.patient] += 1
            unread[label.path] = UNREAD
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if not cases:
        raise StethoError(
            f"no recording that {labelled.sheet} labels could be read. See the warnings."
        )
    cases = [replace(case, unreadable=unreadable[case.label.patient]) for case in cases]
    return cases, labelled.study().account(unread)


def _heart_sound(path: Path, model: Model, reading: Reading, warn: Warn) -> Samples:
    """The channel that `stetho analyze` judges."""
    file = RecordingFile(path, warn, reading)
    channel = file.channel
    if channel is None and file.likeliest():
        channel = judge_file(path, Pipeline(model), lambda _: None, reading).channel
    samples = np.concatenate(list(file.samples(channel)))
    if is_ecg(samples):
        raise StethoError(f"{path}: this looks like an ECG, not a heart sound.")
    return samples


def by_patient(cases: Sequence[LabelledCase]) -> dict[str, list[LabelledCase]]:
    patients: dict[str, list[LabelledCase]] = {}
    for case in cases:
        patients.setdefault(case.label.patient, []).append(case)
    return patients


def labelled_report(judged: Sequence[tuple[Sequence[LabelledCase], Model]]) -> dict[str, Any]:
    """`judged` pairs each patient's recordings with the model to judge them by."""
    murmur_rows, abnormal_rows, retries = [], [], []
    for cases, model in judged:
        patient = cases[0].label.patient
        results = [case.result(model) for case in cases]
        exam = combine(results, model, unreadable=cases[0].unreadable)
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
        figures["abnormal_balanced_accuracy"] = balanced_accuracy(patients, truths, right)
    curves = {"murmur": murmur_rows, "abnormal": abnormal_rows}
    return {
        "figures": figures,
        "splits": {},
        "curves": {name: curve_points(row[1:3] for row in rows) for name, rows in curves.items()},
    }
