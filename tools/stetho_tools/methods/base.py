"""What every method provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from stetho.errors import StethoError
from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.challenge import ABNORMAL, NORMAL, UNSURE
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.case import Case, labels, poor_quality
from stetho_tools.methods.heart import Family

FEWEST_OF_A_CLASS = 8  # recordings; with fewer, the inner folds have nothing to tune on


def option(default: Any, meaning: str, least: float | None = 1) -> Any:
    """A field of a method's options, which the command line can set."""
    return field(default=default, metadata={"meaning": meaning, "least": least})


def choice(default: str, other: str, meaning: str) -> Any:
    """An option that is one of two words."""
    metadata = {"meaning": f"{default} or {other}: {meaning}", "choices": (default, other)}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Opinions:
    score: Array  # on the method's own scale: above zero leans to abnormal; NaN with no beats
    answer: Array  # 1 abnormal, -1 normal, 0 unsure
    grades: Array  # [recordings, graders]: 0 absent, 1 soft, 2 loud, -1 with no answer
    # The quality classifier's margin: above zero is poor sound. NaN or empty if there is none.
    noisiness: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def from_scores(cls, score: Array, unsure: ArrayLike = False) -> Self:
        answer = np.where(unsure, UNSURE, np.where(score > 0, ABNORMAL, NORMAL))
        return cls(score, answer, np.zeros((len(score), 0), int))


class Method(ABC):
    """A trained classifier. Each is a frozen dataclass of arrays, which is all that is saved."""

    summary: ClassVar[str]
    Options: ClassVar[type[Any]]  # a frozen dataclass; its fields come from `option`
    families: ClassVar[tuple[Family, ...]]
    graders: ClassVar[tuple[str, ...]] = ()  # its parts that grade murmurs; the last one decides
    noise_stage: ClassVar[str] = ""  # the name of a part that learns from quality labels

    @classmethod
    def needs(cls, recording: Recording, options: Any) -> tuple[Family, ...]:
        """The families worth computing ahead for a training recording."""
        return cls.families

    def reads(self) -> tuple[Family, ...]:
        """The families from which it answers."""
        return self.families

    @classmethod
    def warnings(cls, cases: Sequence[Case], options: Any) -> list[str]:
        """A line for each part of the method that will have no effect with these recordings."""
        if cls.noise_stage and not poor_quality(cases).any():
            return [
                f"the {cls.noise_stage} is off, because no recording is labelled as poor sound. "
                "Only the 2016 corpus's annotations have such labels."
            ]
        return []

    @classmethod
    def fit(cls, cases: Sequence[Case], options: Any) -> Self:
        usable = [case for case in cases if case.usable]
        known = labels([case for case in usable if case.recording.abnormal is not None])
        if min(known.sum(), (~known).sum()) < FEWEST_OF_A_CLASS:
            raise StethoError(
                f"too little to train on: {known.sum()} abnormal and {(~known).sum()} normal "
                f"recordings with heartbeats. Give at least {FEWEST_OF_A_CLASS} of each."
            )
        return cls._fit(usable, options)

    def predict(self, cases: Sequence[Case]) -> Opinions:
        """A recording with too few beats gets no score, and the answer unsure."""
        usable = np.array([case.usable for case in cases], dtype=bool)
        score, answer = np.full(len(cases), np.nan), np.full(len(cases), UNSURE)
        grades = np.full((len(cases), len(self.graders)), -1)
        noisiness = np.full(len(cases), np.nan)
        if usable.any():
            found = self._predict([case for case in cases if case.usable])
            score[usable], answer[usable], grades[usable] = found.score, found.answer, found.grades
            if len(found.noisiness):
                noisiness[usable] = found.noisiness
        return Opinions(score, answer, grades, noisiness)

    @classmethod
    @abstractmethod
    def _fit(cls, cases: Sequence[Case], options: Any) -> Self: ...

    @abstractmethod
    def _predict(self, cases: Sequence[Case]) -> Opinions: ...
