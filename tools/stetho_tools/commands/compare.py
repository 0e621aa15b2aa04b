"""`stetho-tools compare`: the published classifiers and stetho's model, out-of-fold."""

import argparse
import json
import os
from collections.abc import Iterator
from typing import Any

from stetho_tools.commands.options import tell, warn
from stetho_tools.folders import add_run_option, run_folder
from stetho_tools.methods.case import Case
from stetho_tools.methods.catalogue import METHODS, add_set_option, parse_options
from stetho_tools.methods.comparison import published
from stetho_tools.methods.comparison.benchmark import OWN_PROTOCOLS, Benchmark
from stetho_tools.methods.comparison.figures import Row
from stetho_tools.methods.comparison.protocols import PROTOCOLS
from stetho_tools.methods.comparison.tables import tables
from stetho_tools.methods.corpora import add_corpus_options, challenge_recordings, graded_recordings
from stetho_tools.parallel import add_jobs_option, positive

_STETHO = "stetho"
_NAMES = (*METHODS, _STETHO)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help=f"any of {', '.join(_NAMES)} (default: all but tconv-ensemble; stetho if trained)",
    )
    add_corpus_options(parser)
    parser.add_argument(
        "--protocols",
        type=lambda text: list(dict.fromkeys(text.split(","))),
        default=PROTOCOLS,
        metavar="LIST",
        help=f"default: {','.join(PROTOCOLS)}",
    )
    parser.add_argument(
        "--shuffled-folds", type=positive, metavar="N", help="default: as in each paper"
    )
    parser.add_argument(
        "--by-domain", action="store_true", help="also run multidomain on each domain alone"
    )
    add_run_option(parser)
    add_set_option(parser)
    add_jobs_option(parser)
    parser.add_argument("--json", action="store_true", help="write one JSON object a row")


def run(arguments: argparse.Namespace) -> int:
    for given, known in ((arguments.methods, _NAMES), (arguments.protocols, PROTOCOLS)):
        if unknown := [word for word in given if word not in known]:
            arguments.usage_error(f"{unknown[0]!r} is not one of {', '.join(known)}")
    if _STETHO in arguments.methods and not set(OWN_PROTOCOLS) & set(arguments.protocols):
        arguments.usage_error("stetho has no models for shuffled folds; add subject or source")
    names = list(dict.fromkeys(arguments.methods)) or _default_names(arguments)
    if arguments.by_domain and "multidomain" not in names:
        arguments.usage_error("--by-domain needs the method multidomain")
    options = parse_options([name for name in names if name != _STETHO], arguments.set)
    _warn_of_idle_flags(names, arguments)
    for pool in ("INTRAOP", "INTEROP"):  # each process has one core; TensorFlow would take all
        os.environ.setdefault(f"TF_NUM_{pool}_THREADS", "1")
    cases = [Case(recording, cached=True) for recording in challenge_recordings(arguments)]
    benchmark = Benchmark(cases, arguments.protocols, arguments.shuffled_folds, arguments.jobs)
    rows = []
    for name in names:
        for row in _rows(benchmark, name, options.get(name), arguments):
            rows.append(row)
            if arguments.json:
                print(json.dumps(row), flush=True)
    if not arguments.json:
        print(tables(rows))
    return 0


def _warn_of_idle_flags(names: list[str], arguments: argparse.Namespace) -> None:
    shuffles = "shuffled" in arguments.protocols and any(name in published.SCORES for name in names)
    if arguments.shuffled_folds and not shuffles:
        warn("--shuffled-folds is ignored, because nothing is scored on shuffled folds.")
    if arguments.run and _STETHO not in names:
        warn("--run is ignored, because stetho is not among the methods.")
    if "tconv-ensemble" in names and "subject" not in arguments.protocols:
        warn("--protocols does not apply to tconv-ensemble, which is scored on subject folds.")


def _default_names(arguments: argparse.Namespace) -> list[str]:
    if arguments.run or (run_folder(arguments) / "run.json").exists():
        return [_STETHO, *published.SCORES]  # first, so that a faulty run is reported at once
    tell(
        "stetho's own row is left out. The shipped model has seen these recordings, "
        "so the row needs the fold models of `stetho-tools train`; the model card has the figures."
    )
    return list(published.SCORES)


def _rows(
    benchmark: Benchmark, name: str, options: Any, arguments: argparse.Namespace
) -> Iterator[Row]:
    if name == _STETHO:
        yield from benchmark.stetho_rows(run_folder(arguments))
    elif METHODS[name].graders:
        yield from benchmark.grade_rows(name, options, graded_recordings(arguments))
    else:
        yield from benchmark.method_rows(name, options)
    if name == "multidomain" and arguments.by_domain:
        yield from benchmark.domain_rows(options)
