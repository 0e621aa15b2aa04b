"""How far each referral has got, and who is overdue."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from stetho_tools.evaluation.intervals import Figure
from stetho_tools.programme.entered import Entered, pooled
from stetho_tools.programme.facts import CONFIRMED, HARMLESS, PENDING, Facts
from stetho_tools.programme.patients import Patient
from stetho_tools.programme.shares import share

Stage = Literal["screened", "referred", "reviewed", "examined", "confirmed", "treated"]
STAGES: tuple[Stage, ...] = get_args(Stage)
Need = Literal["treatment", "echo", "doctor"]  # the most pressing first
OVERDUE_DAYS = 30


@dataclass(frozen=True, slots=True)
class Overdue:
    patient: Patient
    referral: Entered
    need: Need
    days: int | None  # since the screening; None if its date is not known


def stage_of(patient: Patient) -> Stage:
    """The furthest that it has reached. An examination in person counts as a review too."""
    if not patient.referred:
        return "screened"
    own = [pooled(sitting) for sitting in patient.sittings]
    if any(facts.confirmed for facts in own):
        return "treated" if any(facts.treated for facts in own) else "confirmed"
    if any(facts.examined for facts in own):
        return "examined"
    answered = (each.visit.referred and each.facts.values("review") for each in patient.visits)
    return "reviewed" if any(answered) else "referred"


def count_stages(patients: Iterable[Patient]) -> list[int]:
    """For each of `STAGES`, the patients who got at least that far."""
    reached = Counter(map(stage_of, patients))
    return [sum(reached[stage] for stage in STAGES[index:]) for index in range(len(STAGES))]


def month_of(patient: Patient) -> str:
    """Of its first screening; empty if that is not known."""
    first = patient.visits[0].date
    return f"{first:%Y-%m}" if first else ""


def split(patients: Iterable[Patient], key: Callable[[Patient], str]) -> dict[str, list[Patient]]:
    groups: defaultdict[str, list[Patient]] = defaultdict(list)
    for patient in patients:
        groups[key(patient)].append(patient)
    return {name: groups[name] for name in sorted(groups, key=lambda n: (not n, n.casefold()))}


def confirmed(patient: Patient) -> bool | None:
    found = [pooled(sitting).confirmed for sitting in patient.sittings]
    return True if True in found else (False if False in found else None)


def confirmed_share(patients: Iterable[Patient]) -> Figure:
    """Of the referred patients whose echocardiogram gave a clear result."""
    results = [confirmed(patient) for patient in patients if patient.referred]
    return share(results.count(True), results.count(True) + results.count(False))


def missed(patient: Patient) -> bool:
    """The device did not refer, but a doctor or an echocardiogram found something."""
    return not patient.referred and any(found_by_doctor(each.facts) for each in patient.visits)


def closed_on_a_date(patient: Patient) -> bool:
    """Only a date seen keeps this referral off the overdue list: nobody wrote what was found."""
    if not patient.referred or _open_need(patient):
        return False
    cleared = all(_cleared_by_review(each) for each in patient.visits if each.visit.referred)
    return not cleared and not any(each.facts.has_outcome for each in patient.visits)


def find_overdue(patients: Iterable[Patient], today: date, days: int) -> list[Overdue]:
    """By clinic, the most pressing first. One with no date may be overdue, so it is listed."""
    found = []
    for patient in patients:
        if open_need := _open_need(patient):
            referral, need = open_need
            waited = (today - referral.date).days if referral.date else None
            if waited is None or waited >= days:
                found.append(Overdue(patient, referral, need, waited))

    def order(each: Overdue) -> tuple[bool, str, int, int, date]:
        clinic, referral = each.patient.clinic, each.referral
        pressing = get_args(Need).index(each.need), referral.visit.urgency
        return not clinic, clinic.casefold(), *pressing, referral.date or date.min

    return sorted(found, key=order)


def found_by_doctor(facts: Facts) -> bool:
    return facts.needs_echo or bool(CONFIRMED & set(facts.values("echo")))


def _open_need(patient: Patient) -> tuple[Entered, Need] | None:
    if not any(each.visit.referred or found_by_doctor(each.facts) for each in patient.visits):
        return None
    sittings = patient.sittings
    everything = [pooled(sitting) for sitting in sittings]
    cared_for = _cared_for(everything)
    needs: list[tuple[Entered, Need]] = []
    for sitting in sittings:
        if not (flagged := [e for e in sitting if e.visit.referred or found_by_doctor(e.facts)]):
            continue
        referral = min(flagged, key=lambda each: each.visit.urgency)
        since = [
            facts
            for other, facts in zip(sittings, everything, strict=True)
            if other is sitting or _came_after(referral.date, other[0].date, facts.date("seen"))
        ]
        if need := _need(flagged, since, cared_for):
            needs.append((referral, need))
    return min(needs, key=lambda pair: get_args(Need).index(pair[1]), default=None)


def _cared_for(sittings: Sequence[Facts]) -> bool:
    """A treatment goes on, but "not needed" says nothing of a disease that is found later."""
    last = max((index for index, facts in enumerate(sittings) if facts.confirmed), default=0)
    excused = any(facts.agreed("treatment") == "not_needed" for facts in sittings[last:])
    return excused or any(facts.treated for facts in sittings)


def _came_after(referred: date | None, screened: date | None, seen: date | None) -> bool:
    """What a doctor did before a referral does not answer it."""
    latest = seen or screened
    return referred is not None and latest is not None and latest >= referred


def _need(flagged: Sequence[Entered], since: Sequence[Facts], cared_for: bool) -> Need | None:
    if any(facts.confirmed for facts in since):
        return None if cared_for else "treatment"
    if any(facts.confirmed is False or facts.treated for facts in since):
        return None
    # An echocardiogram that is left by now was inconclusive, or is in dispute.
    asked = any(facts.needs_echo for facts in since)
    if asked or any(f.had_echo or "cannot_judge" in f.values("finding") for f in since):
        return "echo"
    if any(facts.has_outcome for facts in since):
        return None
    if any(facts.examined for facts in since) or all(map(_cleared_by_review, flagged)):
        return "echo" if any(PENDING in facts.values("echo") for facts in since) else None
    return "doctor"


def _cleared_by_review(each: Entered) -> bool:
    """A doctor who hears no murmur has said nothing of an irregular pulse or of valve sounds."""
    answers = set(each.facts.values("review"))
    harmless = bool(answers) and answers <= HARMLESS
    return harmless and each.visit.referred_for == ("murmur",)
