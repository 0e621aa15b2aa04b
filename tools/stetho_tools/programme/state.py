"""Each patient's state and next step on a given day, for every page, list and file."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

from stetho_tools.programme.entered import Entered
from stetho_tools.programme.need import STEPS, Step, Why
from stetho_tools.programme.patients import Patient

__all__ = ["OVERDUE_DAYS", "STEPS", "State", "Step", "Why", "state_of", "to_do"]

OVERDUE_DAYS = 30
_NOTICE = timedelta(days=30)  # a repeat scan is listed this long before it is due, to be booked
_LONGEST_WAIT = timedelta(days=2 * 366)  # a later date may be mistyped, and so hides nobody
_AT_ONCE = ("see_today", "echo", "treatment")


@dataclass(frozen=True, slots=True)
class State:
    patient: Patient
    step: Step | None  # None if nothing is left to do; `why` then says how it ended
    why: Why
    referral: Entered | None
    days: int | None  # since the screening; None if its date is not known
    due: date | None  # of a repeat scan
    overdue: bool
    note: str  # what the doctors wrote, and any words that were not understood

    @property
    def pressing(self) -> bool:
        """It belongs on the printed list, which a referral that is merely new does not."""
        return self.overdue or self.step in _AT_ONCE or self.why in ("unclear", "disputed")


def state_of(patient: Patient, today: date, overdue_days: int = OVERDUE_DAYS) -> State:
    """A referral with no date may be overdue, so it counts as such."""
    need = patient.need
    step, why, referral = need.step, need.why, need.referral
    days = (today - referral.date).days if referral and referral.date else None
    if step == "repeat_scan":
        overdue = need.due is None or need.due <= today
    else:
        overdue = step is not None and (days is None or days >= overdue_days)
    if overdue and step in ("review", "examine"):
        step, why = "trace", "not_seen"
    return State(patient, step, why, referral, days, need.due, overdue, need.note)


def to_do(
    patients: Iterable[Patient], today: date, overdue_days: int = OVERDUE_DAYS
) -> list[State]:
    """The most urgent first: by step, then those with a note, then by sign, score and date."""
    states = (state_of(patient, today, overdue_days) for patient in patients if patient.need.step)
    listed = (s for s in states if not (s.due and _NOTICE < s.due - today <= _LONGEST_WAIT))
    return sorted(listed, key=_order)


def _order(state: State) -> tuple[int, bool, int, float, date, str]:
    assert state.step and state.referral
    visit, day = state.referral.visit, state.due or state.referral.date or date.min
    return STEPS.index(state.step), not state.note, visit.urgency, -visit.gist.score, day, visit.id
