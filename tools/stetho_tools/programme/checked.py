"""The patients of a programme whom a doctor has checked, and how many others each stands for.

Doctors check most referrals, the urgent ones first, and only a small sample of cleared patients.
Counted as they are, those would make any model seem to miss nothing.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from stetho.classify.model import Model
from stetho.errors import StethoError
from stetho.exam.verdict import conclude
from stetho.export import tables
from stetho.store.sound import read_sound
from stetho_tools.datasets.labels import SHEET_SUFFIXES, LabelledRecording
from stetho_tools.evaluation.labelled import LabelledCase
from stetho_tools.programme.entered import pooled
from stetho_tools.programme.facts import UNCLEAR
from stetho_tools.programme.journal import read_journal
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.review import Sitting, sittings_of
from stetho_tools.programme.stored import find_record_folders
from stetho_tools.programme.visits import Take
from stetho_tools.training.hearing import gather_evidence

CLEARED = "cleared"  # the other groups are the referrals of each urgency
_CLEARED_TO_HEAR = 200  # checked or not: enough to see a model refer 2% of them
_MAX_MISSED_WEIGHT = 10  # in fitting, so that one missed murmur cannot outweigh all the others


@dataclass(frozen=True, slots=True)
class Subject:
    """One sitting, heard again."""

    patient: str
    group: str
    murmur: bool | None  # what the doctor said; None if nobody did, or doctors disagree
    disease: bool | None  # what the echocardiogram showed
    drawn: bool  # a cleared patient chosen by lot, and not for their symptoms
    cases: tuple[LabelledCase, ...]

    def is_referred(self, model: Model) -> bool:
        results = [case.result(model) for case in self.cases]
        return conclude(results).verdict == "refer"


@dataclass(frozen=True, slots=True)
class Audit:
    """The device's verdicts beside the doctors' answers."""

    subjects: list[Subject]
    sizes: Counter[str]  # all the sittings of each group, checked or not
    unjudged: int  # sittings that were neither referred nor cleared

    @property
    def checked(self) -> Counter[str]:
        return Counter(each.group for each in self.subjects if each.murmur is not None)

    def describe(self) -> str:
        checked, sizes = self.checked, self.sizes
        return (
            f"Doctors gave a clear answer for {checked.total() - checked[CLEARED]:,} of "
            f"{sizes.total() - sizes[CLEARED]:,} referrals, and for {checked[CLEARED]:,} of "
            f"{sizes[CLEARED]:,} cleared patients."
        )

    def caveats(self) -> Iterator[str]:
        checked = self.checked
        if not checked[CLEARED]:
            yield (
                "no cleared patient has been reviewed, so missed murmurs cannot be counted. "
                "`stetho-tools review` mixes in a blind sample of them."
            )
        unseen = sum(
            n for group, n in self.sizes.items() if group != CLEARED and not checked[group]
        )
        if unseen:
            yield (
                f"the murmur figures leave out {unseen:,} of the referrals, since no doctor has "
                "answered for any of the same urgency."
            )
        if self.unjudged:
            yield f"the figures leave out {self.unjudged:,} patients who got no clear result."


def is_programme(folder: Path) -> bool:
    """Exports and logs are, unless they have no entries and a spreadsheet of findings instead."""
    found = find_record_folders(folder)
    if any(change.entries for each in found for change in read_journal(each).changes):
        return True
    sheets = {path.name for path in folder.glob("*") if path.suffix.lower() in SHEET_SUFFIXES}
    return bool(found) and sheets <= {tables.EXAMS, tables.RECORDINGS}


def make_audit(programme: Programme, model: Model, warn: Callable[[str], None]) -> Audit:
    sittings = sorted(sittings_of(programme.patients), key=lambda each: each.lot)
    judged = [each for each in sittings if each.outcome in ("refer", "no_finding")]
    chosen = [(each, _murmur(each), pooled(each.visits).confirmed) for each in judged]
    if all(murmur is None and disease is None for _, murmur, disease in chosen):
        chosen = []
    room = _CLEARED_TO_HEAR - sum(_group(s) == CLEARED and m is not None for s, m, _ in chosen)
    subjects, silent = [], []
    for sitting, murmur, disease in tqdm(chosen, "Listening", leave=False, disable=None):
        known = murmur is not None or disease is not None
        drawn = _group(sitting) == CLEARED and (murmur is not None or room > 0)
        if not (known or drawn):
            continue
        if cases := _listen(sitting, murmur, disease, model):
            room -= drawn and murmur is None
            name = cases[0].label.patient
            subjects.append(Subject(name, _group(sitting), murmur, disease, drawn, cases))
        elif known:
            silent.append(sitting.visits[0].visit.code)
    if silent:
        warn(f"left out, because their sound is missing or damaged: {', '.join(silent[:10])}.")
    if all(each.murmur is None and each.disease is None for each in subjects):
        raise StethoError(
            "no patient with sound has a doctor's answer or an echocardiogram's result yet. "
            "Use `stetho-tools review` or `stetho-tools register`, and merge what comes back."
        )
    return Audit(subjects, Counter(map(_group, judged)), len(sittings) - len(judged))


def cases_to_fit(audit: Audit) -> list[LabelledCase]:
    """With weights. Cleared patients whom nobody checked are presumed well, for fitting only.

    Without them a model would learn that every sound is like a referral's.
    """
    checked = audit.checked
    weights = {group: audit.sizes[group] / count for group, count in checked.items()}
    cleared = [each for each in audit.subjects if each.drawn]
    missed = sum(bool(each.murmur) for each in cleared)
    well = (audit.sizes[CLEARED] - missed * weights.get(CLEARED, 0)) / max(len(cleared) - missed, 1)
    echoes = any(each.disease is not None for each in audit.subjects)
    cases = []
    for each in audit.subjects:
        own = each.cases
        weight = weights[each.group] if each.murmur is not None else 1.0
        if each.drawn and each.murmur:
            weight = min(weight, _MAX_MISSED_WEIGHT)
        elif each.drawn and not each.disease:
            abnormal = False if echoes else None
            own = tuple(
                replace(c, label=replace(c.label, murmur=False, abnormal=abnormal)) for c in own
            )
            weight = max(well, 1.0)
        cases += [replace(case, weight=weight) for case in own]
    return cases


def _group(sitting: Sitting) -> str:
    return f"urgency {sitting.urgency}" if sitting.outcome == "refer" else CLEARED


def _murmur(sitting: Sitting) -> bool | None:
    """For a cleared patient only the blind review counts: those seen in person had a reason."""
    facts = pooled(sitting.visits)
    signs = {sign for each in sitting.visits for sign in each.visit.referred_for}
    in_person = set(facts.values("finding")) - {"cannot_judge", UNCLEAR} if signs else set()
    meanings = {"innocent": True, "not_murmur": False}
    if not signs or "murmur" in signs:  # or the echocardiogram may be for the other sign
        meanings["needs_echo"] = True
    reviews = {
        answer
        for each in sitting.visits
        for answer in each.facts.values("review")
        # No murmur at a placement that was cleared says nothing of the one that was referred.
        if answer != "not_murmur" or each.visit.outcome == sitting.outcome
    }
    answers = in_person or reviews - {"cannot_judge"}
    found = {meanings.get(answer) for answer in answers}
    return found.pop() if len(found) == 1 else None


def _listen(
    sitting: Sitting, murmur: bool | None, disease: bool | None, model: Model
) -> tuple[LabelledCase, ...]:
    """Empty unless all the sound that the verdict rests on is there."""
    if not sitting.audible:
        return ()
    takes = sitting.takes
    likeliest = _likeliest(takes)
    cases = []
    for take in takes:
        sound = read_sound(take.source, take.stored) if take.stored else None
        if not (sound and sound.whole):
            return ()
        label = LabelledRecording(
            path=take.source,
            patient=sitting.patient.visits[0].visit.id,
            murmur=None if murmur and take not in likeliest else murmur,
            abnormal=disease,
            row=0,
            site=take.result.site,
        )
        cases.append(LabelledCase(label, gather_evidence(model, sound.samples)))
    return tuple(cases)


def _likeliest(takes: Sequence[Take]) -> list[Take]:
    """A doctor answers for a patient, whose murmur may be at only some of the sites."""
    heard = [take for take in takes if take.result.murmur == "present"]
    return heard or [max(takes, key=lambda take: take.result.murmur_score or 0)]
