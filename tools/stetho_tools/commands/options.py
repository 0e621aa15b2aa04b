"""Options and messages that the commands for a programme share."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from stetho_bridge.catalogue import LANGUAGES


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


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some_of(names: list[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
