"""Runs methods under protocols, and gives a row of figures for each pair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from stetho.errors import StethoError
from stetho_tools.datasets.recording import Recording
from stetho_tools.methods.case import Case
from stetho_tools.methods.catalogue import METHODS
from stetho_tools.methods.comparison import published
from stetho_tools.methods.comparison.figures import (
    Row,
    challenge_figures,
    cost_figures,
    grade_figures,
    paper_figures,
    quality_figures,
)
from stetho_tools.methods.comparison.folds import out_of_fold
from stetho_tools.methods.comparison.protocols import held_out
from stetho_tools.methods.comparison.published import Paper
from stetho_tools.methods.comparison.work import Measurement
from stetho_tools.methods.multidomain import MultidomainOptions
from stetho_tools.methods.preparation import prepare_features
from stetho_tools.methods.warning import warn

OWN_PROTOCOLS: tuple[Literal["subject", "source"], ...] = ("subject", "source")


@dataclass(frozen=True)
class Benchmark:
    cases: Sequence[Case]  # of the 2016 corpus
    protocols: Sequence[str]
    shuffled_folds: int | None = None  # None: as in each paper
    jobs: int = 1

    @property
    def recordings(self) -> list[Recording]:
        return [case.recording for case in self.cases]

    def measurement(self, name: str, options: Any, protocol: str, title: str = "") -> Measurement:
        count = self.shuffled_folds or published.SHUFFLED_FOLDS[name]
        folds = held_out(self.recordings, protocol, count)
        if len(folds) < 2:
            asked_for_one = protocol == "shuffled" and count == 1
            more = "--shuffled-folds" if asked_for_one else "recordings or sources"
            raise StethoError(
                f"the {protocol} protocol has one fold, so nothing is left to train on. "
                f"Use more {more}, or leave it out of --protocols."
            )
        prepare_features(METHODS[name], self.cases, self.jobs, name, options)
        title = f"{title or name}, {protocol}"
        return out_of_fold(name, options, self.cases, folds, jobs=self.jobs, title=title)

    def method_rows(self, name: str, options: Any) -> Iterator[Row]:
        _warn_of_idle_parts(name, options, self.cases)
        return self._rows(name, options, name, published.SCORES[name])

    def domain_rows(self, options: MultidomainOptions) -> Iterator[Row]:
        for domain, score in published.DOMAIN_SCORES.items():
            alone = replace(options, domains=domain)
            yield from self._rows("multidomain", alone, f"multidomain/{domain}", Paper(score))

    def grade_rows(self, name: str, options: Any, graded: Sequence[Recording]) -> Iterator[Row]:
        """On CirCor's subject folds; the 2016 corpus only trains."""
        cases = [Case(recording, cached=True) for recording in graded]
        prepare_features(METHODS[name], [*cases, *self.cases], self.jobs, name, options)
        _warn_of_idle_parts(name, options, cases)
        folds = held_out(graded, "subject")
        measurement = out_of_fold(
            name, options, cases, folds, also_train=self.cases, jobs=self.jobs
        )
        for grader, grades in zip(
            METHODS[name].graders, measurement.opinions.grades.T, strict=True
        ):
            if (grades < 0).all():  # a member that was not asked for
                continue
            paper = published.MEAN_RECALLS.get(grader, Paper(measure="mean_recall"))
            row = {"method": f"{name}/{grader}", "protocol": "subject"}
            figures = grade_figures(graded, grades) | cost_figures(measurement)
            yield row | paper_figures(paper) | figures

    def stetho_rows(self, run: Path) -> Iterator[Row]:
        """From the fold models of a training run. The shipped bundle has seen these recordings."""
        from stetho_tools.methods.comparison.own_model import own_measurement
        from stetho_tools.training.run import Run

        for protocol in (p for p in OWN_PROTOCOLS if p in self.protocols):
            measurement = own_measurement(Run(run), self.cases, protocol, self.jobs)
            yield self._row("stetho", protocol, Paper(), measurement)

    def _rows(self, name: str, options: Any, title: str, paper: Paper) -> Iterator[Row]:
        for protocol in self.protocols:
            yield self._row(
                title, protocol, paper, self.measurement(name, options, protocol, title)
            )

    def _row(self, title: str, protocol: str, paper: Paper, measurement: Measurement) -> Row:
        figures = challenge_figures(
            self.recordings, measurement.opinions.answer, measurement.opinions.score
        )
        row = {"method": title, "protocol": protocol} | paper_figures(paper)
        quality = quality_figures(self.recordings, measurement.opinions.noisiness)
        return row | figures | {"quality": quality} | cost_figures(measurement)


def _warn_of_idle_parts(name: str, options: Any, cases: Sequence[Case]) -> None:
    for warning in METHODS[name].warnings(cases, options):
        warn(f"{name}: {warning}")
