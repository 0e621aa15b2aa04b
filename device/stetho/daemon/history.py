"""What the exam needs to know of the patients from before this start."""

from collections.abc import Sequence
from dataclasses import dataclass

from stetho.exam import screens
from stetho.exam.effects import Receipt
from stetho.exam.findings import ExamFindings
from stetho.exam.shown import ShownResult
from stetho.result import AgeGroup
from stetho.store.recent import RecentVisit


@dataclass(frozen=True, slots=True)
class History:
    earlier: Sequence[ShownResult] = ()  # oldest first
    interrupted: ExamFindings | None = None
    age_group: AgeGroup | None = None  # of the last exam


def history_of(visits: Sequence[RecentVisit], resumable: RecentVisit | None) -> History:
    earlier = [_shown_result(visit) for visit in visits if visit is not resumable]
    groups = (_age_group(visit) for visit in reversed(visits) if visit.exam)
    return History(earlier, _findings(resumable) if resumable else None, next(groups, None))


def _age_group(visit: RecentVisit) -> AgeGroup | None:
    return visit.recordings[-1].result.age_group


def _findings(visit: RecentVisit) -> ExamFindings:
    assert visit.exam
    results = [recording.result for recording in visit.recordings]
    exam, age_group = visit.exam, _age_group(visit) or "child"
    return ExamFindings(exam.sites, results, exam.referred_for, visit.code, age_group)


def _shown_result(visit: RecentVisit) -> ShownResult:
    receipt = Receipt(visit.code)
    if visit.exam is None:
        return ShownResult(screens.result_screen(visit.recordings[0].result), receipt=receipt)
    findings, status = _findings(visit), visit.exam.status
    finding = screens.exam_screen("interrupted" if status == "open" else status, findings)
    return ShownResult(finding, findings, receipt)
