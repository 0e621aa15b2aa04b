"""`stetho-tools merge`: adds exports, registers and doctors' answers to a programme."""

import argparse
from pathlib import Path

from tqdm import tqdm

from stetho.errors import StethoError
from stetho.export import tables
from stetho.export.folder import Summary, export
from stetho.store.reader import is_export, is_log
from stetho_tools.commands.options import add_semicolons, counted, some_of, tell, warn
from stetho_tools.programme.answers import find_answers_files
from stetho_tools.programme.dates import ORDERS
from stetho_tools.programme.intake import merge_entries
from stetho_tools.programme.register import Options
from stetho_tools.programme.register_values import MAX_TEXT
from stetho_tools.programme.stored import find_record_folders
from stetho_tools.programme.vocabulary import printable, spelt, written

_MAX_LISTED = 50  # faults of one file, or disagreements


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="exports, logs and doctors' answers, or folders and sticks to search for them; "
        "and registers, as xlsx or CSV files",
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
    summary, merged = None, []
    for folder in folders.values():
        try:
            summary = _add(folder, arguments)
        except StethoError as error:  # one bad stick must not hold up the others
            failed = True
            tell(f"{folder}: {error}")
            continue
        merged.append(folder)
        print(f"{folder}: added {summary.added_exams:,} exams, {summary.added:,} recordings")
        for warning in summary.warnings:
            warn(warning)
    if summary:
        print(f"{output} holds {summary.exams:,} exams, {summary.recordings:,} recordings")
    if is_export(output) and not is_log(output):
        failed |= _add_entries(merged, list(files.values()), arguments)
    elif files:
        raise StethoError(
            f"{output} is not a programme yet, so no code can be checked. Merge the devices' "
            "exports into it first, or name the right folder."
        )
    return int(failed)


def _find(sources: list[Path]) -> tuple[dict[Path, Path], dict[Path, Path], bool]:
    """Exports and logs, and other files, each by its real path; and whether a source had none."""
    folders: dict[Path, Path] = {}
    files: dict[Path, Path] = {}
    failed = False
    for source in sources:
        found = find_record_folders(source)
        loose = [source] if source.is_file() else find_answers_files(source)
        if not (found or loose):
            failed = True
            tell(
                f"there is no export or log in or under {source}, and no doctor's answers. Check "
                "the path. A register is merged by naming its file."
            )
        for sheet in filter(_may_be_register, sorted(source.glob("*")) if found or loose else ()):
            if sheet.resolve() not in map(Path.resolve, sources):
                warn(f"{sheet} was not merged. If it is a register, name it as a source.")
        folders |= {folder.resolve(): folder for folder in found}
        files |= {file.resolve(): file for file in loose}
    return folders, files, failed


def _may_be_register(path: Path) -> bool:
    ours = path.name in (tables.EXAMS, tables.RECORDINGS) or path.name[0] in ".~"
    return not ours and path.suffix.lower().startswith((".xls", ".csv", ".tsv", ".ods"))


def _add_entries(exports: list[Path], files: list[Path], arguments: argparse.Namespace) -> bool:
    """True if something was not taken in."""
    chosen = Options(
        encoding=arguments.encoding,
        order=arguments.dates,
        clinic=printable(arguments.clinic or ""),
        correct=arguments.correct,
    )
    merged = merge_entries(arguments.output, exports, files, chosen, warn)
    for path, intake in merged.intakes.items():
        if intake.entries or not intake.problems:
            exams = counted(len({entry.exam for entry in intake.entries}), "code")
            print(f"{path}: added {counted(len(intake.entries), 'value')}, for {exams}")
        for correction in intake.corrections:
            print(f"{path}: {correction}")
        for warning in intake.warnings[:_MAX_LISTED]:
            warn(f"{path}: {warning}")
        for problem in intake.problems[:_MAX_LISTED]:
            tell(f"{path}: {problem}")
        if more := len(intake.problems[_MAX_LISTED:]):
            tell(f"{path}: {counted(more, 'more fault')}. Mend these, and merge it again.")
    for each in merged.disagreements[:_MAX_LISTED]:
        said = (f"{spelt(each.field, e.value)!r} ({e.reviewer or e.source})" for e in each.entries)
        warn(f"{each.visit.code}: {written('heading', each.field)}: {' against '.join(said)}.")
    if merged.disagreements:
        warn(
            f"{counted(len(merged.disagreements), 'new disagreement')}. All the entries are kept, "
            "and the report shows them. If a register is right, merge it again with --correct."
        )
    for shared in merged.shared_numbers[:_MAX_LISTED]:
        warn(
            f"the patient number {shared.number!r} has {shared.why}, so these are not joined: "
            f"{some_of([each.visit.code for each in shared.visits])}. Check the register, and "
            "merge it again with --correct."
        )
    return any(intake.problems for intake in merged.intakes.values())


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
