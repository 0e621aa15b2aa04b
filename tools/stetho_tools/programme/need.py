"""The one rule for what a referral still needs.

A referral is open until something ends it that was understood in full, is not in dispute, and came
no earlier than the referral. Only `_ending` can close one; `_next_step` merely says what to do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, cast, get_args

from stetho.result import URGENT_SIGNS
from stetho_tools.programme.entered import Entered, pooled
from stetho_tools.programme.entries import Entry, Field
from stetho_tools.programme.facts import CARE, CONFIRMED, HARMLESS, PENDING, Facts

Step = Literal["see_today", "echo", "treatment", "review", "examine", "trace", "repeat_scan"]
STEPS: tuple[Step, ...] = get_args(Step)  # the most urgent first
Ending = Literal[
    "died",
    "moved",
    "refused",
    "lost",
    "treated",
    "no_treatment_needed",
    "normal_echo",
    "harmless",  # a doctor found an innocent murmur, or none
    "pulse_answered",  # the referral was for the pulse alone
    "cleared",  # these two were never referred
    "no_result",
]
Why = (
    Ending
    | Literal[
        "pulse",
        "pulse_not_written",  # seen by a doctor, with no word on the dangerous pulse
        "asked",  # a doctor asked for an echocardiogram
        "pending",
        "inconclusive",
        "undiagnosed",  # treatment has started with no echocardiogram
        "confirmed",
        "borderline",
        "unclear",
        "disputed",
        "no_finding_written",  # a date seen, and nothing else
        "not_reviewed",
        "not_settled",  # by the review
        "not_seen",  # for too long
    ]
)
REPEAT_AFTER = timedelta(days=365)  # a borderline result, unless the register gives a date
_PULSE_SIGNS = {*URGENT_SIGNS, "irregular_pulse"}


@dataclass(frozen=True, slots=True)
class Need:
    step: Step | None  # None if nothing is left to do
    why: Why
    referral: Entered | None = None
    due: date | None = None  # of a repeat scan
    note: str = ""  # what the doctors wrote, and any words that were not understood


def need_of(sittings: Sequence[Sequence[Entered]]) -> Need:
    """The most pressing need of a patient's referrals, or else how the last one ended."""
    if not any(each.flagged for sitting in sittings for each in sitting):
        cleared = any(each.visit.judged for sitting in sittings for each in sitting)
        return Need(None, "cleared" if cleared else "no_result")
    everything = [pooled(sitting) for sitting in sittings]
    needs = []
    for sitting in sittings:
        if flagged := [each for each in sitting if each.flagged]:
            referral = min(flagged, key=lambda each: each.visit.urgency)
            since = [
                facts
                for other, facts in zip(sittings, everything, strict=True)
                if other is sitting or _came_after(referral.date, other[0].date, facts)
            ]
            needs.append(_need(referral, flagged, since, any(f.treated for f in everything)))
    waiting = [(STEPS.index(need.step), index) for index, need in enumerate(needs) if need.step]
    return needs[min(waiting)[1] if waiting else -1]


def _came_after(referred: date | None, screened: date | None, facts: Facts) -> bool:
    """What a doctor did before a referral does not answer it."""
    latest = facts.date("seen") or screened
    return referred is not None and latest is not None and latest >= referred


def _need(
    referral: Entered, flagged: Sequence[Entered], since: Sequence[Facts], treated: bool
) -> Need:
    if ending := _ending(flagged, since, treated):
        return Need(None, ending, referral)
    step, why = _next_step(flagged, since)
    said = (e.note for facts in since for e in (*_last_notes(facts), *facts.unclear))
    due = _repeat_date(referral, since) if step == "repeat_scan" else None
    return Need(step, why, referral, due, " / ".join(dict.fromkeys(filter(None, said))))


def _ending(flagged: Sequence[Entered], since: Sequence[Facts], treated: bool) -> Ending | None:
    """`treated` at any visit: a treatment goes on, so it also covers what is found later."""
    if any(facts.outcome == "died" for facts in since):
        return "died"
    if since[-1].outcome:  # a later visit shows that the patient came back
        return cast(Ending, since[-1].outcome)
    if any(facts.unclear for facts in since) or _pulse_waits(flagged, since):
        return None
    echoes = _last_echoes(since)
    if any(facts.confirmed for facts in since):
        last = max(index for index, facts in enumerate(since) if facts.confirmed)
        excused = any(facts.agreed("treatment") == "not_needed" for facts in since[last:])
        return "treated" if treated else "no_treatment_needed" if excused else None
    if any(_disputed(facts, "echo", "outcome") for facts in since) or _awaits_repeat(since):
        return None
    if echoes:
        return "normal_echo" if echoes == {"normal"} else None
    if any(facts.needs_echo or facts.treated for facts in since):
        return None
    if findings := {value for facts in since for value in facts.values("finding")}:
        return "harmless" if findings <= HARMLESS else None
    signs = {sign for each in flagged for sign in each.visit.referred_for}
    if signs and signs <= _PULSE_SIGNS and any(facts.agreed("pulse") for facts in since):
        return "pulse_answered"
    seen = any(facts.examined for facts in since)
    return "harmless" if not seen and all(map(_cleared_by_review, flagged)) else None


def _next_step(flagged: Sequence[Entered], since: Sequence[Facts]) -> tuple[Step, Why]:
    echoes, examined = _last_echoes(since), any(facts.examined for facts in since)
    if _pulse_waits(flagged, since):
        return "see_today", "pulse_not_written" if examined else "pulse"
    if any(facts.unclear for facts in since):
        return "trace", "unclear"
    if any(facts.confirmed for facts in since):
        return "treatment", "confirmed"
    if len(echoes) > 1 or echoes & CONFIRMED:
        return "echo", "disputed"
    if any(_disputed(facts, "outcome") for facts in since):
        return "trace", "disputed"
    if echoes == {"borderline"} or _awaits_repeat(since):
        return ("echo", "asked") if _asked_again(since) else ("repeat_scan", "borderline")
    if echoes - {PENDING} or any("cannot_judge" in facts.values("finding") for facts in since):
        return "echo", "inconclusive"
    reviewed = any(each.facts.values("review") for each in flagged)
    if echoes and (examined or reviewed):
        return "echo", "pending"
    if any(facts.needs_echo for facts in since):
        return "echo", "asked"
    if any(facts.treated for facts in since):
        return "echo", "undiagnosed"
    if examined:
        return "trace", "no_finding_written"
    if all(each.facts.values("review") for each in flagged):
        return "examine", "not_settled"
    return "review", "not_reviewed"


def _pulse_waits(flagged: Sequence[Entered], since: Sequence[Facts]) -> bool:
    """A heart block can have no murmur and a normal echocardiogram, so neither answers for it."""
    answered = any(facts.agreed("pulse") for facts in since)
    return any(each.visit.urgent for each in flagged) and not answered


def _last_echoes(since: Sequence[Facts]) -> set[str]:
    return next((set(f.values("echo")) for f in reversed(since) if f.values("echo")), set())


def _awaits_repeat(since: Sequence[Facts]) -> bool:
    """A scan was asked for, and no result has been entered since."""
    asked = [entry.time for facts in since for entry in facts.standing("repeat")]
    done = [e.time for facts in since for e in facts.standing("echo") if e.value != PENDING]
    return bool(asked and done) and max(asked) >= max(done) and not _seen_since_due(since)


def _asked_again(since: Sequence[Facts]) -> bool:
    """A doctor has listened since the last news of care, and wants an echocardiogram."""
    reviews = (entry for facts in since for entry in facts.standing("review"))
    asked = max((entry.time for entry in reviews if entry.value == "needs_echo"), default="")
    return all(e.time < asked for f in since for e in f.told if e.field in (*CARE, "repeat"))


def _seen_since_due(since: Sequence[Facts]) -> bool:
    """As in a sheet that is first merged once the repeat scan has already been done."""
    due, seen = ([v for facts in since for v in facts.values(name)] for name in ("repeat", "seen"))
    return bool(seen) and max(seen) >= max(due) and _last_echoes(since) == {"normal"}


def _repeat_date(referral: Entered, since: Sequence[Facts]) -> date | None:
    """A date that has been kept, with another borderline result, no longer counts."""
    seen = max((value for facts in since for value in facts.values("seen")), default="")
    if (due := max((v for facts in since for v in facts.values("repeat")), default="")) > seen:
        return date.fromisoformat(due)
    last = date.fromisoformat(seen) if seen else referral.date
    return last and last + REPEAT_AFTER


def _disputed(facts: Facts, *fields: Field) -> bool:
    return any(len(facts.values(field)) > 1 for field in fields)


def _last_notes(facts: Facts) -> list[Entry]:
    return list({entry.reviewer: entry for entry in facts.reviews}.values())


def _cleared_by_review(each: Entered) -> bool:
    """A doctor who hears no murmur has said nothing of the pulse or of valve sounds."""
    answers = set(each.facts.values("review"))
    return bool(answers) and answers <= HARMLESS and each.visit.referred_for == ("murmur",)
