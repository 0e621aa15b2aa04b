"""`stetho-tools report`: offline HTML from logs, exports or loose recordings."""

import argparse
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from stetho.audio.files.options import add_reading_options, reading_from
from stetho.cores import map_on_cores
from stetho.errors import StethoError
from stetho.grouping.options import add_grouping_options, grouping_from
from stetho.grouping.study import Study, find_study
from stetho.phrases import counted
from stetho_tools.commands import options
from stetho_tools.programme.folder import read_programme
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.register_values import MAX_TEXT
from stetho_tools.programme.state import OVERDUE_DAYS
from stetho_tools.programme.stored import find_record_folders, with_beats
from stetho_tools.programme.visits import Visit
from stetho_tools.report.html import check_replaceable
from stetho_tools.report.loose import loose_visits
from stetho_tools.report.note import NotePage, Style, note_page
from stetho_tools.report.overview import check_overview_replaceable, write_overview
from stetho_tools.report.thresholds import with_thresholds

_MAX_NOTE = 400  # characters; more would not fit on the printed page
_MAX_WITH_SOUND = 300  # exams; beyond this, only referrals get sound unless asked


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
    options.add_language(parser, "the exams' pages and the overdue list")
    parser.add_argument(
        "--clinic",
        default="",
        metavar="NAME",
        help="the clinic to show where the register has none",
    )
    parser.add_argument(
        "--overdue-days",
        type=int,
        default=OVERDUE_DAYS,
        metavar="N",
        help="a referral is overdue this long after its screening (default: %(default)s)",
    )
    options.add_semicolons(parser)
    parser.add_argument(
        "--sound",
        choices=("all", "murmurs", "none"),
        help=f"which exams' pages get sound and pictures (default: all, up to {_MAX_WITH_SOUND} "
        "exams; beyond that, the referrals)",
    )
    parser.add_argument(
        "--separate", action="store_true", help="each loose recording is a patient of its own"
    )
    parser.add_argument(
        "--by-folder", action="store_true", help="each folder of loose recordings is one patient"
    )
    add_grouping_options(parser)
    add_reading_options(parser)
    parser.add_argument("--model", type=Path, metavar="DIR", help="a bundle for loose recordings")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")


def run(arguments: argparse.Namespace) -> int:
    for name, most in (("note", _MAX_NOTE), ("clinic", MAX_TEXT)):
        if len(getattr(arguments, name)) > most:
            arguments.usage_error(f"--{name} may have up to {most} characters")
    options.at_least(1, arguments, "jobs")
    options.at_least(0, arguments, "overdue_days")
    if arguments.dry_run:
        return options.rehearse(_study(arguments, arguments.sources))
    output: Path = arguments.output
    single = output.suffix.lower() in (".html", ".htm")
    front = output if single else output / "index.html"
    (check_replaceable if single else check_overview_replaceable)(front)
    warnings: list[str] = []
    errors: list[str] = []
    programme, account = _gather(arguments, _teller(warnings, "warning: "), _teller(errors, ""))
    visits = [each.visit for each in programme.visits.values()]
    if arguments.exam:
        visits = [_choose(programme, arguments.exam)]
    if single and len(visits) > 1:
        raise StethoError(
            f"there are {len(visits):,} exams, and {output} can hold one. Choose it with "
            "--exam CODE, or give --output a folder."
        )
    style = Style(
        language=arguments.language,
        note=arguments.note,
        clinic=arguments.clinic,
        index=None if single else "../index.html",
    )
    if arguments.exam and not single and front.exists():  # or it would empty the overdue list
        front = output / "exams" / f"{visits[0].id}.html"
    elif not single:
        listed = programme
        if arguments.exam:
            listed = Programme(visits, programme.visits[visits[0].id].facts.entries)
        days, semicolons = arguments.overdue_days, arguments.semicolons
        write_overview(
            front, listed, style, warnings + errors, overdue_days=days, semicolons=semicolons
        )
    sound = arguments.sound or ("all" if len(visits) <= _MAX_WITH_SOUND else "murmurs")
    pages = [
        note_page(
            output if single else output / "exams" / f"{visit.id}.html",
            visit,
            programme,
            style,
            sound=sound == "all" or (sound == "murmurs" and programme.visits[visit.id].flagged),
        )
        for visit in with_thresholds(visits, arguments.model)
    ]
    _write([page for page in pages if not page.is_current()], arguments.jobs)
    placements = sum(visit.hands_free for visit in visits)
    counts = (len(visits) - placements, "exam"), (placements, "hands-free placement")
    print(f"{' and '.join(counted(*pair) for pair in counts if pair[0])}: open {front}")
    if sound == "murmurs" and not arguments.sound:
        print("Only referrals have sound and pictures. For every exam, add --sound all.")
    if account:
        options.tell(account)
    return 1 if errors else 0


def _teller(kept: list[str], prefix: str) -> Callable[[str], None]:
    def tell(text: str) -> None:
        kept.append(text)
        options.tell(prefix + text)

    return tell


def _study(arguments: argparse.Namespace, sources: list[Path]) -> Study:
    study = find_study(sources, grouping_from(arguments))
    return study.one_a_file() if arguments.separate else study


def _gather(
    arguments: argparse.Namespace, warn: Callable[[str], None], fail: Callable[[str], None]
) -> tuple[Programme, str]:
    found = {source: find_record_folders(source) for source in arguments.sources}
    folders = [folder for own in found.values() for folder in own]
    visits: list[Visit] = []
    account = ""
    if loose := [source for source, own in found.items() if not own]:
        visits, account = loose_visits(
            _study(arguments, loose),
            arguments.model,
            reading=reading_from(arguments),
            jobs=arguments.jobs,
            warn=warn,
            fail=fail,
        )
    if not (programme := read_programme(folders, warn, visits)).visits:
        raise StethoError("there is no exam to report. Name a log, an export or recordings.")
    return programme, account


def _choose(programme: Programme, code: str) -> Visit:
    def bare(text: str) -> str:
        return re.sub(r"[\s-]", "", text).casefold()

    loose = [each.visit for each in programme.visits.values() if not each.visit.time]
    named = [v for v in loose if bare(code) in map(bare, (v.code, v.code.split("/")[-1], v.id))]
    if len(named) > 1:
        ids = " or ".join(f"{visit.id} ({visit.code})" for visit in named)
        raise StethoError(f"{len(named)} exams have the code {code}. Give the id: {ids}.")
    if isinstance(found := named[0] if named else programme.codes.find(code), str):
        raise StethoError(f"no exam has the code {code}. Merge that device's newest export.")
    return found


def _write(pages: list[NotePage], jobs: int | None) -> None:
    drawn = [page for page in pages if page.sound]
    visits = with_beats([page.visit for page in drawn])
    drawn = [replace(page, visit=visit) for page, visit in zip(drawn, visits, strict=True)]
    pages = drawn + [page for page in pages if not page.sound]
    with closing(map_on_cores(NotePage.write, pages, jobs)) as written:
        for _ in tqdm(written, "writing", len(pages), leave=False, unit="exam", disable=None):
            pass
