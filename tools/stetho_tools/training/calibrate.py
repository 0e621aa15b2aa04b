"""Fits a bundle's calibration and thresholds, on evidence from networks that had not seen it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stetho.classify.model import probability, weigh
from stetho.dsp.beat_features import COLOUR
from stetho.dsp.energies import CHANNELS
from stetho.dsp.formats import Bytes
from stetho.errors import StethoError
from stetho_models.bundle import STETHOSCOPES, Bundle
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.training.linear import fit_logistic

# Thresholds are set by how many murmur-free children they catch. With so few murmurs, searching
# for the best score instead gives a different threshold in every fold.
ABSENT_REFERRED = 0.1  # share of patients
ABSENT_RETRY = 0.04  # share of patients
POOR_RETRY = 0.015  # share of good recordings
DOUBT_RETRY = 0.03  # the same
DOUBT_MURMUR = 0.8  # the murmur logit's weight beside that of poor sound
PULL = 300.0  # the frame network's logits are close to calibrated, and the fits are on few patients
FALSE_DIASTOLIC = 0.003  # share of murmur-free recordings
DIASTOLIC_SLOPE = 3.0  # they are rare: weak evidence must not outweigh the systolic score
_COLOUR_FLOOR = 0.15  # variance added to each channel, in int8 steps squared
_MIN_STETHOSCOPE_RECORDINGS = 10


@dataclass(frozen=True)
class Example:
    recording: Recording
    summary: Mapping[str, float]
    average_beat: Bytes


def calibrate_verdict(bundle: Bundle, examples: Sequence[Example]) -> Bundle:
    children = [e for e in examples if e.recording.source == CIRCOR]
    positive = [e for e in children if e.recording.murmur]
    negative = [e for e in children if e.recording.patient_murmur != "present"]
    if not positive or not any(e.recording.clean for e in negative):
        raise StethoError(
            "the networks hear too few hearts to be calibrated. Train with more --steps and "
            "--clips, or a smaller --every."
        )
    start = bundle.calibration

    def fit(name: str, rows: Sequence[Example], truth: Any, **options: float) -> dict[str, float]:
        return fit_logistic(start[name], [row.summary for row in rows], truth, **options)

    both = positive + negative
    systolic = fit("systolic", both, [bool(e.recording.murmur) for e in both], pull=PULL)
    # The grade is that of the patient's loudest site.
    rising = sorted(positive, key=lambda e: weigh(systolic, e.summary))
    loudest = list({e.recording.patient: e for e in rising}.values())
    loud = fit("loud", loudest, [e.recording.grade != 1 for e in loudest], pull=5)
    poor = fit("poor", negative, [not e.recording.clean for e in negative], pull=5, prevalence=0.5)

    patients: dict[str, list[Example]] = {}
    for example in children:
        patients.setdefault(example.recording.patient, []).append(example)
    labels = np.array([sites[0].recording.patient_murmur for sites in patients.values()])
    highest = np.array([max(weigh(systolic, e.summary) for e in s) for s in patients.values()])
    qualities = np.array(
        [np.mean([probability(-weigh(poor, e.summary)) for e in s]) for s in patients.values()]
    )
    refer = float(np.quantile(highest[labels == "absent"], 1 - ABSENT_REFERRED))
    # Real diastolic murmurs are too few to fit to, so only false alarms set this score's level.
    quiet = [e.summary["diastolic"] for e in examples if e.recording.murmur is False]
    diastolic_from = max(float(np.quantile(quiet, 1 - FALSE_DIASTOLIC)), 0.0)
    good = [e.summary for e in negative if e.recording.clean]
    murmurs, poorness = (np.array([weigh(w, row) for row in good]) for w in (systolic, poor))
    doubts = (DOUBT_MURMUR * murmurs + poorness)[murmurs < refer]
    calibration = {
        "systolic": systolic,
        "diastolic": {
            "bias": round(refer - DIASTOLIC_SLOPE * diastolic_from, 4),
            "diastolic": DIASTOLIC_SLOPE,
        },
        "loud": loud,
        "poor": poor,
        "doubt": {
            "bias": -round(float(np.quantile(doubts, 1 - DOUBT_RETRY)), 4),
            "murmur": DOUBT_MURMUR,
            "poor": 1.0,
        },
        "exam": fit_logistic(
            start["exam"], [{"highest": h} for h in highest], labels == "present", PULL
        ),
    }
    thresholds = {
        "refer": round(probability(refer), 4),
        "quality": round(probability(-float(np.quantile(poorness, 1 - POOR_RETRY))), 4),
        "exam_quality": round(float(np.quantile(qualities[labels == "absent"], ABSENT_RETRY)), 4),
    }
    return replace(
        bundle, calibration={**start, **calibration}, thresholds={**bundle.thresholds, **thresholds}
    )


def source_balance(recordings: Sequence[Recording]) -> list[float]:
    """Weights under which each source's two classes are equal, so that no prevalence is learnt.

    A large source counts for little more than a small one.
    """
    classes = Counter((r.source, r.abnormal) for r in recordings)
    sizes = Counter(r.source for r in recordings)
    return [sizes[r.source] ** 0.5 / classes[r.source, r.abnormal] for r in recordings]


def calibrate_abnormal(bundle: Bundle, examples: Sequence[Example]) -> Bundle:
    """One calibration for each stethoscope, and one on the murmur and the pulse for any other."""
    rows = [e for e in examples if e.recording.abnormal is not None]
    prevalence = float(np.mean([bool(e.recording.abnormal) for e in rows]))
    anywhere = fit_logistic(
        {"bias": 0.0, "murmur": 0.3, "unevenness": 0.0},
        [e.summary for e in rows],
        [bool(e.recording.abnormal) for e in rows],
        prevalence=prevalence,
        importance=source_balance([e.recording for e in rows]),
    ) | {"beat_abnormal": 0.0}
    stethoscopes = {}
    for source in sorted({e.recording.source for e in rows}):
        own = [e for e in rows if e.recording.source == source]
        if len(own) >= _MIN_STETHOSCOPE_RECORDINGS:
            weights = fit_logistic(
                anywhere | {"beat_abnormal": 0.3},
                [e.summary for e in own],
                [bool(e.recording.abnormal) for e in own],
                pull=3,
            )
            stethoscopes[source] = _colour(own) | {"abnormal": weights}
    if children := [e for e in examples if e.recording.source == CIRCOR]:
        # A healthy child's pulse sways with breathing.
        stethoscopes[CIRCOR] = _colour(children) | {"abnormal": anywhere | {"unevenness": 0.0}}
    return replace(
        bundle,
        files={**bundle.files, STETHOSCOPES: json.dumps(stethoscopes).encode()},
        calibration={**bundle.calibration, "abnormal": anywhere},
        thresholds={**bundle.thresholds, "abnormal": round(prevalence, 4)},
    )


def _colour(examples: Sequence[Example]) -> dict[str, Any]:
    colours = np.array([example.average_beat[COLOUR] for example in examples], float)
    covariance = np.cov(colours.T) + _COLOUR_FLOOR * np.eye(CHANNELS)
    whitening = np.linalg.cholesky(np.linalg.inv(covariance))
    return {
        "centre": colours.mean(axis=0).round(3).tolist(),
        "whitening": whitening.round(4).tolist(),
    }
