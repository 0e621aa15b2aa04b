"""Measures a training run on the public corpora, each subject out-of-fold."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stetho.listen.recording import judge_afresh
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.physionet2016 import SOURCES
from stetho_tools.datasets.recording import FOLDS
from stetho_tools.datasets.textbook import load_textbook
from stetho_tools.evaluation import empty_rooms, fibrillation, masking, reassurance, severe, valves
from stetho_tools.evaluation.abnormal import held_out_results
from stetho_tools.evaluation.clinic.measures import (
    ClinicObservations,
    clinic_figures,
    observe_clinic,
)
from stetho_tools.evaluation.figures import report, split
from stetho_tools.evaluation.observe import Observations, observe_fold
from stetho_tools.evaluation.other_stethoscopes import other_stethoscope_figures
from stetho_tools.evaluation.rooms import ClinicRooms
from stetho_tools.parallel import run_jobs
from stetho_tools.training.run import RELEASE, Run, fold_name


@dataclass(frozen=True)
class _Fold:
    files: Observations
    clinic: ClinicObservations
    valves: list[valves.ValveExam]
    covered: list[masking.Covered]
    paced: list[fibrillation.Paced]
    rooms: list[empty_rooms.EmptyRoom]
    sickest: list[severe.Severe]
    reassured: reassurance.Attempts


def out_of_fold(run: Path, data: Path, workers: int) -> tuple[dict[str, Any], str]:
    """The figures, and a sentence on how they were measured."""
    trained = Run(run)
    corpora = trained.corpora(data)
    jobs = [(trained, fold, corpora.fold(fold)) for fold in range(FOLDS)]
    folds = run_jobs(_observe, jobs, "Folds", workers)
    sources = [[r for r in corpora.recordings if r.source == source] for source in SOURCES]
    results = run_jobs(
        held_out_results, [(trained, part, "source") for part in sources], "Sources", workers
    )
    left_out = [
        pair for part in zip(sources, results, strict=True) for pair in zip(*part, strict=True)
    ]
    release = trained.model(RELEASE)
    clips = load_textbook(data / "textbook")[:: trained.recipe().every]
    textbook = [(clip, judge_afresh(release, clip.samples())) for clip in clips]

    found = report(Observations.joined([fold.files for fold in folds]), left_out)
    exams = [exam for fold in folds for exam in fold.valves]
    covered = [row for fold in folds for row in fold.covered]
    rooms = [room for fold in folds for room in fold.rooms]
    sickest = [row for fold in folds for row in fold.sickest]
    found["figures"] = {
        **clinic_figures([fold.clinic for fold in folds]),
        **valves.valve_figures(exams),
        **valves.textbook_figures(textbook),
        **fibrillation.rhythm_figures([row for fold in folds for row in fold.paced]),
        **severe.severe_figures(sickest),
        **reassurance.reassurance_figures([row for fold in folds for row in fold.reassured]),
        **other_stethoscope_figures(release, data, trained.recipe().every),
        **masking.masking_figures(covered),
        **empty_rooms.empty_room_figures(rooms),
        **found["figures"],
    }
    found["splits"] |= {
        "valve lesion": valves.valve_split(exams),
        "murmur louder than the sounds": split(sickest, lambda r: r.kind, severe.severe_figures),
        "interference": split(
            covered, lambda row: f"{row.kind}, {row.decibels} dB", masking.masking_figures
        ),
        "room with no heart, live": split(rooms, lambda room: room.kind, empty_rooms.room_figures),
    }
    found["model"] = release.name
    return found, f"The run that made {release.name}: out-of-fold, through the int8 path."


def _observe(run: Run, fold: int, corpora: Corpora) -> _Fold:
    model, rng = run.model(fold_name(fold)), np.random.default_rng(fold)
    files, rooms = observe_fold(run, fold, corpora), ClinicRooms(rng, corpora)
    # Unless it learnt from BMD-HS, the bundle that ships is the one to hear it.
    for_valves = model if run.recipe().with_bmd_hs else run.model(RELEASE)
    return _Fold(
        files,
        observe_clinic(model, corpora.recordings, corpora.noises, fold, run.recipe().every),
        valves.examine_valves(for_valves, corpora.valve_recordings),
        masking.cover_recordings(model, files.heard, rooms),
        fibrillation.examine_rhythms(model, corpora, rng),
        empty_rooms.listen_to_rooms(model, rooms, fold),
        severe.listen_to_severe(model, corpora.recordings, rng),
        reassurance.try_to_reassure(model, corpora, rng),
    )
