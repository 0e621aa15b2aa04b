"""`stetho analyze`: a result for each recording, or for each patient."""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

from stetho.api import combine_exam
from stetho.classify.model import load_model
from stetho.commands import phrases
from stetho.commands.batch import Outcome, find_exams, find_inputs, judge_files, several_patients
from stetho.commands.progress import Progress
from stetho.result import ExamResult, Result, Verdict

_VERDICT_WIDTH = max(map(len, phrases.VERDICTS.values()))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="sound files, or folders to search"
    )
    parser.add_argument("--json", action="store_true", help="write one JSON object a line")
    parser.add_argument("--beats", action="store_true", help="add the times of each S1 and S2")
    parser.add_argument(
        "--exam",
        action="store_true",
        help="one result a patient: each folder is one, and loose files together are one",
    )
    parser.add_argument(
        "--model", type=Path, metavar="DIR", help="a model bundle (default: the shipped one)"
    )
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="processes to use (default: one for each core)"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.jobs is not None and arguments.jobs < 1:
        arguments.usage_error("--jobs must be 1 or more")
    exams = find_exams(arguments.paths) if arguments.exam else {}
    files = [file for group in exams.values() for file in group] or find_inputs(arguments.paths)
    beats = arguments.beats or arguments.exam
    with (
        closing(_Output(len(files), as_json=arguments.json, beats=arguments.beats)) as output,
        closing(judge_files(files, arguments.model, beats=beats, jobs=arguments.jobs)) as outcomes,
    ):
        if arguments.exam:
            model = load_model(arguments.model)
            for name, group in exams.items():
                if warning := several_patients(name, group):
                    output.warn(warning)
                if results := list(output.readable(islice(outcomes, len(group)))):
                    unread = len(group) - len(results)
                    exam = combine_exam(results, unreadable=unread, name=name, model=model)
                    output.show(exam, unread)
        else:
            for result in output.readable(outcomes):
                output.show(result)
        output.summarise("exams" if arguments.exam else "recordings")
    return 1 if output.errors else 0


class _Output:
    def __init__(self, files: int, *, as_json: bool, beats: bool) -> None:
        self.errors = 0
        self._json, self._beats = as_json, beats
        self._verdicts: Counter[Verdict] = Counter()
        self._progress = Progress(files, "files")

    def readable(self, outcomes: Iterable[Outcome]) -> Iterator[Result]:
        """The results among `outcomes`. Errors and warnings are reported on the way."""
        for outcome in outcomes:
            self._progress.advance()
            for warning in outcome.warnings:
                self.warn(warning)
            if outcome.result:
                yield outcome.result
                continue
            self.errors += 1
            error = str(outcome.error)
            if self._json:
                line = {"file": str(outcome.path), "error": error.removeprefix(f"{outcome.path}: ")}
                self._progress.print(json.dumps(line), sys.stdout)
            else:
                self._progress.print(f"stetho: {_printable(error)}", sys.stderr)

    def warn(self, text: str) -> None:
        self._progress.print(f"stetho: warning: {_printable(text)}", sys.stderr)

    def show(self, result: Result | ExamResult, unread: int = 0) -> None:
        self._verdicts[result.verdict] += 1
        if self._json:
            lines = [json.dumps(result.to_dict(beats=self._beats))]
        elif isinstance(result, Result):
            lines = self._lines(result)
        else:
            finding = phrases.exam_finding(result.verdict, result.reason, result.recordings)
            if result.reason == "unreadable":
                files = unread + len(result.recordings)
                finding = f"{unread} of {files} files could not be read, and may hold a murmur"
            elif unread:
                finding += f"; {unread} more could not be read"
            lines = [_line(result.verdict, result.exam or "exam", finding)]
            lines += [f"    {line}" for r in result.recordings for line in self._lines(r)]
        self._progress.print("\n".join(map(_printable, lines)), sys.stdout)

    def summarise(self, unit: str) -> None:
        self._progress.close()
        if self._json or not self._verdicts:
            return
        print()
        if self._verdicts.total() > 1:
            counts = (
                f"{self._verdicts[verdict]} {words.lower()}"
                for verdict, words in phrases.VERDICTS.items()
            )
            unread = f" Not read: {self.errors}." if self.errors else ""
            print(f"{self._verdicts.total()} {unit}: {', '.join(counts)}.{unread}")
        print(phrases.CAUTION)

    def close(self) -> None:
        self._progress.close()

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
        return [_line(result.verdict, str(result.file), details), *beats]


def _line(verdict: Verdict, name: str, details: str) -> str:
    return f"{phrases.VERDICTS[verdict]:{_VERDICT_WIDTH}}  {name}: {details}"


def _printable(text: str) -> str:
    """A control character in a file's name must not start a line or steer the terminal."""
    return re.sub(r"[\x00-\x1f\x80-\x9f]", lambda match: ascii(match[0])[1:-1], text)
