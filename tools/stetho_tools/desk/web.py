"""What every page needs of the request that it is answering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import abort, current_app, g, make_response, redirect, render_template, request, url_for
from werkzeug import Response

from stetho.errors import StethoError
from stetho_bridge import LANGUAGES
from stetho_tools.desk.desk import Desk
from stetho_tools.desk.wording import words_in
from stetho_tools.desk.workspace import Stick, Workspace
from stetho_tools.programme.patients import Programme
from stetho_tools.programme.visit_index import Progress
from stetho_tools.programme.vocabulary import printable

MAX_NAME = 100
PER_PAGE = 40
PATIENCE_S = 0.5  # work that ends sooner is not worth a page of progress
_Row = TypeVar("_Row")


class Refusal(StethoError):
    """An error in the reader's language: a key of the words' table `refusal`."""

    def __init__(self, key: str, *values: object) -> None:
        super().__init__(words_in(language())["refusal"][key].format(*values))


def desk() -> Desk:
    found: Desk = current_app.extensions["desk"]
    return found


def workspace() -> Workspace:
    """The same throughout a request, even if another window opens the sample meanwhile."""
    found: Workspace = g.setdefault("workspace", desk().workspace)
    return found


def language() -> str:
    return desk().preferences.language or request.accept_languages.best_match(LANGUAGES) or "en"


def programme() -> Programme:
    """While it is being opened, the page shows the progress of that, and then comes back."""
    opening = workspace().opening
    if not opening.done.wait(PATIENCE_S if request.method == "GET" else None):
        abort(make_response(render_template("work.html", job=opening)))
    if opening.error and workspace().is_sample:
        raise StethoError(opening.error)
    return workspace().store.read()


def who() -> str:
    """The name that the window showed. Every change to the programme asks for it."""
    if request.form.get("workspace", workspace().id) != workspace().id:
        raise Refusal("stale")
    if not (name := printable(request.form.get("who", ""))[:MAX_NAME]):
        raise Refusal("no_name")
    return name


def chosen_stick() -> Stick:
    for stick in workspace().sticks(look_again=True):
        if str(stick.drive.path) == request.form.get("drive"):
            return stick
    raise Refusal("no_stick")


def chosen_clinic() -> str | None:
    clinic = request.values.get("clinic")
    return clinic if clinic and clinic in programme().clinics() else None


def start(kind: str, back: str, work: Callable[[Progress], object]) -> Response:
    """`back` is an endpoint. What `work` returns is shown by templates/done/KIND.html."""
    job = desk().jobs.start(kind, url_for(back), work)
    return go("session.work", name=job.id)


def go(endpoint: str, **values: str | int | None) -> Response:
    return redirect(url_for(endpoint, **values), 303)  # type: ignore[arg-type]


@dataclass(frozen=True, slots=True)
class Page(Generic[_Row]):
    rows: Sequence[_Row]
    number: int
    last: int


def paged(rows: Sequence[_Row]) -> Page[_Row]:
    last = max(1, -(-len(rows) // PER_PAGE))
    number = min(max(request.args.get("page", 1, int), 1), last)
    return Page(rows[(number - 1) * PER_PAGE : number * PER_PAGE], number, last)
