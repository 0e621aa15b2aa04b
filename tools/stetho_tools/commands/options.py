"""Options and messages that the commands for a programme share."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from stetho.grouping.options import grouping_from
from stetho.grouping.study import Grouping, Study
from stetho.phrases import printable
from stetho_bridge.catalogue import LANGUAGES
from stetho_tools.datasets.labels import LabelledFolder, read_labelled_folder


def add_programme(parser: argparse.ArgumentParser, *, optional: bool = False) -> None:
    parser.add_argument(
        "programme",
        nargs="?" if optional else None,
        type=Path,
        metavar="PROGRAMME",
        help="the folder that `stetho-tools merge` wrote",
    )


def add_output(parser: argparse.ArgumentParser, default: str, what: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(default),
        metavar="PATH",
        help=f"{what} (default: %(default)s)",
    )


def add_language(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--language", choices=LANGUAGES, default="en", help=f"of {what} (default: %(default)s)"
    )


def add_semicolons(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--semicolons", action="store_true", help="write CSV for Excel with decimal commas"
    )


def at_least(least: int, arguments: argparse.Namespace, *names: str) -> None:
    for name in names:
        if (value := getattr(arguments, name)) is not None and value < least:
            arguments.usage_error(f"--{name.replace('_', '-')} must be {least} or more")


def file_in(output: Path, name: str, *suffixes: str) -> Path:
    """`output` itself if it ends like such a file; otherwise it is the folder for `name`."""
    return output if output.suffix.lower() in suffixes and not output.is_dir() else output / name


def tell(text: str) -> None:
    tqdm.write(f"stetho-tools: {text}", file=sys.stderr)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def labelled_folder(arguments: argparse.Namespace, *, wanted: bool) -> LabelledFolder | None:
    """The user's recordings with their labels, unless the command is to work on something else."""
    grouping = grouping_from(arguments)
    if wanted:
        return read_labelled_folder(
            arguments.folder, arguments.labels, arguments.encoding, grouping
        )
    if arguments.dry_run or replace(grouping, encoding=None) != Grouping():
        arguments.usage_error(
            "--pattern, --sheet, --exclude, --age and --dry-run need labelled recordings"
        )
    return None


def rehearse(study: Study) -> int:
    """A dry run."""
    print("\n".join(map(printable, study.listing())), flush=True)
    for warning in study.warnings():
        warn(warning)
    tell(study.account({}, "Would judge"))
    return 0
