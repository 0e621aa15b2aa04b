"""`stetho analyze`: a result for each recording, or for each patient."""

import argparse
import io
import json
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from stetho import phrases
from stetho.api import combine_exam
from stetho.audio.files.options import add_reading_options, reading_from
from stetho.batch import UNREAD, JudgedFile, JudgedPatient, judge_patients
from stetho.classify.model import Model, load_model
from stetho.commands.pictures import Pictures
from stetho.commands.progress_bar import ProgressBar
from stetho.errors import StethoError
from stetho.exam.verdict import conclude
from stetho.explain import explain
from stetho.grouping.options import add_grouping_options, grouping_from
from stetho.grouping.study import Study, find_study
from stetho.memory import keep_freed_memory
from stetho.phrases import some_of
from stetho.result import ExamResult, Result, Verdict

_VERDICT_WIDTH = max(map(len, phrases.VERDICTS.values()))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="sound files, or folders to search"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="write one JSON object a line")
    form.add_argument("--csv", action="store_true", help="write a table for a spreadsheet")
    parser.add_argument(
        "--semicolons", action="store_true", help="with --csv: for Excel with decimal commas"
    )
    parser.add_argument("--beats", action="store_true", help="add the times of each S1 and S2")
    parser.add_argument(
        "--explain", action="store_true", help="add each check's value and limit, and which decided"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        const=Path("plots"),
        type=Path,
        metavar="PATH",
        help="draw each recording, into this folder (default: plots) or PNG, SVG or PDF file",
    )
    parser.add_argument(
        "--exam",
        action="store_true",
        help="one result a patient: the names of files and folders say whose each is",
    )
    parser.add_argument(
        "--by-folder",
        action="store_true",
        help="with --exam: each folder is one patient, whatever its files are called",
    )
    add_grouping_options(parser)
    add_reading_options(parser)
    parser.add_argument(
        "--model", type=Path, metavar="DIR", help="a model bundle (default: the shipped one)"
    )
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="processes to use (default: one for each core)"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.jobs is not None and arguments.jobs < 1:
        arguments.usage_error("--jobs must be 1 or more")
    if arguments.csv and arguments.beats:
        arguments.usage_error("--csv has no room for --beats; use --json")
    if arguments.csv and arguments.explain:
        arguments.usage_error("--csv has no room for --explain; use --json")
    if arguments.semicolons and not arguments.csv:
        arguments.usage_error("--semicolons needs --csv")
    if arguments.by_folder and not arguments.exam:
        arguments.usage_error("--by-folder needs --exam")
    keep_freed_memory()
    separate = not (arguments.exam or arguments.dry_run)
    study = find_study(arguments.paths, grouping_from(arguments), separate=separate)
    if arguments.dry_run:
        _rehearse(study, as_json=arguments.json)
        return 0
    model = load_model(arguments.model) if arguments.exam else None
    files = [file for patient in study.patients for file in patient.files]
    reading = reading_from(arguments)
    pictures = Pictures(arguments.plot, files, reading) if arguments.plot else None
    beats = bool(arguments.beats or arguments.exam or pictures)
    judged = judge_patients(
        study.patients, arguments.model, beats=beats, jobs=arguments.jobs, reading=reading
    )
    with closing(_Output(len(files), arguments, pictures)) as output, closing(judged):
        for warning in study.warnings():
            output.warn(warning)
        for patient in judged:
            if model:
                output.show_patient(patient, model)
            else:
                output.show_recording(patient.files[0])
        output.summarise("exams" if arguments.exam else "recordings")
    sys.stdout.flush()
    drawn = f" Drew {pictures.count:,} in {arguments.plot}." if pictures else ""
    _tell(study.account(output.unread, patients=arguments.exam) + drawn)
    return 1 if output.errors else 0


def _rehearse(study: Study, *, as_json: bool) -> None:
    if as_json:
        for patient in study.patients:
            files = [{"file": str(file), "site": site} for file, site in patient.sites.items()]
            about = {"age_group": patient.age_group, "doubt": patient.doubt}
            print(json.dumps({"exam": patient.name, **about, "recordings": files}), flush=True)
    else:
        print("\n".join(map(phrases.printable, study.listing())), flush=True)
    for warning in study.warnings():
        _tell(f"warning: {warning}")
    _tell(study.account({}, "Would judge"))


def _tell(text: str) -> None:
    print(f"stetho: {phrases.printable(text)}", file=sys.stderr)


class _Output:
    def __init__(
        self, files: int, arguments: argparse.Namespace, pictures: Pictures | None
    ) -> None:
        self.errors = 0
        self.unread: dict[Path, str] = {}
        self._pictures, self._explain = pictures, arguments.explain
        self._json, self._beats = arguments.json, arguments.beats
        self._verdicts: Counter[Verdict] = Counter()
        self._progress = ProgressBar(files, "files")
        self._table = None
        if arguments.csv:
            from stetho.commands.results_table import ResultsTable

            self._table = ResultsTable(exams=arguments.exam, semicolons=arguments.semicolons)
            self._print([_mark_as_utf8() + self._table.header()])

    def warn(self, text: str) -> None:
        self._progress.print(f"stetho: warning: {phrases.printable(text)}", sys.stderr)

    def show_recording(self, outcome: JudgedFile) -> None:
        self._note(outcome)
        if result := outcome.result:
            self._verdicts[result.verdict] += 1
            if self._json:
                self._print([json.dumps(result.to_dict(beats=self._beats))])
            else:
                self._print([self._table.recording(result)] if self._table else self._lines(result))
        elif self._table:
            self._print([self._table.failure(str(outcome.path), outcome.cause)])

    def show_patient(self, judged: JudgedPatient, model: Model) -> None:
        for outcome in judged.files:
            self._note(outcome)
        patient, results, errors = judged.patient, judged.results, judged.errors
        if not results:
            if self._table:
                self._print([self._table.failure(patient.name, " | ".join(errors))])
            return
        exam = combine_exam(results, unreadable=judged.lacking, name=patient.name, model=model)
        self._verdicts[exam.verdict] += 1
        finding = _exam_finding(exam, judged)
        if self._json:
            fields = exam.to_dict(beats=self._beats)
            if patient.doubt or judged.unsettled:
                fields["doubt"] = patient.doubt or finding
            self._print([json.dumps(fields)])
        elif self._table:
            self._print([self._table.exam(exam, finding, errors)])
        else:
            self._print([_line(exam.verdict, exam.exam or "exam", finding)])
            self._print(f"    {line}" for result in results for line in self._lines(result))

    def summarise(self, unit: str) -> None:
        self._progress.close()
        if self._json or self._table or not self._verdicts:
            return
        print()
        if self._verdicts.total() > 1:
            counts = (
                f"{self._verdicts[verdict]} {words.lower()}"
                for verdict, words in phrases.VERDICTS.items()
            )
            unread = f" Not read: {len(self.unread)}." if self.unread else ""
            print(f"{self._verdicts.total()} {unit}: {', '.join(counts)}.{unread}")
        print(phrases.CAUTION)

    def close(self) -> None:
        self._progress.close()

    def _note(self, outcome: JudgedFile) -> None:
        """Count a file, and report its warnings and its error."""
        self._progress.advance()
        for warning in outcome.warnings:
            self.warn(warning)
        if outcome.result and self._pictures:
            try:
                self._pictures.draw(outcome.path, outcome.result)
            except StethoError as error:
                self.errors += 1
                self._progress.print(f"stetho: {phrases.printable(str(error))}", sys.stderr)
        if outcome.error:
            self.errors += 1
            self.unread[outcome.path] = UNREAD
            if self._json:
                self._print([json.dumps({"file": str(outcome.path), "error": outcome.cause})])
            else:
                self._progress.print(f"stetho: {phrases.printable(outcome.error)}", sys.stderr)

    def _print(self, lines: Iterable[str]) -> None:
        self._progress.print("\n".join(map(phrases.printable, lines)), sys.stdout)

    def _lines(self, result: Result) -> list[str]:
        if result.verdict == "retry":
            details = f"{phrases.finding(result)}. {phrases.remedy(result.reason)}"
        else:
            score = result.murmur_score
            parts = (
                phrases.finding(result),
                phrases.pulse(result),
                "" if score is None else f"murmur score {score:.2f}",
            )
            details = ", ".join(filter(None, parts))
        beats = (
            f"    S1 {beat.s1[0]:.2f} to {beat.s1[1]:.2f} s, "
            f"S2 {beat.s2[0]:.2f} to {beat.s2[1]:.2f} s"
            for beat in (result.beats if self._beats else ())
        )
        name = f"{result.file}, channel {result.channel}" if result.channel else str(result.file)
        name += f" ({result.channel_name})" if result.channel_name else ""
        checks = [f"    {line}" for line in explain(result)] if self._explain else []
        return [_line(result.verdict, name, details), *checks, *beats]


def _exam_finding(exam: ExamResult, judged: JudgedPatient) -> str:
    unread = len(judged.errors)
    finding = phrases.exam_finding(exam.verdict, exam.reason, exam.recordings, exam.referred_for)
    if exam.reason == "unreadable" and unread:
        files = unread + len(exam.recordings)
        finding = f"{unread} of {files} files could not be read, and may hold a murmur"
    elif exam.reason == "unreadable" and judged.unsettled:
        finding = f"not cleared, as {some_of(judged.unsettled, 1)} may be this patient's too"
    elif exam.reason == "unreadable":
        finding = "some of the exam's sites or recordings are not here, and may hold a murmur"
    elif exam.verdict == "retry":
        finding += phrases.at_sites(conclude(exam.recordings).missing)
    if unread and exam.reason != "unreadable":
        finding += f"; {unread} more could not be read"
    unknown = bool(judged.patient.doubt) and len(judged.files) == 1
    return finding + "; judged alone, as its patient is not known" * unknown


def _mark_as_utf8() -> str:
    """Without a byte-order mark, Excel takes a file for the local code page. A pipe gets none."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return ""
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return "\ufeff" if sys.stdout.seekable() and not sys.stdout.isatty() else ""


def _line(verdict: Verdict, name: str, details: str) -> str:
    return f"{phrases.VERDICTS[verdict]:{_VERDICT_WIDTH}}  {name}: {details}"
