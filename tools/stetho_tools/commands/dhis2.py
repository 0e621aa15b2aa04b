"""`stetho-tools dhis2`: a programme's visits and outcomes as a DHIS2 import file."""

import argparse
import json
from pathlib import Path

from stetho.errors import StethoError
from stetho_tools.commands import options
from stetho_tools.commands.options import counted, some_of
from stetho_tools.programme.dhis2 import blank_mapping, make_events, read_mapping
from stetho_tools.programme.patients import open_programme

_START = '{"events":'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_programme(parser)
    parser.add_argument(
        "--mapping",
        type=Path,
        required=True,
        metavar="FILE",
        help="your DHIS2 ids, as TOML. If the file is not there, one to fill in is written",
    )
    options.add_output(parser, "dhis2-events.json", "the import file")
    parser.add_argument("--clinic", metavar="NAME", help="only this clinic's patients")


def run(arguments: argparse.Namespace) -> int:
    path = options.file_in(arguments.output, "dhis2-events.json", ".json")
    _check_replaceable(path)
    mapping = read_mapping(arguments.mapping) if arguments.mapping.exists() else None
    programme = open_programme(arguments.programme, options.warn)
    if mapping is None:
        arguments.mapping.write_text(blank_mapping(programme), encoding="utf-8")
        raise StethoError(
            f"there was no {arguments.mapping}, so a blank one has been written. Fill in your "
            "DHIS2 ids, and run this again."
        )
    patients = programme.at_clinic(arguments.clinic)
    made = make_events((each for patient in patients for each in patient.visits), mapping)
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = ",\n".join(map(json.dumps, made.events))
    path.write_text(f"{_START} [\n{lines}\n]}}\n", encoding="ascii")
    print(f"Wrote {counted(len(made.events), 'event')} to {path}.")
    if made.unplaced:
        places = sorted({repr(each.clinic or each.visit.device) for each in made.unplaced})
        options.tell(
            f"{counted(len(made.unplaced), 'visit')} left out: [org_units] in {arguments.mapping} "
            f"has no id for {some_of(places)}. Add them."
        )
    if made.undated:
        options.tell(
            f"left out, because the device's clock was in doubt: "
            f'{some_of([each.visit.code for each in made.undated])}. Enter their "Date screened" '
            "in the register."
        )
    return int(bool(made.unplaced or made.undated))


def _check_replaceable(path: Path) -> None:
    if path.exists():
        with path.open("rb") as file:
            if file.read(len(_START)) not in (b"", _START.encode()):
                raise StethoError(f"{path} is there already. Choose another --output.")
