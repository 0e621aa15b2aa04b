"""`stetho-tools merge`: one export from those of many devices."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from stetho.errors import StethoError
from stetho.export.folder import Summary, export
from stetho_tools.report.cases import find_record_folders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="exports or logs, or folders and sticks to search for them",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the export to add to; made if it is not there",
    )
    parser.add_argument(
        "--format", choices=("csv", "fhir"), default="csv", help="fhir adds a FHIR R4 bundle"
    )
    parser.add_argument(
        "--semicolons", action="store_true", help="write CSV for Excel with decimal commas"
    )


def run(arguments: argparse.Namespace) -> int:
    failed = False
    folders: dict[Path, Path] = {}
    for source in arguments.sources:
        if not (found := find_record_folders(source)):
            failed = True
            _tell(f"there is no export or log in or under {source}. Check the path.")
        folders |= {folder.resolve(): folder for folder in found}
    if folders.pop(arguments.output.resolve(), None) and not folders:
        raise StethoError(f"{arguments.output} is the only export found. Name others to add to it.")
    summary = None
    for folder in folders.values():
        try:
            summary = _add(folder, arguments)
        except StethoError as error:  # one bad stick must not hold up the others
            failed = True
            _tell(f"{folder}: {error}")
            continue
        print(f"{folder}: added {summary.added_exams:,} exams, {summary.added:,} recordings")
        for warning in summary.warnings:
            _tell(f"warning: {warning}")
    if summary:
        print(
            f"{arguments.output} holds {summary.exams:,} exams, {summary.recordings:,} recordings"
        )
    return int(failed)


def _add(folder: Path, arguments: argparse.Namespace) -> Summary:
    with tqdm(
        desc=folder.name, total=1, bar_format="{l_bar}{bar}|", leave=False, disable=None
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(fraction - bar.n)

        return export(
            folder,
            arguments.output,
            fhir=arguments.format == "fhir",
            semicolons=arguments.semicolons,
            progress=show,
        )


def _tell(text: str) -> None:
    print(f"stetho-tools: {text}", file=sys.stderr)
