"""Fits a bundle's signs, on evidence from networks that had not heard the recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stetho.classify.evidence import Evidence, Summary
from stetho.classify.limits import LIMITS
from stetho.classify.networks import Network
from stetho.classify.scores import probability, slow_rise, weigh
from stetho.dsp.formats import Bytes
from stetho.errors import StethoError
from stetho_models.bundle import Bundle
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.training.assemble import with_scores
from stetho_tools.training.calibrate_trust import discounted, well_summaries
from stetho_tools.training.linear import fit_logistic
from stetho_tools.training.plateau import fit_plateau
from stetho_tools.training.pool import SYNTHETIC
from stetho_tools.training.targets import is_murmur_free
from stetho_tools.training.trials import Trial

# Thresholds are set by how many well people they catch. With so few murmurs, searching for the
# best score instead gives a different threshold in every fold.
ABSENT_REFERRED = 0.105  # share of children, for a systolic murmur
IRREGULAR_CHILDREN = 0.013  # share of children
POOR_RETRY = 0.002  # share of good recordings
DOUBT_RETRY = 0.022  # the same
# Real diastolic murmurs, snaps and gates are too few to fit to, so false alarms alone set their
# levels: these shares of murmur-free recordings, in the source where they are highest. For the
# first two, the trials count as a source, since they have the microphones that the corpora lack.
FALSE_DIASTOLIC = 0.01
FALSE_SNAP = 0.01
FALSE_GATE = 0.005
DOUBT_WEIGHTS = {"murmur": 1.0, "poor": 0.0, "covered": 1.0}
PULL = 300.0  # the frame network's logits are close to calibrated, and the fits are on few patients
DIASTOLIC_SLOPE = 8.0  # such murmurs are rare: weak evidence must not outweigh the systolic score
_LEAST_IRREGULAR = 0.14  # for a trial on a handful of children, none of whose pulses sways
_LEAST_RECORDINGS = 40


@dataclass(frozen=True)
class Example:
    recording: Recording
    summary: Summary
    average_beat: Bytes
    pairs: int  # of intervals, over which the summary's variation was measured

    @classmethod
    def of(cls, recording: Recording, evidence: Evidence, classifier: Network) -> "Example":
        summary = evidence.summary(classifier)
        return cls(recording, summary, evidence.average_beat(), evidence.rhythm.pairs)


def worst_source_quantile(rows: Iterable[tuple[str, float]], quantile: float) -> float:
    """The highest among the sources, since the user's stethoscope may be like any of them."""
    sources: dict[str, list[float]] = {}
    for source, value in rows:
        sources.setdefault(source, []).append(value)
    # A source counts if it is large enough to have a recording beyond the quantile.
    least = min(max(_LEAST_RECORDINGS, 1 / (1 - quantile)), max(map(len, sources.values())))
    return max(float(np.quantile(own, quantile)) for own in sources.values() if len(own) >= least)


def calibrate_signs(bundle: Bundle, examples: Sequence[Example], trials: Sequence[Trial]) -> Bundle:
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
    truth = [bool(e.recording.murmur) for e in both]
    line = fit_logistic({"bias": 0.0, "systolic": 1.0}, [e.summary for e in both], truth, PULL)
    discount = discounted(trials, "systolic", "unlike_noise").get("unlike_noise", 0)
    systolic = line | {"unlike_noise": discount * line["systolic"]}
    # The grade is that of the patient's loudest site.
    rising = sorted(positive, key=lambda e: weigh(systolic, e.summary))
    loudest = list({e.recording.patient: e for e in rising}.values())
    loud = fit("loud", loudest, [e.recording.grade != 1 for e in loudest], pull=5)
    poor = fit("poor", negative, [not e.recording.clean for e in negative], pull=5, prevalence=0.5)

    patients: dict[str, list[Example]] = {}
    for example in children:
        patients.setdefault(example.recording.patient, []).append(example)
    labels = np.array([sites[0].recording.patient_murmur for sites in patients.values()])
    highest = np.array([max(weigh(systolic, e.summary) for e in own) for own in patients.values()])
    refer = float(np.quantile(highest[labels == "absent"], 1 - ABSENT_REFERRED))
    good = [
        {**e.summary, "murmur": weigh(line, e.summary), "poor": weigh(poor, e.summary)}
        for e in negative
        if e.recording.clean
    ]
    doubts = [weigh(DOUBT_WEIGHTS, row) for row in good if row["murmur"] < refer]
    diastolic = discounted(trials, "diastolic", "noise")
    snap = discounted(trials, "snap", "noise", "heart")
    snap["bias"] = -_false_alarm_level(examples, trials, snap, FALSE_SNAP)
    diastolic_from = _false_alarm_level(examples, trials, diastolic, FALSE_DIASTOLIC)
    diastolic = {key: DIASTOLIC_SLOPE * weight for key, weight in diastolic.items()}
    diastolic["bias"] = refer - DIASTOLIC_SLOPE * diastolic_from
    calibration = {
        "systolic": systolic,
        "diastolic": diastolic,
        "diastolic_rise": slow_rise(diastolic, refer),
        "snap": snap,
        "loud": loud,
        "plateau": fit_plateau([(e.recording, e.summary) for e in examples]),
        "poor": poor,
        "doubt": {"bias": -float(np.quantile(doubts, 1 - DOUBT_RETRY)), **DOUBT_WEIGHTS},
        "exam": fit_logistic(
            start["exam"], [{"highest": h} for h in highest], labels == "present", PULL
        ),
    }
    murmur_free = [own for own in patients.values() if own[0].recording.patient_murmur == "absent"]
    thresholds = {
        "refer": probability(refer),
        "quality": probability(-float(np.quantile([row["poor"] for row in good], 1 - POOR_RETRY))),
        "valve": 0.5,
        "gate": probability(_false_alarm_level(examples, [], start["gate"], FALSE_GATE)),
        "irregular": _irregular_from(murmur_free),
    }
    return with_scores(bundle, calibration, thresholds)


def _false_alarm_level(
    examples: Sequence[Example], trials: Sequence[Trial], weights: Mapping[str, float], share: float
) -> float:
    rows = [(e.recording.source, e.summary) for e in examples if is_murmur_free(e.recording)]
    rows += [(SYNTHETIC, summary) for summary in well_summaries(trials)]
    return worst_source_quantile([(s, weigh(weights, summary)) for s, summary in rows], 1 - share)


def _irregular_from(children: Sequence[Sequence[Example]]) -> float:
    """Children's pulses sway most, so they set the limit."""
    variations = [
        sum(e.summary["variation"] * e.pairs for e in sites) / pairs
        for sites in children
        if (pairs := sum(e.pairs for e in sites)) >= LIMITS.irregular_pairs
    ]
    return max(float(np.quantile(variations or [0], 1 - IRREGULAR_CHILDREN)), _LEAST_IRREGULAR)
