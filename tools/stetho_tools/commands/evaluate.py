"""`stetho-tools evaluate`."""

import argparse
import json
from pathlib import Path
from typing import Any

from stetho.classify.model import load_model
from stetho_tools.datasets.labels import add_label_options
from stetho_tools.datasets.physionet2016 import SOURCES
from stetho_tools.datasets.recording import FOLDS
from stetho_tools.evaluation.abnormal import held_out_results
from stetho_tools.evaluation.figures import report
from stetho_tools.evaluation.labelled import by_patient, labelled_report, read_cases
from stetho_tools.evaluation.observe import Observations, observe_fold
from stetho_tools.evaluation.page import write_evaluation
from stetho_tools.evaluation.titles import TITLES, describe
from stetho_tools.folders import add_data_option, add_run_option, data_folder, run_folder
from stetho_tools.parallel import add_jobs_option, run_jobs
from stetho_tools.training.run import RELEASE, Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, help="your own recordings, with a spreadsheet of findings"
    )
    parser.add_argument("--model", type=Path, metavar="DIR", help="the bundle to score on them")
    add_label_options(parser)
    add_data_option(parser)
    add_run_option(parser)
    add_jobs_option(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("evaluation"),
        metavar="DIR",
        help="where evaluation.json and evaluation.html go (default: ./evaluation)",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.folder and (arguments.model or arguments.labels):
        arguments.usage_error("--model and --labels need a folder of labelled recordings")
    found, method = _on_folder(arguments) if arguments.folder else _out_of_fold(arguments)
    write_evaluation(found, method, arguments.output)
    if arguments.json:
        print(json.dumps(found["figures"]))
        return 0
    print(method)
    for key, value in found["figures"].items():
        print(f"{TITLES[key]:52} {describe(value)}")
    print(f"Plots and splits: {arguments.output / 'evaluation.html'}")
    return 0


def _on_folder(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    model = load_model(arguments.model)
    cases = read_cases(model, arguments.folder, arguments.labels, arguments.encoding)
    found = labelled_report([(own, model) for own in by_patient(cases).values()])
    return found, f"{model.name} on {len(cases)} labelled recordings, through the int8 path."


def _out_of_fold(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    trained = Run(run_folder(arguments))
    corpora = trained.corpora(data_folder(arguments))
    seen = Observations()
    jobs = [(trained, fold, corpora.fold(fold)) for fold in range(FOLDS)]
    for part in run_jobs(observe_fold, jobs, "Folds", arguments.jobs):
        seen.heard += part.heard
        seen.patients += part.patients
        seen.heartless += part.heartless
    sources = [[r for r in corpora.recordings if r.source == source] for source in SOURCES]
    results = run_jobs(
        held_out_results, [(trained, part, "source") for part in sources], "Sources", arguments.jobs
    )
    left_out = [
        pair for part in zip(sources, results, strict=True) for pair in zip(*part, strict=True)
    ]
    name = trained.model(RELEASE).name
    return report(seen, left_out), f"The run that made {name}: out-of-fold, through the int8 path."
