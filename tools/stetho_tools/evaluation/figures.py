"""Every figure that `evaluate` reports, from what was observed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from stetho.result import ExamResult, Result
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.evaluation.abnormal import answer
from stetho_tools.evaluation.challenge import is_right, murmur_weighted_accuracy
from stetho_tools.evaluation.intervals import (
    Figure,
    auroc,
    balanced_accuracy,
    calibration_error,
    figure,
    share,
)
from stetho_tools.evaluation.observe import Heard, HeardPatient, Observations
from stetho_tools.evaluation.segmentation import f1_score
from stetho_tools.evaluation.valves import signs_found

T = TypeVar("T")
Figures = dict[str, Figure]
Labelled = tuple[Recording, Result]
PREVALENCE = 0.02


def report(seen: Observations, left_out: Sequence[Labelled]) -> dict[str, Any]:
    heard, patients = seen.heard, seen.patients
    circor = [h for h in heard if h.recording.source == CIRCOR]
    adults = [h for h in heard if h.recording.source != CIRCOR]
    challenge = [(h.recording, h.result) for h in adults]
    fitted = [(h.recording, h.fitted) for h in adults if h.fitted]
    guessed = _by_source_alone(challenge)
    exams = [(p.first, p.whole) for p in patients]
    judged = [(r, exam) for r, exam in exams if r.patient_murmur != "unknown"]
    of_circor, of_2016 = _recordings(circor), _recordings(adults)
    figures = {
        **_murmur(exams),
        **{
            f"{name}_outcome_referred": _share_of(
                (r, exam.verdict == "refer") for r, exam in exams if r.abnormal_outcome is truth
            )
            for name, truth in (("abnormal", True), ("normal", False))
        },
        **_challenge(challenge),
        "mean_balanced_accuracy": _mean_over_sources(challenge),
        "left_out_mean_balanced_accuracy": _mean_over_sources(left_out),
        "fitted_challenge_score": _challenge_score(fitted),
        "fitted_mean_balanced_accuracy": _mean_over_sources(fitted),
        "source_alone_challenge_score": _challenge_score(guessed),
        "f1_circor": of_circor["f1"],
        "f1_2016": of_2016["f1"],
        "good_retry_circor": of_circor["good_retry"],
        "good_retry_2016": of_2016["good_retry"],
        **_recordings(heard),
        **_heartless(seen.heartless),
        **_changed([h for h in heard if h.changed]),
        "int8_auroc_lost": _quantisation(patients),
        **_live(circor, patients),
        **_descriptions(heard, exams),
        **_at_prevalence(judged),
    }
    left_out_by_source = split(left_out, lambda pair: pair[0].source, _challenge)
    return {
        "figures": figures,
        "splits": {
            "source": split(
                heard,
                lambda h: h.recording.source,
                lambda part: (
                    _recordings(part) | _challenge([(h.recording, h.result) for h in part])
                ),
            ),
            "source, fitted to its stethoscope": split(fitted, lambda p: p[0].source, _challenge),
            "source left out of training": left_out_by_source,
            "murmur label": split(
                exams,
                lambda pair: pair[0].patient_murmur,
                lambda part: signs_found([(r.group, exam) for r, exam in part]),
            ),
            "age group": split(exams, lambda pair: pair[0].age_group, _murmur),
            "sex": split(exams, lambda pair: pair[0].sex, _murmur),
            "sex (2016)": split(challenge, lambda pair: pair[0].sex, _challenge),
            "murmur grade": split(
                [pair for pair in exams if pair[0].grade], lambda pair: pair[0].grade, _murmur
            ),
            "microphone or room": split(
                [h for h in heard if h.changed], lambda h: h.changed and h.changed[0], _changed
            ),
            "sound with no heart": split(seen.heartless, lambda row: row[0], _heartless),
        },
        "curves": {
            "murmur": curve_points(
                (r.patient_murmur == "present", e.murmur_score) for r, e in exams
            ),
            "abnormal": curve_points((r.abnormal, x.abnormal_score) for r, x in challenge),
        },
    }


def curve_points(pairs: Iterable[tuple[bool | None, float | None]]) -> list[tuple[bool, float]]:
    return [(truth, score) for truth, score in pairs if truth is not None and score is not None]


def split(
    rows: Sequence[T], key: Callable[[T], object], measure: Callable[[list[T]], Figures]
) -> dict[str, Figures]:
    parts: dict[str, list[T]] = {}
    for row in rows:
        parts.setdefault(str(key(row) or "not recorded"), []).append(row)
    return {name: measure(parts[name]) for name in sorted(parts)}


def _share_of(rows: Iterable[tuple[Recording, bool]]) -> Figure:
    pairs = list(rows)
    return share([recording.group for recording, _ in pairs], [outcome for _, outcome in pairs])


def _murmur(exams: Sequence[tuple[Recording, ExamResult]]) -> Figures:
    subjects = [r.group for r, _ in exams]
    truth = np.array([r.patient_murmur for r, _ in exams])
    scores = np.array([exam.murmur_score or 0 for _, exam in exams])  # no beat: no murmur heard
    known = truth != "unknown"
    referred = [(r, exam.verdict == "refer") for r, exam in exams]
    return {
        "murmur_weighted_accuracy": figure(
            murmur_weighted_accuracy, subjects, truth, [exam.murmur for _, exam in exams]
        ),
        "murmur_auroc": figure(auroc, subjects, truth == "present", scores),
        "murmur_auroc_known": figure(
            auroc, np.array(subjects)[known].tolist(), truth[known] == "present", scores[known]
        ),
        "murmur_calibration_error": figure(calibration_error, subjects, truth == "present", scores),
        "present_referred": _share_of(p for p in referred if p[0].patient_murmur == "present"),
        "loud_referred": _share_of(p for p in referred if (p[0].grade or 0) > 1),
        "absent_referred": _share_of(p for p in referred if p[0].patient_murmur == "absent"),
        "absent_cleared": _share_of(
            (r, exam.verdict == "no_finding") for r, exam in exams if r.patient_murmur == "absent"
        ),
        "unknown_retry": _share_of(
            (r, exam.verdict == "retry") for r, exam in exams if r.patient_murmur == "unknown"
        ),
    }


def _challenge(pairs: Sequence[Labelled]) -> Figures:
    rows = [(r, result) for r, result in pairs if r.abnormal is not None]
    subjects = [r.group for r, _ in rows]
    truth = [bool(r.abnormal) for r, _ in rows]
    scores = [0.5 if x.abnormal_score is None else x.abnormal_score for _, x in rows]
    return {
        "challenge_score": _challenge_score(rows),
        "abnormal_balanced_accuracy": balanced_accuracy(
            subjects, truth, [x.abnormal == r.abnormal for r, x in rows]
        ),
        "abnormal_auroc": figure(auroc, subjects, truth, scores),
        "abnormal_calibration_error": figure(calibration_error, subjects, truth, scores),
        "normal_referred": _share_of((r, x.verdict == "refer") for r, x in rows if not r.abnormal),
        "normal_abnormal": _share_of((r, bool(x.abnormal)) for r, x in rows if not r.abnormal),
        "abnormal_referred": _share_of((r, x.verdict == "refer") for r, x in rows if r.abnormal),
    }


def _challenge_score(pairs: Sequence[Labelled]) -> Figure:
    truth, clean = [bool(r.abnormal) for r, _ in pairs], [r.clean is not False for r, _ in pairs]
    right = is_right(truth, clean, [answer(result) for _, result in pairs])
    return balanced_accuracy([r.group for r, _ in pairs], truth, right)


def _by_source_alone(pairs: Sequence[Labelled]) -> list[Labelled]:
    """A baseline that knows only the source: abnormal if, in the other folds, that source has more
    than the corpus's share of abnormal recordings. Source e's two sensors count as one source."""
    source, fold, truth = map(
        np.array, zip(*((r.source, r.fold, r.abnormal) for r, _ in pairs), strict=True)
    )
    guesses = []
    for recording, result in pairs:
        rest = fold != recording.fold
        own = truth[rest & (source == recording.source)]
        chance = float(own.mean()) if len(own) else 0.0
        abnormal = bool(chance > truth[rest].mean())
        guesses.append((recording, replace(result, abnormal=abnormal, abnormal_score=chance)))
    return guesses


def _mean_over_sources(pairs: Sequence[Labelled]) -> Figure:
    """Unsure counts as wrong here."""
    rows = [(r.group, r.abnormal, x.abnormal == r.abnormal, r.source) for r, x in pairs]
    return balanced_accuracy(*zip(*rows, strict=True))


def _recordings(heard: Sequence[Heard]) -> Figures:
    annotated = [h for h in heard if h.counts.any()]
    return {
        "f1": figure(
            lambda counts: f1_score(counts.sum(axis=0)),
            [h.recording.group for h in annotated],
            [h.counts for h in annotated],
        ),
        "heart_rate_within_5": _rate_agreement(heard, lambda h: h.stretch_bpm),
        "heart_rate_whole_within_5": _rate_agreement(heard, lambda h: h.result.heart_rate_bpm),
        "good_retry": _share_of(
            (h.recording, h.result.verdict == "retry") for h in heard if h.recording.clean
        ),
    }


def _rate_agreement(heard: Sequence[Heard], rate: Callable[[Heard], float | None]) -> Figure:
    return _share_of(
        (h.recording, abs((rate(h) or 0) - h.annotated_bpm) <= 5)
        for h in heard
        if h.annotated_bpm and h.result.verdict != "retry"
    )


def _heartless(rows: Sequence[tuple[str, str, Result]]) -> Figures:
    origins = [origin for _, origin, _ in rows]
    return {"heartless_retry": share(origins, [result.verdict == "retry" for *_, result in rows])}


def _changed(heard: Sequence[Heard]) -> Figures:
    pairs = [(h.recording, h.result.verdict, h.changed[1].verdict) for h in heard if h.changed]
    return {
        "verdict_unchanged": _share_of((r, before == after) for r, before, after in pairs),
        "became_retry": _share_of((r, b == "retry") for r, a, b in pairs if a != "retry"),
        "became_refer": _share_of((r, b == "refer") for r, a, b in pairs if a == "no_finding"),
        "became_no_finding": _share_of((r, b == "no_finding") for r, a, b in pairs if a == "refer"),
    }


def _quantisation(patients: Sequence[HeardPatient]) -> Figure:
    return figure(
        lambda truth, before, after: auroc(truth, before) - auroc(truth, after),
        [p.first.group for p in patients],
        [p.first.patient_murmur == "present" for p in patients],
        [p.floating.murmur_score or 0 for p in patients],
        [p.whole.murmur_score or 0 for p in patients],
    )


def _live(circor: Sequence[Heard], patients: Sequence[HeardPatient]) -> Figures:
    times = [(h.recording.group, h.live[0]) for h in circor if h.live]
    early = _murmur([(p.first, p.live) for p in patients])
    kept = ("murmur_weighted_accuracy", "murmur_auroc", "loud_referred", "absent_referred")
    return {
        "live_median_seconds": figure(np.median, *zip(*times, strict=True)),
        "live_good_retry": _share_of(
            (h.recording, h.live[1].verdict == "retry")
            for h in circor
            if h.live and h.recording.clean
        ),
        **{f"live_{name}": early[name] for name in kept},
    }


def _descriptions(heard: Sequence[Heard], exams: Sequence[tuple[Recording, ExamResult]]) -> Figures:
    """Grade and timing are the patient's, so they are read at the site that scores highest."""
    found = [
        (r, max((x for x in exam.recordings if x.grade), key=lambda x: x.murmur_score or 0))
        for r, exam in exams
        if r.grade and exam.murmur == "present"
    ]
    flags = [(h.recording, h.result.irregular) for h in heard if h.result.irregular is not None]
    return {
        "grade_accuracy": _share_of((r, (x.grade == "loud") == (r.grade != 1)) for r, x in found),
        "timing_accuracy": _share_of((r, x.timing == r.timing) for r, x in found),
        "timing_unsure": _share_of((r, x.timing is None) for r, x in found),
        "diastolic_real_referred": _share_of(
            (h.recording, h.result.verdict == "refer")
            for h in heard
            if h.recording.diastolic and h.recording.murmur and h.recording.source != CIRCOR
        ),
        "diastolic_synthetic_found": _share_of(
            (h.recording, h.with_diastolic.timing == "diastolic") for h in heard if h.with_diastolic
        ),
        "irregular_children_flagged": _share_of(p for p in flags if p[0].source == CIRCOR),
        "irregular_regular_flagged": _share_of(p for p in flags if p[0].irregular is False),
        "irregular_real_flagged": _share_of(
            (h.recording, bool(h.result.irregular)) for h in heard if h.recording.irregular
        ),
        "irregular_synthetic_flagged": _share_of(
            (h.recording, bool(h.made_irregular.irregular)) for h in heard if h.made_irregular
        ),
    }


def _at_prevalence(exams: Sequence[tuple[Recording, ExamResult]]) -> Figures:
    def murmur_share(truth: NDArray[Any], given: NDArray[Any]) -> float:
        if truth.all() or not truth.any() or not given.any():
            return np.nan
        with_murmur = PREVALENCE * given[truth].mean()
        return float(with_murmur / (with_murmur + (1 - PREVALENCE) * given[~truth].mean()))

    return {
        f"murmur_given_{verdict}": figure(
            murmur_share,
            [r.group for r, _ in exams],
            [r.patient_murmur == "present" for r, _ in exams],
            [exam.verdict == verdict for _, exam in exams],
        )
        for verdict in ("refer", "no_finding")
    }
