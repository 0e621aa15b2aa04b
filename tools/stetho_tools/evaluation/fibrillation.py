"""Real beat intervals, played with murmur-free children's real beats, through a guided exam."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from stetho.classify.model import Model
from stetho.result import Site
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.clinic.worker import guided_exam
from stetho_tools.evaluation.intervals import Figure, share
from stetho_tools.evaluation.splicing import MIN_BEATS, at_intervals, whole_beats

RUNS = {True: 24, False: 12}  # for each fold: in fibrillation, and out of it
SITE_S = 23.0  # longer than the device listens
_SITES = 4
TITLES = {
    "fibrillation_flagged": "Guided exam: real fibrillation intervals referred for the pulse",
    "other_rhythm_flagged": "The same patients' intervals out of fibrillation",
}


@dataclass(frozen=True)
class Paced:
    subject: str  # whose intervals they are
    fibrillation: bool
    flagged: bool


def examine_rhythms(model: Model, fold: Corpora, rng: Generator) -> list[Paced]:
    children: dict[str, dict[Site, Recording]] = {}
    for r in fold.recordings:
        if r.patient_murmur == "absent" and r.site and len(whole_beats(r.states)) >= MIN_BEATS:
            children.setdefault(r.patient, {})[r.site] = r
    chests = [sites for sites in children.values() if len(sites) == _SITES]
    found = []
    for fibrillation, count in RUNS.items():
        runs = [run for run in fold.intervals if run.fibrillation == fibrillation]
        for index, chest in zip(rng.permutation(len(runs))[:count], chests, strict=False):
            run, sounds = runs[index], []
            for number, (site, recording) in enumerate(chest.items()):
                intervals = np.roll(run.seconds, -number * len(run.seconds) // _SITES)
                intervals = intervals[intervals.cumsum() < SITE_S]
                sounds.append(
                    (site, at_intervals(recording.samples(), recording.states, intervals))
                )
            flagged = "irregular_pulse" in guided_exam(model, sounds).referred_for
            found.append(Paced(run.patient, fibrillation, flagged))
    return found


def rhythm_figures(rows: Sequence[Paced]) -> dict[str, Figure]:
    figures = {}
    for key, fibrillation in zip(TITLES, (True, False), strict=True):
        part = [row for row in rows if row.fibrillation == fibrillation]
        figures[key] = share([row.subject for row in part], [row.flagged for row in part])
    return figures
