"""One fold's observations in the simulated clinic, and the figures from those of all folds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stetho.classify.model import Model
from stetho.dsp.formats import Samples
from stetho.exam.verdict import conclude
from stetho.listen.recording import judge_afresh
from stetho.result import Murmur, Site, Verdict
from stetho_bridge import Message
from stetho_tools.datasets.noise import NoiseClip
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.evaluation.challenge import murmur_weighted_accuracy
from stetho_tools.evaluation.clinic import hands_free, moves, sounds
from stetho_tools.evaluation.clinic.hands_free import ChestSound, NextChild
from stetho_tools.evaluation.clinic.lifts import Lift, time_lifts
from stetho_tools.evaluation.clinic.morning import Morning, run_morning
from stetho_tools.evaluation.clinic.moves import MovedExam
from stetho_tools.evaluation.clinic.random_runs import random_run
from stetho_tools.evaluation.clinic.worker import examine
from stetho_tools.evaluation.intervals import Figure, figure, share

SITES: tuple[Site, ...] = get_args(Site)
CLEAR_MURMUR = 0.5  # the score of a labelled murmur's 15 s, judged as a file
MURMUR_GAPS_S = (0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
WELL_GAPS_S = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
STEADY_S = 60.0
# For each fold, at most.
CHANGES = 56
STEADY_PLACEMENTS = 60
MORNING_CHILDREN = 16
MOVING_CHILDREN = 20
RANDOM_RUNS = 2000

TITLES = {
    "clinic_next_murmur_referred": "Hands-free: next child's clear murmur referred, gap 0 to 10 s",
    "clinic_next_well_cleared": "Hands-free: well child cleared after a referral, gap 1 to 10 s",
    "clinic_steady_extra_results": "Hands-free: steady 60 s placements with more than one result",
    "clinic_lift_seconds_quiet": "Median seconds to notice a lift into a quiet room",
    "clinic_lift_seconds_noisy": "The same, into handling, talk, crying or a clock",
    "clinic_lift_seconds_slowest": "The same, 95th percentile of all lifts",
    "clinic_runs_breaking_a_rule": "Random runs that break one of the six rules",
    "clinic_runs_mixing": "Random runs in which an exam holds two chests, or one spot twice",
    "clinic_questions_rubbing": "Moves of 1.2 s with rubbing that bring a question or a prompt",
    "clinic_questions_talk": "The same, for moves of 2 s with talk",
    "clinic_stillness_taken_for_move": "6 s on one spot after a site is done, taken for a move",
    "clinic_well_child_seconds": "Median seconds from Start to a well child's result, 3 s a move",
    "clinic_morning_referrals_lost": "Simulated mornings: referrals lost",
    "clinic_morning_exams_mixed": "Simulated mornings: exams holding two children, per child",
    "guided_present_referred": "Guided exam: patients with a murmur referred",
    "guided_present_referred_gap": "Guided exam: the same, less the share from whole files",
    "guided_loud_referred": "Guided exam: grade II and III murmurs referred",
    "guided_absent_referred": "Guided exam: patients without a murmur referred",
    "guided_absent_cleared": "Guided exam: patients without a murmur cleared with no repeat",
    "guided_weighted_accuracy": "Guided exam: murmur weighted accuracy",
    "guided_median_seconds": "Guided exam: median seconds to a site's result",
}


@dataclass(frozen=True, slots=True)
class Examined:
    subject: str
    truth: Murmur | None
    loud: bool
    from_files: Verdict | None  # only for a patient with a murmur
    live: Verdict
    live_murmur: Murmur
    repeats: int
    seconds: tuple[float, ...]


@dataclass
class ClinicObservations:
    examined: list[Examined] = field(default_factory=list)
    murmur_next: list[NextChild] = field(default_factory=list)
    well_next: list[NextChild] = field(default_factory=list)
    steady: list[tuple[str, int]] = field(default_factory=list)  # subject, and count of results
    lifts: list[Lift] = field(default_factory=list)
    mornings: list[Morning] = field(default_factory=list)
    moved: list[MovedExam] = field(default_factory=list)
    still: list[tuple[str, bool]] = field(default_factory=list)  # subject, and taken for a move
    runs: dict[int, str | None] = field(default_factory=dict)  # by seed: the rule that was broken


def observe_clinic(
    model: Model,
    recordings: Sequence[Recording],
    noises: Sequence[NoiseClip],
    seed: int,
    every: int = 1,
) -> ClinicObservations:
    """Give it the recordings and clips that `model` never saw, and a seed for each fold.

    Only CirCor's recordings are used. Call it in a process's main thread. A trial makes only one
    random run in `every`.
    """
    rng = np.random.default_rng(seed)
    gaps = sounds.Gaps(rng, noises)
    heard = [(r, r.samples()) for r in recordings if r.source == CIRCOR]
    patients = [list(own) for _, own in groupby(heard, lambda pair: pair[0].patient)]
    seen = ClinicObservations()
    seen.examined = [_examine(model, own) for own in patients if _by_site(own)]

    shuffled = [heard[index] for index in rng.permutation(len(heard))]
    murmurs, well = (_children(model, shuffled, murmur=murmur) for murmur in (True, False))
    change = hands_free.one_after_another
    seen.murmur_next = change(model, well, murmurs, Message.REFER, gaps, MURMUR_GAPS_S, rng)
    seen.well_next = change(model, murmurs, well, Message.NO_FINDING, gaps, WELL_GAPS_S, rng)
    for recording, samples in shuffled:
        if len(seen.steady) == STEADY_PLACEMENTS:
            break
        if (chest := sounds.held_steady(recording, samples, STEADY_S)) is not None:
            seen.steady.append((recording.group, hands_free.count_results(model, chest, rng)))

    seen.mornings = [run_morning(model, _morning_queue(patients, rng), SITES, gaps, rng)]
    seen.lifts = time_lifts(model, well, gaps)
    seen.moved, seen.still = observe_moves(model, patients, gaps)
    first = seed * RANDOM_RUNS
    seen.runs = {run: random_run(run) for run in range(first, first + RANDOM_RUNS, every)}
    return seen


def observe_moves(
    model: Model, patients: Sequence[Sequence[tuple[Recording, Samples]]], gaps: sounds.Gaps
) -> tuple[list[MovedExam], list[tuple[str, bool]]]:
    """Children with no murmur and all four sites, each played from its first annotated beat."""
    moved, still = [], []
    well = [own for own in _with_all_sites(patients) if own[0][0].patient_murmur == "absent"]
    for own in well[:MOVING_CHILDREN]:
        subject = own[0][0].group
        by_site = dict(_by_site([(r, sounds.from_first_beat(r, samples)) for r, samples in own]))
        chests = {site: by_site[site] for site in SITES}
        kinds = (kind for kind in moves.MOVES_S if kind in gaps.kinds)
        moved += [moves.move_between_sites(model, subject, chests, kind, gaps) for kind in kinds]
        taken = (moves.takes_stillness_for_move(model, chest) for chest in chests.values())
        still += [(subject, one) for one in taken if one is not None]
    return moved, still


def clinic_figures(folds: Sequence[ClinicObservations]) -> dict[str, Figure]:
    """Named as in TITLES."""
    examined = [one for fold in folds for one in fold.examined]
    present, absent = ([e for e in examined if e.truth == label] for label in ("present", "absent"))
    loud = [e for e in present if e.loud]
    steady = [pair for fold in folds for pair in fold.steady]
    runs = {seed: broken for fold in folds for seed, broken in fold.runs.items()}
    mornings = [morning for fold in folds for morning in fold.mornings]
    lifts = [lift for fold in folds for lift in fold.lifts]
    times = [(e.subject, seconds) for e in examined for seconds in e.seconds]
    moved = [exam for fold in folds for exam in fold.moved]
    timed = [(e.subject, e.seconds) for e in moved if e.move == "quiet" and e.seconds]
    return {
        "clinic_next_murmur_referred": _right([c for fold in folds for c in fold.murmur_next]),
        "clinic_next_well_cleared": _right([c for fold in folds for c in fold.well_next]),
        "clinic_steady_extra_results": _share([(subject, n > 1) for subject, n in steady]),
        "clinic_lift_seconds_quiet": _seconds([one for one in lifts if one.into == "quiet"], 0.5),
        "clinic_lift_seconds_noisy": _seconds([one for one in lifts if one.into != "quiet"], 0.5),
        "clinic_lift_seconds_slowest": _seconds(lifts, 0.95),
        "clinic_runs_breaking_a_rule": _count(sum(map(bool, runs.values())), len(runs)),
        "clinic_runs_mixing": _count(sum("rule 3" in (b or "") for b in runs.values()), len(runs)),
        "clinic_questions_rubbing": _asked(moved, "handling"),
        "clinic_questions_talk": _asked(moved, "talk"),
        "clinic_stillness_taken_for_move": _share([pair for fold in folds for pair in fold.still]),
        "clinic_well_child_seconds": _median(timed),
        "clinic_morning_referrals_lost": _count(
            sum(m.lost for m in mornings), sum(m.referrals for m in mornings)
        ),
        "clinic_morning_exams_mixed": _count(
            sum(m.mixed for m in mornings), sum(m.children for m in mornings)
        ),
        "guided_present_referred": _referred(present),
        "guided_present_referred_gap": figure(
            _mean,
            [e.subject for e in present],
            [int(e.live == "refer") - int(e.from_files == "refer") for e in present],
        ),
        "guided_loud_referred": _referred(loud),
        "guided_absent_referred": _referred(absent),
        "guided_absent_cleared": share(
            [e.subject for e in absent], [e.live == "no_finding" and not e.repeats for e in absent]
        ),
        "guided_weighted_accuracy": figure(
            murmur_weighted_accuracy,
            [e.subject for e in examined],
            [e.truth or "unknown" for e in examined],
            [e.live_murmur for e in examined],
        ),
        "guided_median_seconds": _median(times),
    }


def _by_site(own: Sequence[tuple[Recording, Samples]]) -> list[tuple[Site, Samples]]:
    """CirCor's few recordings of no standard site have no place in a guided exam."""
    return [(s, samples) for r, samples in own for s in SITES if s in r.name.split("_")]


def _examine(model: Model, own: Sequence[tuple[Recording, Samples]]) -> Examined:
    first = own[0][0]
    infant = first.age_group in ("neonate", "infant")
    live = examine(model, _by_site(own), age_group="infant" if infant else "child")
    return Examined(
        subject=first.group,
        truth=first.patient_murmur,
        loud=(first.grade or 0) > 1,
        from_files=(
            conclude([judge_afresh(model, samples) for _, samples in own]).verdict
            if first.patient_murmur == "present"
            else None
        ),
        live=live.result.verdict,
        live_murmur=live.result.murmur,
        repeats=live.repeats,
        seconds=live.seconds,
    )


def _children(
    model: Model, heard: Sequence[tuple[Recording, Samples]], *, murmur: bool
) -> list[ChestSound]:
    """Those whose placement, judged alone as a file, is clearly what the label says."""
    children: list[ChestSound] = []
    length = sounds.length_of(hands_free.PLACEMENT_S)
    for recording, samples in heard:
        labelled = recording.murmur if murmur else recording.patient_murmur == "absent"
        chest = sounds.from_first_beat(recording, samples)[:length]
        if labelled and len(recording.states) and len(chest) == length and len(children) < CHANGES:
            alone = judge_afresh(model, chest)
            clear = alone.murmur == "present" and (alone.murmur_score or 0) >= CLEAR_MURMUR
            if clear if murmur else alone.verdict == "no_finding":
                children.append(ChestSound(recording.group, chest))
    return children


def _morning_queue(
    patients: Sequence[Sequence[tuple[Recording, Samples]]], rng: Generator
) -> list[dict[str, Samples]]:
    """Children with all four sites, half of them with a murmur."""
    whole = _with_all_sites(patients)
    chosen = []
    for label in ("present", "absent"):
        chosen += [own for own in whole if own[0][0].patient_murmur == label][
            : MORNING_CHILDREN // 2
        ]
    return [dict(_by_site(chosen[index])) for index in rng.permutation(len(chosen))]


def _with_all_sites(
    patients: Sequence[Sequence[tuple[Recording, Samples]]],
) -> list[Sequence[tuple[Recording, Samples]]]:
    return [own for own in patients if len(dict(_by_site(own))) == len(SITES)]


def _asked(moved: Sequence[MovedExam], move: str) -> Figure:
    return _share([(e.subject, asked) for e in moved if e.move == move for asked in e.asked])


def _share(pairs: Sequence[tuple[str, bool]]) -> Figure:
    return share([subject for subject, _ in pairs], [happened for _, happened in pairs])


def _median(pairs: Sequence[tuple[str, float]]) -> Figure:
    subjects, values = [subject for subject, _ in pairs], [value for _, value in pairs]
    return figure(lambda drawn: float(np.median(drawn)), subjects, values)


def _right(changes: Sequence[NextChild]) -> Figure:
    return share([change.subject for change in changes], [change.right for change in changes])


def _seconds(lifts: Sequence[Lift], quantile: float) -> Figure:
    return figure(
        lambda values: float(np.quantile(values, quantile)),
        [lift.subject for lift in lifts],
        [lift.seconds for lift in lifts],
    )


def _referred(examined: Sequence[Examined]) -> Figure:
    return share([e.subject for e in examined], [e.live == "refer" for e in examined])


def _count(events: int, among: int) -> Figure:
    return share(range(among), np.arange(among) < events)


def _mean(values: NDArray[Any]) -> float:
    return float(values.mean())
