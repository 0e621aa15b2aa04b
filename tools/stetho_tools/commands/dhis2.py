"""`stetho-tools dhis2`: a programme's visits and outcomes as a DHIS2 import file."""

import argparse
from pathlib import Path

from stetho.errors import StethoError
from stetho.phrases import counted, some_of
from stetho.store.reader import is_export
from stetho_tools.commands import options
from stetho_tools.programme import dhis2
from stetho_tools.programme.folder import ProgrammeFolder, open_programme, user_name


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
    parser.add_argument(
        "--new", action="store_true", help="only what has changed since the last such file"
    )


def run(arguments: argparse.Namespace) -> int:
    path = options.file_in(arguments.output, "dhis2-events.json", ".json")
    _check_replaceable(path)
    folder, clinic = arguments.programme, arguments.clinic
    if not arguments.mapping.exists():
        blank = dhis2.with_blanks({}, open_programme(folder, options.warn))
        arguments.mapping.write_text(dhis2.mapping_text(blank), encoding="utf-8")
        raise StethoError(
            f"there was no {arguments.mapping}, so a blank one has been written. Fill in your "
            "DHIS2 ids, and run this again."
        )
    mapping = dhis2.read_mapping(arguments.mapping)

    def write(events: dhis2.Events) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(events.text, encoding="ascii")

    if not arguments.new:
        programme = open_programme(folder, options.warn)
        write(made := dhis2.make_events(programme, clinic, mapping, {}))
    elif path.exists():  # its events count as sent, and would be in no later file
        raise StethoError(f"{path} is there already. Import it, and then move or delete it.")
    elif not is_export(folder):
        raise StethoError(f"{folder} is not a programme. Name the folder that `merge` wrote.")
    else:
        store = ProgrammeFolder(folder, options.warn)
        made = store.dhis2_file(user_name(), True, clinic, mapping=mapping, write=write)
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
            if file.read(len(dhis2.START)) not in (b"", dhis2.START.encode()):
                raise StethoError(f"{path} is there already. Choose another --output.")
