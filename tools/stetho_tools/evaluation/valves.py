"""Valve disease: the patients of BMD-HS, heard as adults, and the textbook clips."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from stetho.classify.judge import judge
from stetho.classify.model import Model
from stetho.exam.verdict import combine
from stetho.pulse_limits import PulseLimits
from stetho.result import ExamResult, Result, Sign
from stetho_tools.datasets.recording import LESIONS, Recording
from stetho_tools.datasets.textbook import TextbookClip
from stetho_tools.evaluation.clinic.worker import guided_exam
from stetho_tools.evaluation.intervals import Figure, auroc, figure, share
from stetho_tools.training.hearing import gather_evidence

DIAGNOSES = {
    "AS": "aortic stenosis",
    "MR": "mitral regurgitation",
    "MS": "mitral stenosis",
    "MVP": "mitral prolapse",
    "N": "normal",
}
TITLES = {
    **{
        f"{key}{suffix}": f"BMD-HS, {how}: {title}"
        for suffix, how in (("_guided", "guided exam"), ("", "whole files"))
        for key, title in (
            ("valve_disease_referred", "any valve disease referred"),
            ("mitral_stenosis_referred", "mitral stenosis referred"),
            ("valve_controls_cleared", "controls cleared"),
            ("valve_controls_referred", "controls referred"),
        )
    },
    "snap_auroc_controls": "Snap score's AUROC: mitral stenosis against controls",
    "snap_auroc_other_valves": "Snap score's AUROC: against other valve disease",
    "valve_holosystolic_gap": "BMD-HS called holosystolic: MR less AS",
    **{f"textbook_{k}_referred": f"Textbook referred: {name}" for k, name in DIAGNOSES.items()},
    "textbook_N_cleared": "Textbook normal clips cleared",
    "textbook_MS_valve_sounds": "Textbook mitral stenosis referred for valve sounds",
    "textbook_holosystolic_gap": "Textbook called holosystolic: MR less AS",
}


@dataclass(frozen=True)
class ValveExam:
    subject: str
    lesions: tuple[str, ...]
    whole: ExamResult
    guided: ExamResult
    snap: float  # the highest site's logit


def examine_valves(model: Model, recordings: Sequence[Recording]) -> list[ValveExam]:
    """An exam is the four sites in one posture."""
    postures: dict[str, list[Recording]] = {}
    for recording in recordings:
        postures.setdefault(recording.patient, []).append(recording)
    exams = []
    for sites in postures.values():
        sounds = [(r.site, r.samples()) for r in sites if r.site]
        heard = [(site, gather_evidence(model, samples)) for site, samples in sounds]
        results = [
            replace(judge(own, model, PulseLimits.of("adult")), site=site) for site, own in heard
        ]
        summaries = [own.summary(None) for _, own in heard if own.good_beats]
        snap = max((summary["snap"] for summary in summaries), default=-np.inf)
        whole, guided = combine(results, model), guided_exam(model, sounds, age_group="adult")
        exams.append(ValveExam(sites[0].group, sites[0].lesions or (), whole, guided, snap))
    return exams


def valve_figures(exams: Sequence[ValveExam]) -> dict[str, Figure]:
    controls = [exam for exam in exams if not exam.lesions]
    stenosis = [exam for exam in exams if "MS" in exam.lesions]
    others = [exam for exam in exams if exam.lesions and "MS" not in exam.lesions]
    figures = {}
    for suffix, how in (("_guided", "guided"), ("", "whole")):
        for key, part, verdict in (
            ("valve_disease_referred", stenosis + others, "refer"),
            ("mitral_stenosis_referred", stenosis, "refer"),
            ("valve_controls_cleared", controls, "no_finding"),
            ("valve_controls_referred", controls, "refer"),
        ):
            outcomes = [getattr(exam, how).verdict == verdict for exam in part]
            figures[key + suffix] = share([exam.subject for exam in part], outcomes)
    for key, against in (("snap_auroc_controls", controls), ("snap_auroc_other_valves", others)):
        both = stenosis + against
        truth = ["MS" in exam.lesions for exam in both]
        figures[key] = figure(auroc, [e.subject for e in both], truth, [e.snap for e in both])
    rows = [
        (exam.subject, "MR" in exam.lesions, max(exam.whole.recordings, key=_murmur_score))
        for exam in exams
        if ("MR" in exam.lesions) != ("AS" in exam.lesions)
    ]
    return figures | {"valve_holosystolic_gap": _holosystolic_gap(rows)}


def valve_split(exams: Sequence[ValveExam]) -> dict[str, dict[str, Figure]]:
    """Which sign finds which lesion, on whole files. A patient may have several lesions."""
    groups = {"control": [exam for exam in exams if not exam.lesions]}
    groups |= {lesion: [exam for exam in exams if lesion in exam.lesions] for lesion in LESIONS}
    return {name: signs_found([(e.subject, e.whole) for e in own]) for name, own in groups.items()}


def signs_found(rows: Sequence[tuple[str, ExamResult | Result]]) -> dict[str, Figure]:
    subjects = [subject for subject, _ in rows]
    figures = {"referred": share(subjects, [found.verdict == "refer" for _, found in rows])}
    for sign in get_args(Sign):
        figures[f"for_{sign}"] = share(subjects, [sign in found.referred_for for _, found in rows])
    return figures


def textbook_figures(heard: Sequence[tuple[TextbookClip, Result]]) -> dict[str, Figure]:
    """The clips were cut from a few recordings, so the true intervals are wider than these."""
    figures = {}
    for diagnosis in DIAGNOSES:
        found = signs_found([(c.path.name, r) for c, r in heard if c.diagnosis == diagnosis])
        figures[f"textbook_{diagnosis}_referred"] = found["referred"]
        if diagnosis == "MS":
            figures["textbook_MS_valve_sounds"] = found["for_valve_sounds"]
    normal = [(c.path.name, r.verdict == "no_finding") for c, r in heard if c.diagnosis == "N"]
    figures["textbook_N_cleared"] = share([n for n, _ in normal], [c for _, c in normal])
    rows = [(c.path.name, c.diagnosis == "MR", r) for c, r in heard if c.diagnosis in ("MR", "AS")]
    return figures | {"textbook_holosystolic_gap": _holosystolic_gap(rows)}


def _murmur_score(result: Result) -> float:
    return result.murmur_score or 0


def _holosystolic_gap(rows: Sequence[tuple[str, bool, Result]]) -> Figure:
    """Rows are the subject, whether it has MR and not AS, and its result. All count, referred or
    not."""

    def gap(regurgitant: np.ndarray, called: np.ndarray) -> float:
        if regurgitant.all() or not regurgitant.any():
            return np.nan
        return float(called[regurgitant].mean() - called[~regurgitant].mean())

    called = [result.timing == "holosystolic" for *_, result in rows]
    return figure(gap, [row[0] for row in rows], [row[1] for row in rows], called)
