"""Judges many files on all cores."""

import os
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from stetho.api import judge_file
from stetho.audio.files.reading import Reading
from stetho.classify.model import load_model
from stetho.cores import map_on_cores
from stetho.errors import StethoError
from stetho.grouping.patient_files import PatientFiles
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import AgeGroup, Result, Site

UNREAD = "could not be read"


@dataclass(frozen=True, slots=True)
class JudgedFile:
    path: Path
    result: Result | None = None
    error: str | None = None  # given when there is no result; starts with the path
    warnings: tuple[str, ...] = ()

    @property
    def cause(self) -> str:
        return str(self.error).removeprefix(f"{self.path}: ")


@dataclass(frozen=True, slots=True)
class JudgedPatient:
    patient: PatientFiles
    files: list[JudgedFile]
    unsettled: tuple[Path, ...]  # other files that may be theirs, and were not found clear

    @property
    def results(self) -> list[Result]:
        return [file.result for file in self.files if file.result]

    @property
    def errors(self) -> list[str]:
        return [file.error for file in self.files if file.error]

    @property
    def lacking(self) -> int:
        """How much stands between these results and "no murmur heard" for the patient."""
        return len(self.errors) + self.patient.missing + bool(self.unsettled)


def judge_patients(
    patients: Sequence[PatientFiles],
    bundle: Path | None,
    *,
    beats: bool = True,
    jobs: int | None = None,
    reading: Reading | None = None,
) -> Generator[JudgedPatient, None, None]:
    """In order. Without `beats`, results leave theirs out."""
    _pipeline(bundle)  # a bad bundle is refused once, before any file is read
    tasks = [(file, patient.age_group) for patient in patients for file in patient.files]
    waiting: deque[JudgedFile] = deque()
    clear: dict[Path, bool] = {}
    with closing(map_on_cores(partial(_judge, bundle, beats, reading), tasks, jobs)) as judged:

        def take() -> None:
            waiting.append(file := next(judged))
            clear[file.path] = bool(file.result and file.result.verdict == "no_finding")

        @cache
        def not_clear(paths: frozenset[Path]) -> list[Path]:
            for path in paths:
                while path not in clear:
                    take()
            return sorted(path for path in paths if not clear[path])

        for patient in patients:
            while len(waiting) < len(patient.sites):
                take()
            files = [_at(waiting.popleft(), site) for site in patient.sites.values()]
            others = (path for path in not_clear(patient.maybe) if path not in patient.sites)
            yield JudgedPatient(patient, files, tuple(others))


def _at(file: JudgedFile, site: Site | None) -> JudgedFile:
    return replace(file, result=replace(file.result, site=site)) if file.result else file


@cache
def _pipeline(bundle: Path | None) -> Pipeline:
    return Pipeline(load_model(bundle))


def _judge(
    bundle: Path | None, beats: bool, reading: Reading | None, task: tuple[Path, AgeGroup | None]
) -> JudgedFile:
    path, age_group = task
    pipeline = _pipeline(bundle)
    pipeline.pulse_limits = PulseLimits.of(age_group)
    if os.path.isdir(path) and os.access(path, os.R_OK):  # noqa: PTH112
        advice = "Give the folder that holds the recordings, or the files themselves."
        return JudgedFile(path, error=f"{path}: there are no sound files in this folder. {advice}")
    warnings: list[str] = []
    try:
        result = judge_file(path, pipeline, warnings.append, reading)
    except StethoError as error:
        return JudgedFile(path, error=str(error))
    return JudgedFile(path, result if beats else replace(result, beats=()), None, tuple(warnings))
