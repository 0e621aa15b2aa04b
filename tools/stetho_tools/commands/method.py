"""`stetho-tools method`: train a published classifier, or ask one for a second opinion."""

import argparse
import dataclasses
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from stetho import phrases
from stetho.audio.files.options import add_reading_options, reading_from
from stetho.audio.files.reading import Reading
from stetho.batch import UNREAD, judge_patients
from stetho.errors import StethoError
from stetho.grouping.study import Grouping, find_study
from stetho_tools.commands.options import tell, warn
from stetho_tools.datasets.labels import add_label_options
from stetho_tools.datasets.recording import Recording
from stetho_tools.folders import add_data_option
from stetho_tools.methods import corpora
from stetho_tools.methods.case import Case
from stetho_tools.methods.catalogue import METHODS, add_set_option, parse_options
from stetho_tools.methods.classifier import Classifier
from stetho_tools.methods.preparation import prepare_features
from stetho_tools.methods.second_opinion import second_opinion
from stetho_tools.methods.springer.measure import measure, measure_network
from stetho_tools.methods.springer.segmenter import SpringerSegmenter
from stetho_tools.methods.storage import private_cache
from stetho_tools.parallel import add_jobs_option, positive
from stetho_tools.training.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    actions.add_parser("list", help="show the methods and their options").set_defaults(act=_list)

    train = actions.add_parser("train", help="train a method and save it")
    train.set_defaults(act=_train)
    train.add_argument("name", choices=METHODS, metavar="METHOD", help=", ".join(METHODS))
    train.add_argument("saved", type=Path, metavar="FILE", help="where to save it")
    corpora.add_corpus_options(train)
    train.add_argument(
        "--folder", type=Path, metavar="DIR", help="learn from your own labelled recordings instead"
    )
    add_label_options(train)
    add_reading_options(train)
    add_set_option(train)
    add_jobs_option(train)

    ask = actions.add_parser("run", help="give a saved method's opinion beside stetho's")
    ask.set_defaults(act=_ask)
    ask.add_argument("saved", type=Path, metavar="FILE", help="from `method train`")
    ask.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="sound files or folders")
    ask.add_argument("--json", action="store_true", help="write one JSON object a line")
    add_reading_options(ask)

    segmenter = actions.add_parser("segmenter", help="measure the methods' segmenter")
    segmenter.set_defaults(act=_segmenter)
    add_data_option(segmenter)
    segmenter.add_argument(
        "--most", type=positive, default=300, metavar="N", help="recordings a corpus (default: 300)"
    )
    segmenter.add_argument(
        "--run", type=Path, metavar="DIR", help="also measure the networks of this training run"
    )
    segmenter.add_argument("--fit", action="store_true", help="fit it, and print its weights.json")


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.act(arguments))


def _list(_: argparse.Namespace) -> int:
    for name, method in METHODS.items():
        print(f"{name}: {method.summary}")
        for field in dataclasses.fields(method.Options):
            print(f"    {f'{name}.{field.name}={field.default}':42} {field.metadata['meaning']}")
    return 0


def _train(arguments: argparse.Namespace) -> int:
    name, saved = arguments.name, arguments.saved
    options = parse_options([name], arguments.set)[name]
    if (arguments.labels or arguments.encoding) and not arguments.folder:
        arguments.usage_error("--labels and --encoding need --folder")
    if reading_from(arguments) != Reading() and not arguments.folder:
        arguments.usage_error("--channel, --rate and --raw-format need --folder")
    if saved.exists():
        try:
            Classifier.load(saved)
        except (StethoError, IsADirectoryError):
            raise StethoError(
                f"{saved} exists, and is not a method that this stetho saved. Give another name."
            ) from None
    saved.parent.mkdir(parents=True, exist_ok=True)
    # A clinic's features stay in memory, so that no copy of its patients' sound is left behind.
    cases = [Case(recording, cached=not arguments.folder) for recording in _training_set(arguments)]
    prepare_features(METHODS[name], cases, arguments.jobs, name, options)
    for warning in METHODS[name].warnings(cases, options):
        warn(f"{name}: {warning}")
    usable = sum(case.usable for case in cases)
    print(f"Training {name} on the {usable} of {len(cases)} recordings with beats.", flush=True)
    Classifier.fit(name, cases, options).save(saved)
    print(f"Saved {saved} ({saved.stat().st_size / 1000:,.0f} kB).")
    return 0


def _training_set(arguments: argparse.Namespace) -> list[Recording]:
    grades = bool(METHODS[arguments.name].graders)
    if not arguments.folder:
        graded = corpora.graded_recordings(arguments) if grades else []
        return graded + corpora.challenge_recordings(arguments)
    if grades:
        raise StethoError(
            f"{arguments.name} needs murmur grades, which a label sheet does not give. "
            "Leave out --folder to train it on the public corpora, or choose another method."
        )
    if arguments.sources:
        warn("--sources is ignored with --folder: it chooses among the 2016 corpus's sources.")
    if arguments.data and arguments.data != Path(os.environ.get("STETHO_DATA", "")):
        warn("--data is ignored with --folder: only the folder's recordings are learned from.")
    with suppress(OSError):  # this needs no cache, but closes one that an older stetho left open
        private_cache()
    return corpora.folder_recordings(arguments)


def _ask(arguments: argparse.Namespace) -> int:
    classifier = Classifier.load(arguments.saved)
    study, reading = find_study(arguments.paths, Grouping(), separate=True), reading_from(arguments)
    unread = {}
    for judged in judge_patients(study.patients, None, beats=False, jobs=1, reading=reading):
        [first] = judged.files
        for warning in first.warnings:
            warn(warning)
        if first.result:
            opinion = second_opinion(classifier, first.path, first.result, reading)
            print(
                json.dumps(dataclasses.asdict(opinion)) if arguments.json else opinion, flush=True
            )
            continue
        unread[first.path] = UNREAD
        if arguments.json:
            print(json.dumps({"file": str(first.path), "error": first.cause}))
        else:
            tell(str(first.error))
    if not arguments.json:
        print(f"\n{phrases.CAUTION} These methods are near chance on a stethoscope new to them.")
    sys.stdout.flush()
    tell(study.account(unread, patients=False))
    return 1 if unread else 0


def _segmenter(arguments: argparse.Namespace) -> int:
    annotated = corpora.annotated_recordings(arguments)
    if arguments.fit:
        fitted = {name: SpringerSegmenter.fit(found) for name, found in annotated.items()}
        print(json.dumps({n: s.weights.round(3).tolist() for n, s in fitted.items()}, indent=1))
        return 0
    for name, recordings in annotated.items():
        figures = {"Springer": measure(recordings)}
        if arguments.run:
            figures["network"] = measure_network(recordings, Run(arguments.run))
        for who, (f1, speed) in figures.items():
            accuracy = f"F1 {f1:.3f} on {len(recordings)} recordings"
            print(f"{name}, {who}: {accuracy}, {speed:.0f} x real time")
    return 0
