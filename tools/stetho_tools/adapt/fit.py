"""Fits a bundle to one clinic's stethoscope and patients.

The frame network stays as it is: a clinic has no beat annotations, and a few hundred labels would
only make it forget. The beat classifier is fine-tuned, and the scores are calibrated again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stetho_models.bundle import STETHOSCOPES, Bundle
from stetho_tools.evaluation.labelled import LabelledCase, by_patient
from stetho_tools.training.architecture import Weights
from stetho_tools.training.assemble import beat_weights, with_beat_classifier
from stetho_tools.training.beat_table import BEAT_ROW, BeatTable
from stetho_tools.training.fit_beats import fit_beat_network
from stetho_tools.training.float_model import FloatBeats
from stetho_tools.training.linear import fit_logistic
from stetho_tools.training.parts import others
from stetho_tools.training.scene import UNKNOWN

PARTS = 4
STEPS = 300
LEARNING_RATE = 5e-4
PULL = 10.0  # towards the old calibration
# The share of murmurs that the refer threshold was chosen at. Calibrating to a clinic's own, much
# lower, share would push every score under the threshold.
MURMUR_PREVALENCE = 0.16


def split_patients(cases: Sequence[LabelledCase]) -> list[list[LabelledCase]]:
    """Parts with whole patients, and each finding spread evenly among them."""
    patients = list(by_patient(cases).values())
    order = np.random.default_rng(0).permutation(len(patients))
    shuffled = sorted(
        (patients[index] for index in order),
        key=lambda own: (any(c.label.murmur for c in own), any(c.label.abnormal for c in own)),
    )
    return [[case for own in shuffled[part::PARTS] for case in own] for part in range(PARTS)]


def adapt(bundle: Bundle, cases: Sequence[LabelledCase]) -> Bundle:
    from stetho_tools.training.quantise import beat_graph

    start = beat_weights(bundle)
    cases = [case for case in cases if case.evidence.good_beats]
    # Calibration needs scores from a classifier that has not seen the patient.
    parts = split_patients(cases)
    scored = []
    for index, part in enumerate(parts):
        classifier = FloatBeats(_fine_tune(start, others(parts, index)))
        scored += [(case, case.evidence.summary(classifier)) for case in part]

    def recalibrate(
        old: Mapping[str, float], finding: str, prevalence: float
    ) -> dict[str, float] | None:
        rows = [
            (summary, truth, case.weight)
            for case, summary in scored
            if (truth := getattr(case.label, finding)) is not None
        ]
        if len({truth for _, truth, _ in rows}) < 2:
            return None
        summaries, truths, importance = zip(*rows, strict=True)
        return fit_logistic(old, summaries, truths, PULL, prevalence, importance)

    weights = _fine_tune(start, cases)
    bundle = replace(bundle, notes={"adapted_from": bundle.name, "recordings": len(cases)})
    bundle = with_beat_classifier(bundle, beat_graph(weights, _table(cases)["features"]), weights)
    calibration, files = dict(bundle.calibration), dict(bundle.files)
    if found := recalibrate(calibration["systolic"], "murmur", MURMUR_PREVALENCE):
        calibration["systolic"] = found
    if found := recalibrate(calibration["abnormal"], "abnormal", bundle.thresholds["abnormal"]):
        calibration["abnormal"] = found
        files[STETHOSCOPES] = b"{}"  # there is only this stethoscope now
    return replace(bundle, files=files, calibration=calibration)


def _fine_tune(start: Weights, cases: Sequence[LabelledCase]) -> Weights:
    return fit_beat_network(_table(cases), 0, STEPS, start, LEARNING_RATE) if cases else start


def _table(cases: Sequence[LabelledCase]) -> BeatTable:
    def code(finding: bool | None) -> int:
        return UNKNOWN if finding is None else int(finding)

    rows = [
        (
            c.evidence.average_beat(),
            code(c.label.murmur),
            code(c.label.abnormal),
            UNKNOWN,
            True,
            "",
        )
        for c in cases
    ]
    return np.array(rows, BEAT_ROW)
