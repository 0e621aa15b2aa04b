"""A visit's own page, which prints as the referral note.

It fits one sheet of A4 or Letter, and its box for the doctor has the register's own choices. Each
recording is shown as the device judged it, but the verdict is worked out again from all of them.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from stetho.store.sound import stored_name
from stetho.version import __version__
from stetho_tools.programme.cascade import found_by_doctor
from stetho_tools.programme.entered import Entered, pooled
from stetho_tools.programme.entries import Entry, Field
from stetho_tools.programme.facts import CARE, HARMLESS, Facts
from stetho_tools.programme.patients import SAME_IN_A_SITTING, Programme
from stetho_tools.programme.state import Step, Why, state_of
from stetho_tools.programme.visits import Take, Visit
from stetho_tools.programme.vocabulary import options
from stetho_tools.report.html import mark_of, render_page, write_html
from stetho_tools.report.qr import qr_code

PRINTED_ROWS = 8  # what fits on one page
PRINTED_STRIPS = 4
_CROWDED_ROWS = 6  # from here on, half as many pictures are printed, so that they stay legible
_FOLLOW_UP: tuple[Field, ...] = (*CARE, "outcome", "repeat")


@dataclass(frozen=True, slots=True, kw_only=True)
class Style:
    """What all the pages of a report share."""

    language: str = "en"
    note: str = ""
    clinic: str = ""  # for the visits whose clinic the register does not give
    index: str | None = None  # the link back to the programme


@dataclass(frozen=True, slots=True, kw_only=True)
class Context:
    """What the register and the doctors add to a visit."""

    clinic: str
    screened: str  # the register's date, where the device's clock was in doubt
    details: dict[Field, list[str]]  # patient, age, sex and worker
    reviews: list[Entry]
    follow_up: dict[Field, list[str]]
    disputes: dict[Field, list[Entry]]
    found_by_doctor: bool
    state: tuple[Step | None, Why] | None  # of a patient who has been referred
    others: list[tuple[str, str, str, str]]  # the patient's other visits: id, code, day, outcome


@dataclass(frozen=True, slots=True)
class NotePage:
    path: Path
    visit: Visit
    context: Context
    style: Style
    sound: bool  # it is to be on the page
    has_sound: bool
    stamp: str  # of all that the page is made from

    def is_current(self) -> bool:
        """A page that has the sound is never replaced by one that lacks only that."""
        return mark_of(self.path) in (self._mark(True), self._mark(self.sound))

    def write(self) -> None:
        write_html(self.path, self._mark(self.sound), self._body())

    def html(self) -> str:
        return f"<!doctype html>\n{self._body()}"

    def _body(self) -> str:
        takes = self.visit.takes
        clearest = sorted(range(len(takes)), key=lambda index: _rank(takes[index]))
        context = self.context
        rows = len(takes) + len(context.reviews) + len(context.follow_up) + len(context.disputes)
        pictured = clearest[: PRINTED_STRIPS // (2 if rows >= _CROWDED_ROWS else 1)]
        drawn: dict[str, object] = {}
        if self.sound:  # scipy is slow to import, and most pages of a large programme need none
            from stetho_tools.report import drawing, playback, strips

            drawn = {"strips": list(map(strips.make_strip, takes))}
            drawn |= {"drawing": drawing, "playback": playback}
        return render_page(
            "note.html",
            self.style.language,
            deciding=_deciding([takes[index] for index in clearest], self.visit),
            page=self,
            visit=self.visit,
            context=context,
            qr=qr_code(self.visit),
            options=options,
            printed_rows=clearest[:PRINTED_ROWS],
            printed_strips=[i for i in pictured if takes[i].counted],
            **drawn,
        )

    def _mark(self, sound: bool) -> str:
        return f"{self.stamp} {'with' if sound else 'without'} sound"


def note_page(
    path: Path, visit: Visit, programme: Programme, style: Style, *, sound: bool
) -> NotePage:
    files = [
        stored_name(t.source, t.stored) if t.stored else t.source.stat().st_mtime
        for t in visit.takes
    ]
    context = _context(visit, programme, style)
    made_from = ascii((__version__, visit, context, style, files))
    stamp = hashlib.sha256(made_from.encode()).hexdigest()[:16]
    return NotePage(path, visit, context, style, sound and any(files), any(files), stamp)


def _context(visit: Visit, programme: Programme, style: Style) -> Context:
    own, patient = programme.visits[visit.id], programme.patient_of[visit.id]
    facts = pooled(next(s for s in patient.sittings if any(each is own for each in s)))
    details: dict[Field, list[str]] = {
        "patient": own.facts.values("patient"),
        "age": facts.values("age"),
        "sex": pooled(patient.visits).values("sex"),
        "worker": own.facts.values("worker"),
    }
    reviews = {(entry.reviewer, entry.time): entry for entry in _reviews_of(own, facts)}
    state = state_of(patient, date.today())
    return Context(
        clinic=own.clinic or style.clinic,
        screened=str(own.date) if own.date and not visit.time_trusted else "",
        details=details,
        reviews=list(reviews.values()),
        follow_up={name: found for name in _FOLLOW_UP if (found := facts.values(name))},
        disputes=dict(_disputes(own.facts, facts)),
        found_by_doctor=any(found_by_doctor(pooled(each)) for each in patient.sittings),
        state=(state.step, state.why) if state.referral and visit.time else None,
        others=[
            (each.visit.id, each.visit.code, str(each.date or ""), each.visit.outcome)
            for each in patient.visits
            if each is not own
        ],
    )


def _reviews_of(own: Entered, sitting: Facts) -> list[Entry]:
    """A doctor who cleared another placement has not heard this referral."""
    if not own.visit.referred:
        return sitting.reviews
    return [e for e in sitting.reviews if e.exam == own.visit.id or e.value not in HARMLESS]


def _disputes(own: Facts, sitting: Facts) -> Iterator[tuple[Field, list[Entry]]]:
    for name in dict.fromkeys((*own.disputed, *sitting.disputed)):
        if name in own.disputed:
            yield name, own.standing(name)
        elif name in SAME_IN_A_SITTING:
            yield name, sitting.standing(name)


def _deciding(ranked: Sequence[Take], visit: Visit) -> list[Take]:
    """For each check that settled the visit's verdict, the clearest recording that it settled."""
    found: dict[str, Take] = {}
    for take in ranked:
        if take.counted and take.result.verdict == visit.outcome and take.result.decided_by:
            found.setdefault(take.result.decided_by, take)
    return list(found.values())


def _rank(take: Take) -> tuple[bool, bool, bool, float]:
    """On paper a referral comes first, then what the verdict rests on."""
    result = take.result
    clearness = result.murmur_score if result.verdict == "refer" else result.quality
    return result.verdict != "refer", not take.counted, result.verdict != "retry", -(clearness or 0)
