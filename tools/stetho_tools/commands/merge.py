"""`stetho-tools merge`: adds exports, registers and doctors' answers to a programme."""

import argparse
from pathlib import Path

from tqdm import tqdm

from stetho.errors import StethoError
from stetho.export.folder import Summary
from stetho.phrases import counted, some_of
from stetho_tools.commands.options import add_semicolons, tell, warn
from stetho_tools.programme.dates import ORDERS
from stetho_tools.programme.folder import ProgrammeFolder, user_name
from stetho_tools.programme.intake import Intake
from stetho_tools.programme.register import RegisterOptions
from stetho_tools.programme.register_values import MAX_TEXT
from stetho_tools.programme.sources import BACKUP_PREFIX, Sources, find_sources
from stetho_tools.programme.vocabulary import printable, spelt, written

_MAX_LISTED = 50  # faults of one file, or disagreements


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="exports, logs and doctors' answers, or folders and sticks to search for them; "
        "and registers or ODK exports, as xlsx, CSV or zip files",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the programme to add to; made if it is not there",
    )
    parser.add_argument(
        "--format", choices=("csv", "fhir"), default="csv", help="fhir adds a FHIR R4 bundle"
    )
    add_semicolons(parser)
    register = parser.add_argument_group("for registers")
    register.add_argument(
        "--correct", action="store_true", help="their values replace those that disagree with them"
    )
    register.add_argument("--clinic", metavar="NAME", help="the clinic of the rows that name none")
    register.add_argument("--dates", choices=ORDERS, help="how to read a date such as 03/04/2026")
    register.add_argument("--encoding", metavar="NAME", help="of a CSV file, such as cp1251")


def run(arguments: argparse.Namespace) -> int:
    if arguments.clinic and len(arguments.clinic) > MAX_TEXT:
        arguments.usage_error(f"--clinic may have up to {MAX_TEXT} characters")
    output: Path = arguments.output
    folders, files, failed = _find(arguments.sources)
    if folders.pop(output.resolve(), None) and not (folders or files):
        raise StethoError(f"{output} is the only export found. Name others to add to it.")
    programme, summary = ProgrammeFolder(output, warn), None
    for folder in folders.values():
        try:
            summary = _add_export(programme, folder, arguments)
        except StethoError as error:  # one bad stick must not hold up the others
            failed = True
            tell(f"{folder}: {error}")
            continue
        print(f"{folder}: added {summary.added_exams:,} exams, {summary.added:,} recordings")
        for warning in summary.warnings:
            warn(warning)
    if summary:
        print(f"{output} holds {summary.exams:,} exams, {summary.recordings:,} recordings")
    chosen = RegisterOptions(
        encoding=arguments.encoding,
        order=arguments.dates,
        clinic=printable(arguments.clinic or ""),
        correct=arguments.correct,
    )
    for path in files.values():
        try:
            intake = programme.add_file(path, user_name(), chosen)
        except StethoError as error:
            failed = True
            tell(f"{path}: {error}")
            continue
        _report(path, intake)
        failed |= bool(intake.faults)
    return int(failed)


def _find(sources: list[Path]) -> tuple[dict[Path, Path], dict[Path, Path], bool]:
    """Exports and logs, and other files, each by its real path; and whether a source had none."""
    folders: dict[Path, Path] = {}
    files: dict[Path, Path] = {}
    failed = False
    for source in sources:
        found = Sources([], [source], [], []) if source.is_file() else find_sources(source)
        for backup in found.backups:
            warn(f"{backup} was not merged. To restore that backup, name it as a source.")
        if not (found.exports or found.answers):
            failed = True
            tell(
                f"there is no export or log in or under {source}, and no doctor's answers. Check "
                "the path. A register is merged by naming its file."
            )
            continue
        for sheet in found.sheets:
            if sheet.resolve() not in map(Path.resolve, sources):
                warn(f"{sheet} was not merged. If it is a register, name it as a source.")
        folders |= {folder.resolve(): folder for folder in found.exports}
        files |= {file.resolve(): file for file in found.answers}
    return folders, files, failed


def _report(path: Path, intake: Intake) -> None:
    if intake.entries or not intake.faults:
        exams = counted(len({entry.exam for entry in intake.entries}), "code")
        print(f"{path}: added {counted(len(intake.entries), 'value')}, for {exams}")
    for each in intake.values:
        if each.old and each.effect != "dispute" and each.field != "review":
            new, *old = (repr(spelt(each.field, value)) for value in (each.new, *each.old))
            where = f"{each.place}: {new} under {written('heading', each.field)!r}"
            print(f"{path}: {where} replaces {' and '.join(old)}.")
    if intake.unread:
        warn(f"{path}: these columns were not read: {', '.join(map(repr, intake.unread))}.")
    for warning in intake.warnings[:_MAX_LISTED]:
        warn(f"{path}: {warning}")
    for fault in intake.faults[:_MAX_LISTED]:
        tell(f"{path}: {fault.message}")
    if more := len(intake.faults[_MAX_LISTED:]):
        tell(f"{path}: {counted(more, 'more fault')}. Mend these, and merge it again.")
    for one in intake.disagreements[:_MAX_LISTED]:
        said = (f"{spelt(one.field, e.value)!r} ({e.reviewer or e.source})" for e in one.entries)
        warn(f"{one.visit.code}: {written('heading', one.field)}: {' against '.join(said)}.")
    if intake.disagreements:
        warn(
            f"{counted(len(intake.disagreements), 'new disagreement')}. All the entries are kept, "
            "and the report shows them. If a register is right, merge it again with --correct."
        )
    for shared in intake.shared_numbers[:_MAX_LISTED]:
        warn(
            f"the patient number {shared.number!r} has {shared.why}, so these are not joined: "
            f"{some_of([each.visit.code for each in shared.visits])}. If they are one person's, "
            f"give the first code under {written('heading', 'same_as')!r} in the others' rows. "
            "If the number is wrong, merge the right one with --correct."
        )


def _add_export(programme: ProgrammeFolder, folder: Path, arguments: argparse.Namespace) -> Summary:
    with tqdm(
        desc=folder.name, total=1, bar_format="{l_bar}{bar}|", leave=False, disable=None
    ) as bar:

        def show(fraction: float) -> None:
            bar.update(fraction - bar.n)

        if folder.name.startswith(BACKUP_PREFIX):
            return programme.restore(folder, user_name(), show)
        return programme.add_export(
            folder,
            user_name(),
            show,
            fhir=arguments.format == "fhir",
            semicolons=arguments.semicolons,
            recheck=True,
        )
