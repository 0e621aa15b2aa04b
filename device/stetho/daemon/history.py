"""What the exam needs to know of the patients from before this start."""

from collections.abc import Sequence
from dataclasses import dataclass

from stetho.exam import screens
from stetho.exam.effects import Receipt
from stetho.exam.outcomes import Outcome
from stetho.exam.patient import Patient
from stetho.store.recent import Visit


@dataclass(frozen=True, slots=True)
class History:
    outcomes: Sequence[Outcome] = ()  # oldest first
    interrupted: Patient | None = None


def history_of(visits: Sequence[Visit], resumable: Visit | None) -> History:
    outcomes = [_outcome(visit) for visit in visits if visit is not resumable]
    return History(outcomes, _patient(resumable) if resumable else None)


def _patient(visit: Visit) -> Patient:
    assert visit.exam
    results = [recording.result for recording in visit.recordings]
    return Patient(visit.exam.sites, results, visit.exam.referred_for, visit.code)


def _outcome(visit: Visit) -> Outcome:
    receipt = Receipt(visit.code)
    if visit.exam is None:
        return Outcome(screens.result_screen(visit.recordings[0].result), receipt=receipt)
    patient, status = _patient(visit), visit.exam.status
    finding = screens.exam_screen("interrupted" if status == "open" else status, patient)
    return Outcome(finding, patient, receipt)
