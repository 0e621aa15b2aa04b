"""The whole of training: the release model, and the models that measure it honestly."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from stetho.classify.model import Model
from stetho.classify.networks import Network
from stetho.errors import StethoError
from stetho_models.bundle import Bundle, write_bundle
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.physionet2016 import SOURCES
from stetho_tools.datasets.recording import BMD_HS, CIRCOR, FOLDS
from stetho_tools.parallel import run_jobs
from stetho_tools.training import stages
from stetho_tools.training.assemble import beat_weights, with_beat_classifier
from stetho_tools.training.calibrate import Example, calibrate_signs
from stetho_tools.training.calibrate_abnormal import calibrate_abnormal, fit_stethoscopes
from stetho_tools.training.calibrate_trust import calibrate_trust
from stetho_tools.training.hearing import gather_evidence
from stetho_tools.training.parts import others, without
from stetho_tools.training.plateau import shaped_murmurs
from stetho_tools.training.pool import SYNTHETIC
from stetho_tools.training.run import RELEASE, Recipe, Run, fitted_name, fold_name, source_name
from stetho_tools.training.trials import Trial, run_trials

_EVERYTHING = (CIRCOR, SYNTHETIC, BMD_HS, *SOURCES)
# A left-out source is heard by a frame network that knows none of its half of the sources. That is
# stricter than leaving out one, and takes two networks in place of six. They train for half as
# long, and never hear BMD-HS, which can then stand for a new clinic.
_HALVES = (SOURCES[:3], SOURCES[3:])
_CLIPS_A_TRIAL = 30  # for each fold


def train(run: Run, corpora: Corpora, recipe: Recipe, workers: int) -> None:
    if not recipe.with_bmd_hs:
        corpora = replace(corpora, valve_recordings=[])
    elif not corpora.valve_recordings:
        raise StethoError("the data has no BMD-HS. Run: stetho-tools datasets bmd-hs")
    folds = [corpora.fold(fold) for fold in range(FOLDS)]
    if not all({CIRCOR} < {r.source for r in fold.recordings} for fold in folds):
        raise StethoError(
            "training needs recordings of both corpora in each of five folds, and this folder has "
            "too few. Download them whole with `stetho-tools datasets`."
        )
    run.begin()
    jobs = [(part, fold, recipe) for fold, part in enumerate(folds)]
    shards = run_jobs(stages.make_shard, jobs, "Features", workers)

    plans = [(without(shards, fold), _EVERYTHING, recipe) for fold in range(FOLDS)]
    plans.append((shards, _EVERYTHING, recipe))
    plans += [
        (shards, _all_but(half), replace(recipe, steps=-(-recipe.steps // 2))) for half in _HALVES
    ]
    networks = run_jobs(stages.make_frame_network, plans, "Frame networks", workers)
    fold_weights, (release_weights, *half_weights) = networks[:FOLDS], networks[FOLDS:]
    fold_jobs = [
        (weights, without(shards, fold), folds[fold], recipe)
        for fold, weights in enumerate(fold_weights)
    ]
    heard = run_jobs(_hear_fold, fold_jobs, "Folds", workers)
    examples, trials = [part[2] for part in heard], [part[3] for part in heard]
    for fold, (bundle, graph, *_) in enumerate(heard):
        rest = others(examples, fold)
        bundle = _calibrate(bundle, rest, others(trials, fold))
        write_bundle(bundle, run.bundle(fold_name(fold)))
        fitted = with_beat_classifier(bundle, graph, beat_weights(bundle))
        write_bundle(fit_stethoscopes(fitted, rest), run.bundle(fitted_name(fold)))
        shutil.copyfile(fold_weights[fold], run.float_weights(fold_name(fold)))
    everyone, all_trials = [*chain(*examples)], [*chain(*trials)]
    release = _uncalibrated(release_weights, shards, recipe)
    write_bundle(_calibrate(release, everyone, all_trials), run.bundle(RELEASE))

    half_jobs = [
        (half, weights, shards, everyone, all_trials, recipe)
        for half, weights in zip(_HALVES, half_weights, strict=True)
    ]
    for left_out in run_jobs(_leave_out_each, half_jobs, "Sources", workers):
        for source, bundle in left_out.items():
            write_bundle(bundle, run.bundle(source_name(source)))
    run.complete(recipe)


def _all_but(left_out: str) -> tuple[str, ...]:
    return tuple(source for source in _EVERYTHING if source not in {*left_out, BMD_HS})


def _uncalibrated(weights: Path, shards: Sequence[Path], recipe: Recipe) -> Bundle:
    frames = stages.make_frame_graph(weights, shards, _EVERYTHING, recipe)
    return stages.make_bundle(frames, shards, _EVERYTHING, recipe)


def _calibrate(bundle: Bundle, examples: Sequence[Example], trials: Sequence[Trial]) -> Bundle:
    bundle = calibrate_signs(calibrate_trust(bundle, trials), examples, trials)
    return calibrate_abnormal(bundle, examples)


def _hear_fold(
    weights: Path, shards: Sequence[Path], fold: Corpora, recipe: Recipe
) -> tuple[Bundle, bytes, list[Example], list[Trial]]:
    bundle = _uncalibrated(weights, shards, recipe)
    graph = stages.make_beat_graph(bundle, shards)
    model, classifier = Model(bundle), Network(graph)
    rng, held_out = np.random.default_rng(recipe.seed), fold.recordings + fold.valve_recordings
    sounds = chain(
        ((recording, recording.samples()) for recording in held_out),
        shaped_murmurs(rng, held_out),
    )
    heard = ((recording, gather_evidence(model, samples)) for recording, samples in sounds)
    examples = [Example.of(r, evidence, classifier) for r, evidence in heard if evidence.good_beats]
    trials = run_trials(rng, fold, model, max(recipe.clips // _CLIPS_A_TRIAL, 40))
    return bundle, graph, examples, list(trials)


def _leave_out_each(
    half: str,
    weights: Path,
    shards: Sequence[Path],
    examples: Sequence[Example],
    trials: Sequence[Trial],
    recipe: Recipe,
) -> dict[str, Bundle]:
    """Each is calibrated on what the fold networks made of the other sources."""
    frames = stages.make_frame_graph(weights, shards, _all_but(half), recipe)
    return {
        source: _calibrate(
            stages.make_bundle(frames, shards, _all_but(source), recipe),
            [example for example in examples if example.recording.source != source],
            trials,
        )
        for source in half
    }
