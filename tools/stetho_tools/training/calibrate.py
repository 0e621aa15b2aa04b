"""Fits a bundle's verdict, on evidence from networks that had not heard the recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stetho.classify.evidence import Evidence
from stetho.classify.findings import less_noise
from stetho.classify.model import probability, weigh
from stetho.classify.networks import Network
from stetho.classify.rhythm import PERSISTENT_PAIRS
from stetho.dsp.formats import Bytes
from stetho.errors import StethoError
from stetho_models.bundle import Bundle
from stetho_tools.datasets.recording import BMD_HS, CIRCOR, Recording
from stetho_tools.training.linear import fit_logistic
from stetho_tools.training.plateau import fit_plateau
from stetho_tools.training.targets import is_murmur_free

# Thresholds are set by how many murmur-free people they catch. With so few murmurs, searching
# for the best score instead gives a different threshold in every fold.
ABSENT_REFERRED = 0.108  # share of children, for a systolic murmur
IRREGULAR_CHILDREN = 0.013  # share of children
POOR_RETRY = 0.002  # share of good recordings
DOUBT_RETRY = 0.022  # the same
# Real diastolic murmurs and snaps are too few to fit to, so false alarms alone set their levels:
# these shares of murmur-free recordings, in the source where they are highest.
FALSE_DIASTOLIC = 0.005
FALSE_SNAP = 0.02
DOUBT_WEIGHTS = {"murmur": 1.0, "poor": 0.0, "covered": 1.0}
PULL = 300.0  # the frame network's logits are close to calibrated, and the fits are on few patients
DIASTOLIC_SLOPE = 8.0  # they are rare: weak evidence must not outweigh the systolic score
_LEAST_IRREGULAR = 0.14  # for a trial on a handful of children, none of whose pulses sways
_LEAST_RECORDINGS = 40


@dataclass(frozen=True)
class Example:
    recording: Recording
    summary: Mapping[str, float]
    average_beat: Bytes
    variation: float  # of the pulse
    pairs: int

    @classmethod
    def of(cls, recording: Recording, evidence: Evidence, classifier: Network) -> "Example":
        summary, rhythm = evidence.summary(classifier), evidence.rhythm
        return cls(
            recording, summary, evidence.average_beat(), rhythm.variation() or 0, rhythm.pairs
        )


def worst_source_quantile(rows: Iterable[tuple[Recording, float]], quantile: float) -> float:
    """The highest among the sources, since the user's stethoscope may be like any of them."""
    sources: dict[str, list[float]] = {}
    for recording, value in rows:
        sources.setdefault(recording.source, []).append(value)
    # A source counts if it is large enough to have a recording beyond the quantile.
    least = min(max(_LEAST_RECORDINGS, 1 / (1 - quantile)), max(map(len, sources.values())))
    return max(float(np.quantile(own, quantile)) for own in sources.values() if len(own) >= least)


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
    highest = np.array(
        [max(weigh(systolic, less_noise(e.summary)) for e in own) for own in patients.values()]
    )
    refer = float(np.quantile(highest[labels == "absent"], 1 - ABSENT_REFERRED))
    good = [
        {**e.summary, "murmur": weigh(systolic, e.summary), "poor": weigh(poor, e.summary)}
        for e in negative
        if e.recording.clean
    ]
    doubts = [weigh(DOUBT_WEIGHTS, row) for row in good if row["murmur"] < refer]
    diastolic_from = _false_alarm_level(examples, "diastolic", FALSE_DIASTOLIC)
    calibration = {
        "systolic": systolic,
        "diastolic": {
            "bias": round(refer - DIASTOLIC_SLOPE * diastolic_from, 4),
            "diastolic": DIASTOLIC_SLOPE,
        },
        "loud": loud,
        "plateau": fit_plateau([(e.recording, e.summary) for e in examples]),
        "poor": poor,
        "doubt": {"bias": -round(float(np.quantile(doubts, 1 - DOUBT_RETRY)), 4), **DOUBT_WEIGHTS},
        "exam": fit_logistic(
            start["exam"], [{"highest": h} for h in highest], labels == "present", PULL
        ),
    }
    murmur_free = [own for own in patients.values() if own[0].recording.patient_murmur == "absent"]
    thresholds = {
        "refer": probability(refer),
        "quality": probability(-float(np.quantile([row["poor"] for row in good], 1 - POOR_RETRY))),
        "valve": probability(_false_alarm_level(examples, "snap", FALSE_SNAP)),
        "irregular": _irregular_from(murmur_free),
    }
    return replace(
        bundle,
        calibration={**start, **calibration},
        thresholds={**bundle.thresholds, **{k: round(v, 4) for k, v in thresholds.items()}},
    )


def _false_alarm_level(examples: Sequence[Example], key: str, share: float) -> float:
    rows = [(e.recording, e.summary[key]) for e in examples if _sets_levels(e.recording)]
    return worst_source_quantile(rows, 1 - share)


def _sets_levels(recording: Recording) -> bool:
    """BMD-HS's controls do not, so that it stays a fair test of these signs."""
    return is_murmur_free(recording) and recording.source != BMD_HS


def _irregular_from(children: Sequence[Sequence[Example]]) -> float:
    """Children's pulses sway most, so they set the limit."""
    variations = [
        sum(e.variation * e.pairs for e in sites) / pairs
        for sites in children
        if (pairs := sum(e.pairs for e in sites)) >= PERSISTENT_PAIRS
    ]
    return max(float(np.quantile(variations or [0], 1 - IRREGULAR_CHILDREN)), _LEAST_IRREGULAR)
