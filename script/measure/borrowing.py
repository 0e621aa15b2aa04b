#!/usr/bin/env python3
"""What the device's `abnormal` score would gain from the published methods.

families: each family of features beside the int8 murmur logit. Needs `stetho-tools train`.
teachers: the beat classifier, trained on labels softened by each method's opinion.

Each cell is the balanced accuracy and the AUROC, as means over the six sources of the 2016 corpus.
Some sources are small, so a difference under about 0.03 may be chance. A teacher learns from one
half of the training subjects and judges the other, and its opinion makes up half of each label.

Only the intervals clearly help on a new stethoscope. Every teacher makes a format-1 bundle's
classifier worse, probably because it has mostly learned which sensor made the recording.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.preprocessing import StandardScaler

from stetho.classify.outputs import BEAT_ABNORMAL
from stetho.errors import StethoError
from stetho_models.bundle import FRAME_NETWORK
from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.intervals import auroc
from stetho_tools.folders import add_run_option, run_folder
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.case import Case, labels, table
from stetho_tools.methods.catalogue import METHODS, add_set_option, parse_options
from stetho_tools.methods.comparison.folds import out_of_fold
from stetho_tools.methods.comparison.protocols import held_out
from stetho_tools.methods.comparison.published import SCORES
from stetho_tools.methods.corpora import add_corpus_options, challenge_recordings
from stetho_tools.methods.multidomain import DOMAINS
from stetho_tools.methods.preparation import prepare_features
from stetho_tools.parallel import add_jobs_option
from stetho_tools.training.beat_table import BEAT_ROW, plain_rows
from stetho_tools.training.calibrate_abnormal import source_balance
from stetho_tools.training.fit_beats import fit_beat_network
from stetho_tools.training.float_model import FloatBeats
from stetho_tools.training.hearing import gather_evidence
from stetho_tools.training.run import Run, fold_name, source_name

FAMILIES = ("state-spectra", "entropy", "cyclostationarity", "intervals")
TEACHER_SHARE = 0.5  # of each training label
STUDENT_STEPS = 1000
_COPIES = 4  # of each row, with labels drawn from its soft one

# Given the protocol and the test recordings' mask: each variant's name, and its logits for them.
Variants = Callable[[str, Array], Iterator[tuple[str, Array]]]


def families(cases: Sequence[Case], arguments: argparse.Namespace) -> Variants:
    prepare_features(METHODS["multidomain"], cases, arguments.jobs, "multidomain")
    run, truth = Run(run_folder(arguments)), labels(cases)
    extras = {name: np.nan_to_num(table(cases, [DOMAINS[name]])) for name in FAMILIES}
    weights = np.array(source_balance([case.recording for case in cases]))
    heard: dict[tuple[bytes, str], tuple[float, float]] = {}

    def hear(bundle: str, recordings: Sequence[Recording]) -> list[tuple[float, float]]:
        model, network = run.model(bundle), (run.bundle(bundle) / FRAME_NETWORK).read_bytes()
        for recording in recordings:
            if (network, recording.name) not in heard:
                evidence = gather_evidence(model, recording.samples())
                summary = evidence.summary(model.beats) if evidence.good_beats else {}
                found = summary.get("murmur", 0), summary.get("unevenness", 0)
                heard[network, recording.name] = found
        return [heard[network, recording.name] for recording in recordings]

    def variants(protocol: str, test: Array) -> Iterator[tuple[str, Array]]:
        recordings = [case.recording for case in cases]
        own = np.zeros((len(cases), 2))
        if protocol == "source":
            own[:] = hear(source_name(recordings[test.argmax()].source), recordings)
        else:
            for mask in held_out(recordings, protocol):
                part = list(compress(recordings, mask))
                own[mask] = hear(fold_name(part[0].fold), part)
        for name, extra in {"nothing": own[:, :0], **extras, "unevenness": own[:, 1:]}.items():
            inputs = np.hstack((own[:, :1], extra))
            inputs = StandardScaler().fit(inputs[~test]).transform(inputs).clip(-5, 5)
            fit = LogisticRegression(max_iter=1000)
            fit.fit(inputs[~test], truth[~test], 10 * weights[~test])
            yield name, fit.decision_function(inputs[test])

    return variants


def teachers(cases: Sequence[Case], arguments: argparse.Namespace) -> Variants:
    options = parse_options(list(SCORES), arguments.set)
    for name in SCORES:
        prepare_features(METHODS[name], cases, arguments.jobs, name)
    rng = np.random.default_rng(0)
    beats = [
        np.array(plain_rows(rng, case.recording, case.recording.samples()), BEAT_ROW)
        for case in cases
    ]

    def variants(protocol: str, test: Array) -> Iterator[tuple[str, Array]]:
        train, rows = list(compress(cases, ~test)), list(compress(beats, ~test))
        # A teacher gives opinions only on the half of the training subjects that it did not see.
        folds = np.array([case.recording.fold for case in train])
        half = np.isin(folds, np.unique(folds)[::2])
        opinions = {}
        for name in SCORES:
            outcome = out_of_fold(name, options[name], train, [half, ~half], jobs=arguments.jobs)
            score = outcome.opinions.score
            opinions[name] = np.nan_to_num(expit(3 * score / np.nanstd(score)), nan=0.5)
        truth = labels(train)
        opinions = {"nobody": truth, **opinions, "all five": np.mean([*opinions.values()], axis=0)}
        lessons = np.concatenate(rows).repeat(_COPIES)
        draws = np.random.default_rng(0).random(len(lessons))
        for name, opinion in opinions.items():
            soft = TEACHER_SHARE * opinion + (1 - TEACHER_SHARE) * truth
            lessons["abnormal"] = draws < soft.repeat([_COPIES * len(own) for own in rows])
            student = FloatBeats(fit_beat_network(lessons, 0, STUDENT_STEPS))
            logits = [
                student.run(own["features"][0], [])[0, BEAT_ABNORMAL] if len(own) else np.nan
                for own in compress(beats, test)
            ]
            yield name, np.array(logits)

    return variants


def figures(cases: Sequence[Case], logits: Array) -> list[float]:
    """Pooled balanced accuracy; then balanced accuracy and AUROC as means over the sources."""
    known = np.isfinite(logits)
    truth, scores = labels(cases)[known], logits[known]
    source = np.array([case.recording.source for case in cases])[known]
    said = scores > 0
    parts = [source == name for name in np.unique(source)]
    each = [(balanced_accuracy_score(truth[p], said[p]), auroc(truth[p], scores[p])) for p in parts]
    return [balanced_accuracy_score(truth, said), *np.mean(each, axis=0)]


def main() -> None:
    experiments = {"families": families, "teachers": teachers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=experiments)
    for add in (add_corpus_options, add_run_option, add_set_option, add_jobs_option):
        add(parser)
    arguments = parser.parse_args()
    cases = [Case(recording, cached=True) for recording in challenge_recordings(arguments)]
    cases = [case for case in cases if case.usable]
    variants = experiments[arguments.experiment](cases, arguments)
    for protocol in ("subject", "source"):
        logits: dict[str, Array] = {}
        for test in held_out([case.recording for case in cases], protocol):
            for name, found in variants(protocol, test):
                logits.setdefault(name, np.zeros(len(cases)))[test] = found
        print(f"{protocol:18} pooled, mean over sources, mean AUROC")
        for name, found in logits.items():
            print(f"{name:18}", *(f"{value:.3f}" for value in figures(cases, found)), flush=True)


if __name__ == "__main__":
    try:
        main()
    except StethoError as error:
        sys.exit(f"borrowing.py: {error}")
