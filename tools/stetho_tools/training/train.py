"""The whole of training: the release model, and the models that measure it honestly."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from stetho.classify.model import Model
from stetho.classify.networks import Network
from stetho.errors import StethoError
from stetho_models.bundle import Bundle, write_bundle
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.physionet2016 import SOURCES
from stetho_tools.datasets.recording import CIRCOR, FOLDS, Recording
from stetho_tools.parallel import run_jobs
from stetho_tools.training import stages
from stetho_tools.training.calibrate import Example, calibrate_abnormal, calibrate_verdict
from stetho_tools.training.float_model import FloatBeats
from stetho_tools.training.parts import others, without
from stetho_tools.training.pool import SYNTHETIC
from stetho_tools.training.run import RELEASE, Recipe, Run, fold_name, source_name
from stetho_tools.training.trace import Trace

_EVERYTHING = (CIRCOR, SYNTHETIC, *SOURCES)
# A left-out source is heard by a frame network that knows none of its half of the sources. That is
# stricter than leaving out one, and takes two networks in place of six.
_HALVES = (SOURCES[:3], SOURCES[3:])


def train(run: Run, corpora: Corpora, recipe: Recipe, workers: int) -> None:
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
    plans += [(shards, _all_but(left_out), recipe) for left_out in ("", *_HALVES)]
    networks = run_jobs(stages.make_frame_network, plans, "Frame networks", workers)
    fold_weights, (release_weights, *half_weights) = networks[:FOLDS], networks[FOLDS:]
    fold_jobs = [
        (weights, without(shards, fold), folds[fold].recordings, recipe)
        for fold, weights in enumerate(fold_weights)
    ]
    bundles, examples = zip(*run_jobs(_hear_fold, fold_jobs, "Folds", workers), strict=True)
    for fold, bundle in enumerate(bundles):
        write_bundle(_calibrate(bundle, others(examples, fold)), run.bundle(fold_name(fold)))
        shutil.copyfile(fold_weights[fold], run.float_weights(fold_name(fold)))
    release = stages.make_bundle(release_weights, shards, _EVERYTHING, _EVERYTHING, recipe)
    release = _calibrate(release, [example for part in examples for example in part])
    write_bundle(release, run.bundle(RELEASE))

    adults = [[r for r in fold.recordings if r.source != CIRCOR] for fold in folds]
    children = [e for part in examples for e in part if e.recording.source == CIRCOR]
    halves = [(half, weights, shards) for half, weights in zip(_HALVES, half_weights, strict=True)]
    half_jobs = [(*half, adults, children, recipe) for half in halves]
    for left_out in run_jobs(_leave_out_each, half_jobs, "Sources", workers):
        for source, bundle in left_out.items():
            write_bundle(_with_verdict_of(release, bundle), run.bundle(source_name(source)))
    run.complete(recipe)


def _all_but(left_out: str) -> tuple[str, ...]:
    return tuple(source for source in _EVERYTHING if source not in set(left_out))


def _calibrate(bundle: Bundle, examples: Sequence[Example]) -> Bundle:
    return calibrate_abnormal(calibrate_verdict(bundle, examples), examples)


def _examples(
    recordings: Iterable[Recording], traces: Iterable[Trace], classifier: Network
) -> list[Example]:
    return [
        Example(recording, trace.evidence.summary(classifier), trace.evidence.average_beat())
        for recording, trace in zip(recordings, traces, strict=True)
        if trace.evidence.good_beats
    ]


def _hear_fold(
    weights: Path, shards: Sequence[Path], held_out: Sequence[Recording], recipe: Recipe
) -> tuple[Bundle, list[Example]]:
    bundle = stages.make_bundle(weights, shards, _EVERYTHING, _EVERYTHING, recipe)
    return bundle, _examples(held_out, stages.make_traces(bundle, held_out), Model(bundle).beats)


def _leave_out_each(
    half: str,
    weights: Path,
    shards: Sequence[Path],
    adults: Sequence[Sequence[Recording]],
    children: Sequence[Example],
    recipe: Recipe,
) -> dict[str, Bundle]:
    """Each one's abnormal score is calibrated by cross-validation over the other sources."""
    bundles = {
        source: stages.make_bundle(weights, shards, _all_but(half), _all_but(source), recipe)
        for source in half
    }
    traces = [stages.make_traces(bundles[half[0]], part) for part in adults]
    for source in half:
        examples = list(children)
        for fold in range(FOLDS):
            beats = stages.make_beat_network(without(shards, fold), _all_but(source), recipe)
            heard = _examples(adults[fold], traces[fold], FloatBeats(beats))
            examples += [example for example in heard if example.recording.source != source]
        bundles[source] = calibrate_abnormal(bundles[source], examples)
    return bundles


def _with_verdict_of(release: Bundle, bundle: Bundle) -> Bundle:
    return replace(
        bundle,
        calibration={**release.calibration, "abnormal": bundle.calibration["abnormal"]},
        thresholds={**release.thresholds, "abnormal": bundle.thresholds["abnormal"]},
    )
