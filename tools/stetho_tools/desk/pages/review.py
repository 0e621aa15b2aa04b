"""Review: a doctor listens and answers, here or on pages that go out on a stick."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from stetho.sheets import folded
from stetho_tools.desk import web
from stetho_tools.desk.workspace import Round
from stetho_tools.programme.entered import Entered, pooled
from stetho_tools.programme.entries import Answer, Entry
from stetho_tools.programme.facts import HARMLESS
from stetho_tools.programme.review import Queue, make_queue
from stetho_tools.programme.visit_index import Progress
from stetho_tools.report import drawing
from stetho_tools.report.review_page import (
    PER_PAGE,
    remove_stale_pages,
    review_pages,
    strips_to_review,
)

page = Blueprint("review", __name__, url_prefix="/review")
_SENT_OUT = 4 * PER_PAGE  # referrals on one stick


@dataclass(frozen=True, slots=True)
class SentOut:
    first_page: Path
    patients: int
    left_out: list[str]  # codes whose sound is missing or damaged


@page.get("")
def show() -> str:
    programme = web.programme()
    patients = programme.at_clinic(web.chosen_clinic())
    rounds = [each for each in web.workspace().rounds.values() if not each.back]
    return render_template(
        "review.html",
        programme=programme,
        queue=make_queue(patients, sample=0, again=False, limit=PER_PAGE),
        last=rounds[-1] if rounds else None,
        sticks=web.workspace().sticks(),
    )


@page.post("")
def begin() -> Response:
    if "drive" in request.form:
        return _send_out()
    queue = _queue(PER_PAGE)
    sittings = [[each.visit.id for each in sitting.visits] for sitting in queue.sittings]
    return _open(Round(sittings, queue.blind, web.who()))


@page.post("/one/<visit>")
def begin_one(visit: str) -> Response:
    patient = web.programme().patient_of.get(visit) or abort(404)
    sittings = ([each.visit.id for each in sitting] for sitting in patient.sittings)
    return _open(Round([ids for ids in sittings if visit in ids], False, web.who(), back=visit))


@page.get("/<name>")
def summary(name: str) -> str:
    review = _round(name)
    sittings = [_visits(review, number) for number in range(1, len(review.sittings) + 1)]
    rows = [(visits[0].visit.code, _own_answer(visits, review.doctor)[0]) for visits in sittings]
    return render_template("review_list.html", review=review, rows=rows)


@page.get("/<name>/<int:number>")
def listen(name: str, number: int) -> str:
    review = _round(name)
    visits = _visits(review, number)
    answer, note = _own_answer(visits, review.doctor)
    return render_template(
        "review_patient.html",
        review=review,
        number=number,
        visits=visits,
        facts=pooled(visits),
        drawn=strips_to_review([each.visit for each in visits], blind=review.blind),
        answers=get_args(Answer),
        reassuring=HARMLESS,
        answer=answer,
        note=note,
        drawing=drawing,
    )


@page.post("/<name>/<int:number>")
def answer(name: str, number: int) -> Response | tuple[str, int]:
    review, given = _round(name), request.form.get("answer", "")
    visits = _visits(review, number)
    if given not in ("", *get_args(Answer)):
        abort(400)
    too_soon = given in HARMLESS and not _heard_all(visits)
    ids, note = [each.visit.id for each in visits], request.form.get("note", "")
    if note or not too_soon:
        web.workspace().store.answer(ids, "" if too_soon else given, note, review.doctor)
    if too_soon:
        return web.go(".listen", name=name, number=number, unheard=1)
    if "X-Part" in request.headers:  # a note, saved while the doctor stays on the page
        return "", 204
    if review.back:
        return web.go("patient.show", visit=review.back)
    if number == len(review.sittings):
        return web.go(".summary", name=name)
    return web.go(".listen", name=name, number=number + 1)


def _heard_all(visits: list[Entered]) -> bool:
    """The page names each recording that it played. Another may have come in since it was shown."""
    if not (drawn := strips_to_review([each.visit for each in visits], blind=True)):
        raise web.Refusal("no_sound")
    heard = request.form.getlist("heard")
    return all(take.stored and take.stored.id in heard for take, _ in drawn)


def _queue(limit: int) -> Queue:
    queue = make_queue(
        web.programme().at_clinic(web.chosen_clinic()),
        sample=None if request.form.get("blind") else 0,
        again=bool(request.form.get("again")),
        limit=limit,
    )
    if not queue.sittings:
        raise web.Refusal("nothing_to_review")
    return queue


def _open(review: Round) -> Response:
    web.workspace().rounds[review.id] = review
    return web.go(".listen", name=review.id, number=1)


def _send_out() -> Response:
    path, queue = web.chosen_stick().drive.path / "review.html", _queue(_SENT_OUT)
    language = web.language()

    def write(progress: Progress) -> SentOut:
        pages, damaged = review_pages(path, queue, language), []
        for index, each in enumerate(pages):
            if len(pages) > 1:
                progress(index / len(pages))
            damaged += each.write()
        remove_stale_pages(path, pages)
        silent = [each.visits[0].visit.code for each in queue.silent]
        return SentOut(path, len(queue.sittings) - len(damaged), silent + damaged)

    return web.start("sent_out", ".show", write)


def _round(name: str) -> Round:
    return web.workspace().rounds.get(name) or abort(404)


def _visits(review: Round, number: int) -> list[Entered]:
    if not 1 <= number <= len(review.sittings):
        abort(404)
    return [web.programme().visits[name] for name in review.sittings[number - 1]]


def _own_answer(visits: list[Entered], doctor: str) -> tuple[str, str]:
    """With its note. Other doctors' answers are not shown, so that each opinion is its own."""
    facts = pooled(visits)

    def own(entries: list[Entry]) -> list[Entry]:
        return [entry for entry in entries if folded(entry.reviewer) == folded(doctor)]

    answers, notes = own(facts.standing("review")), own(facts.reviews)
    return answers[-1].value if answers else "", notes[-1].note if notes else ""
