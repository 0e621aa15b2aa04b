"""`stetho-tools report`: offline HTML from logs, exports or loose recordings."""

import argparse
import re
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from stetho.commands.cores import map_on_cores
from stetho.errors import StethoError
from stetho_tools.report.cases import Case, find_record_folders
from stetho_tools.report.pages import ExamPage, check_replaceable, exam_page, write_programme
from stetho_tools.report.sources import loose_cases, stored_cases, with_beats

_MAX_NOTE = 400  # characters; more would not fit on the printed page
_MAX_WITH_SOUND = 300  # exams; beyond this, only those with a murmur get sound unless asked


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="logs, exports, sound files, or folders that hold them",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("stetho-report"),
        metavar="PATH",
        help="a folder for the programme's pages, or NAME.html for one exam (default: %(default)s)",
    )
    parser.add_argument("--exam", metavar="CODE", help="only the exam with this code or id")
    parser.add_argument("--note", default="", metavar="TEXT", help="a note to show on each page")
    parser.add_argument(
        "--sound",
        choices=("all", "murmurs", "none"),
        help=f"which exams' pages get sound and pictures (default: all, up to {_MAX_WITH_SOUND} "
        "exams; beyond that, those with a murmur)",
    )
    parser.add_argument(
        "--separate", action="store_true", help="each loose recording is a patient of its own"
    )
    parser.add_argument("--model", type=Path, metavar="DIR", help="a bundle for loose recordings")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.note) > _MAX_NOTE:
        arguments.usage_error(f"--note may have up to {_MAX_NOTE} characters")
    if arguments.jobs is not None and arguments.jobs < 1:
        arguments.usage_error("--jobs must be 1 or more")
    output: Path = arguments.output
    single = output.suffix.lower() in (".html", ".htm")
    front = output if single else output / "index.html"
    check_replaceable(front)
    warnings: list[str] = []
    errors: list[str] = []
    cases = _gather(arguments, _teller(warnings, "warning: "), _teller(errors, ""))
    if arguments.exam:
        cases = [_choose(cases, arguments.exam)]
    if single and len(cases) > 1:
        raise StethoError(
            f"there are {len(cases):,} exams, and {output} can hold one. Choose it with "
            "--exam CODE, or give --output a folder."
        )
    sound = arguments.sound or ("all" if len(cases) <= _MAX_WITH_SOUND else "murmurs")
    if not single:
        write_programme(front, cases, arguments.note, warnings + errors)
    pages = [
        exam_page(
            output if single else output / "exams" / f"{case.id}.html",
            case,
            sound=sound == "all" or (sound == "murmurs" and case.murmur_heard),
            note=arguments.note,
            index=None if single else "../index.html",
        )
        for case in cases
    ]
    _write([page for page in pages if not page.is_current()], arguments.jobs)
    print(f"{len(cases):,} exam{'s' * (len(cases) != 1)}: open {front}")
    if sound == "murmurs" and not arguments.sound:
        print("Only exams with a murmur have sound and pictures. For every exam, add --sound all.")
    return 1 if errors else 0


def _teller(kept: list[str], prefix: str) -> Callable[[str], None]:
    def tell(text: str) -> None:
        kept.append(text)
        tqdm.write(f"stetho-tools: {prefix}{text}", file=sys.stderr)

    return tell


def _gather(
    arguments: argparse.Namespace, warn: Callable[[str], None], fail: Callable[[str], None]
) -> list[Case]:
    found = {source: find_record_folders(source) for source in arguments.sources}
    cases = stored_cases([folder for folders in found.values() for folder in folders], warn)
    if loose := [source for source, folders in found.items() if not folders]:
        separate, jobs = arguments.separate, arguments.jobs
        cases += loose_cases(
            loose, arguments.model, separate=separate, jobs=jobs, warn=warn, fail=fail
        )
    if not cases:
        raise StethoError("there is no exam to report. Name a log, an export or recordings.")
    return cases


def _choose(cases: list[Case], code: str) -> Case:
    def bare(text: str) -> str:
        return re.sub(r"[\s-]", "", text).casefold()

    chosen = [case for case in cases if bare(code) in (bare(case.code), bare(case.id))]
    if not chosen:
        raise StethoError(f"no exam has the code {code}. Check it against the register.")
    if len(chosen) > 1:
        ids = " or ".join(case.id for case in chosen)
        raise StethoError(f"{len(chosen)} exams have the code {code}. Give the id: {ids}.")
    return chosen[0]


def _write(pages: list[ExamPage], jobs: int | None) -> None:
    drawn = [page for page in pages if page.sound]
    cases = with_beats([page.case for page in drawn])
    drawn = [replace(page, case=case) for page, case in zip(drawn, cases, strict=True)]
    pages = drawn + [page for page in pages if not page.sound]
    with closing(map_on_cores(ExamPage.write, pages, jobs)) as written:
        for _ in tqdm(written, "writing", len(pages), leave=False, unit="exam", disable=None):
            pass
