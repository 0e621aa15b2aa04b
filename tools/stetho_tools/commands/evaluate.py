"""`stetho-tools evaluate`."""

import argparse
import json
from pathlib import Path
from typing import Any

from stetho.audio.files.options import add_reading_options, reading_from
from stetho.classify.model import load_model
from stetho.grouping.options import add_grouping_options
from stetho_tools.commands.options import labelled_folder, rehearse, tell, warn
from stetho_tools.datasets.labels import LabelledFolder, add_label_options
from stetho_tools.evaluation.card import fill_card
from stetho_tools.evaluation.intervals import Figure
from stetho_tools.evaluation.labelled import by_patient, labelled_report, read_cases
from stetho_tools.evaluation.out_of_fold import out_of_fold
from stetho_tools.evaluation.page import write_evaluation
from stetho_tools.evaluation.titles import TITLES, describe
from stetho_tools.folders import add_data_option, add_run_option, data_folder, run_folder
from stetho_tools.parallel import add_jobs_option
from stetho_tools.programme import accuracy
from stetho_tools.programme.checked import is_programme, make_audit
from stetho_tools.programme.folder import open_programme
from stetho_tools.report.accuracy_page import write_accuracy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help="your own recordings with a spreadsheet of findings, or a programme",
    )
    parser.add_argument("--model", type=Path, metavar="DIR", help="the bundle to score on them")
    add_label_options(parser)
    add_grouping_options(parser)
    add_reading_options(parser)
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
    parser.add_argument(
        "--card",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="write the figures into the tables of these pages, such as the model card",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.folder and (arguments.model or arguments.labels):
        arguments.usage_error("--model and --labels need a folder of labelled recordings")
    if arguments.card and (arguments.folder or not all(map(Path.is_file, arguments.card))):
        arguments.usage_error("--card needs pages that exist, and no folder of recordings")
    of_programme = arguments.folder and not arguments.labels and is_programme(arguments.folder)
    labelled = labelled_folder(arguments, wanted=bool(arguments.folder and not of_programme))
    if labelled and arguments.dry_run:
        return rehearse(labelled.study())
    account = ""
    if of_programme:
        figures, method = _on_programme(arguments)
        titles = accuracy.TITLES
    else:
        if labelled:
            found, method, account = _on_folder(arguments, labelled)
        else:
            found, method = _out_of_fold(arguments)
        write_evaluation(found, method, arguments.output)
        for card in arguments.card:
            fill_card(card, found)
        figures, titles = found["figures"], TITLES
    if arguments.json:
        print(json.dumps(figures), flush=True)
    else:
        print(method)
        for key, value in figures.items():
            print(f"{titles[key]:56} {describe(value)}")
        print(f"As a page: {arguments.output / 'evaluation.html'}", flush=True)
    if account:
        tell(account)
    return 0


def _on_programme(arguments: argparse.Namespace) -> tuple[dict[str, Figure], str]:
    model = load_model(arguments.model)
    audit = make_audit(open_programme(arguments.folder, warn), model, warn)
    figures = accuracy.programme_figures(audit, [s.is_referred(model) for s in audit.subjects])
    method = f"{model.name} on the stored sound, through the int8 path. {audit.describe()}"
    write_accuracy(figures, method, caveats := list(audit.caveats()), arguments.output)
    for caveat in caveats:
        warn(caveat)
    return figures, method


def _on_folder(
    arguments: argparse.Namespace, labelled: LabelledFolder
) -> tuple[dict[str, Any], str, str]:
    model = load_model(arguments.model)
    cases, account = read_cases(model, labelled, reading_from(arguments))
    found = labelled_report([(own, model) for own in by_patient(cases).values()])
    return (
        found,
        f"{model.name} on {len(cases)} labelled recordings, through the int8 path.",
        account,
    )


def _out_of_fold(arguments: argparse.Namespace) -> tuple[dict[str, Any], str]:
    return out_of_fold(run_folder(arguments), data_folder(arguments), arguments.jobs)
