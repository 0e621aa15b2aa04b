"""Bring in: sticks, and the files that people fill in."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from stetho.config.settings import at_home
from stetho.errors import StethoError
from stetho.export.folder import DEVICE_REPORTS, Summary
from stetho_tools.desk import uploads, web
from stetho_tools.desk.jobs import explained
from stetho_tools.desk.workspace import Stick
from stetho_tools.programme.dates import ORDERS
from stetho_tools.programme.folder import ProgrammeFolder
from stetho_tools.programme.intake import Intake
from stetho_tools.programme.register import RegisterOptions
from stetho_tools.programme.visit_index import Progress
from stetho_tools.programme.vocabulary import printable

page = Blueprint("bring_in", __name__, url_prefix="/bring-in")
_MAX_REPORT = 200_000  # bytes of a device's report that are shown


@dataclass(slots=True)
class TakenIn:
    exports: dict[Path, Summary] = field(default_factory=dict)
    answers: dict[Path, Intake] = field(default_factory=dict)
    failed: dict[Path, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Previewed:
    upload: str
    name: str
    options: RegisterOptions
    intake: Intake


@page.get("")
def show() -> str:
    return render_template("bring_in.html", sticks=web.workspace().sticks(look_again=True))


@page.get("/sticks/<any(take, notice, backup, review):purpose>")
def sticks(purpose: str) -> str:
    return render_template(f"parts/sticks_{purpose}.html", sticks=web.workspace().sticks())


@page.post("/folder")
def add_folder() -> Response:
    folder = at_home(printable(request.form["folder"]).strip('"'))  # Explorer copies with quotes
    if web.workspace().is_sample or not (folder.is_absolute() and folder.is_dir()):
        raise web.Refusal("no_folder")
    web.desk().add_drive(folder.resolve())
    return web.go(".show")


@page.post("/stick")
def take_stick() -> Response:
    who, stick, store = web.who(), web.chosen_stick(), web.workspace().store
    return web.start("stick", ".show", lambda progress: _take(stick, store, who, progress))


@page.post("/restore")
def restore() -> Response:
    who, store = web.who(), web.workspace().store
    backup = _chosen(web.chosen_stick().sources.backups)
    return web.start("restore", ".show", lambda progress: store.restore(backup, who, progress))


@page.post("/file")
def take_file() -> Response:
    uploads.allow("register")
    if "path" in request.form:
        path = _chosen(web.chosen_stick().sources.sheets)
    else:
        path = uploads.keep(request.files["file"], web.desk().new_folder())
    upload = secrets.token_hex(8)
    web.workspace().uploads[upload] = path
    return preview(upload)


@page.post("/file/<upload>/preview")
def preview(upload: str) -> Response:
    path, store, options = _uploaded(upload), web.workspace().store, _options()

    def look(_: Progress) -> Previewed:
        try:
            return Previewed(upload, path.name, options, store.preview(path, options))
        except StethoError as error:
            raise StethoError(str(error).replace(str(path), path.name)) from None

    return web.start("preview", ".show", look)


@page.post("/file/<upload>/store")
def store_file(upload: str) -> Response:
    who, path, store, options = web.who(), _uploaded(upload), web.workspace().store, _options()
    return web.start("stored", ".show", lambda _: store.add_file(path, who, options))


@page.get("/report/<name>")
def device_report(name: str) -> str:
    """The copy on a stick is the newer, and a faulty device writes nothing else there."""
    workspace = web.workspace()
    on_sticks = (path for stick in workspace.sticks() for path in stick.reports)
    reports = (*on_sticks, *workspace.folder.glob(DEVICE_REPORTS))
    path = next((path for path in reports if path.name == name), None) or abort(404)
    with path.open("rb") as file:
        text = file.read(_MAX_REPORT).decode(errors="replace")
    return render_template("device_report.html", name=name, text=text)


def _take(stick: Stick, store: ProgrammeFolder, who: str, progress: Progress) -> TakenIn:
    """One source that fails holds up no other."""
    taken, exports = TakenIn(), stick.sources.exports
    for index, path in enumerate((*exports, *stick.sources.answers)):

        def part(fraction: float, index: int = index) -> None:
            progress((index + fraction) / len(exports))

        try:
            if index < len(exports):
                taken.exports[path] = store.add_export(path, who, part)
            else:
                taken.answers[path] = store.add_file(path, who)
        except (StethoError, OSError) as error:
            taken.failed[path] = explained(error)
    stick.taken = not taken.failed
    return taken


def _chosen(paths: Sequence[Path]) -> Path:
    for path in paths:
        if str(path) == request.form.get("path"):
            return path
    raise web.Refusal("no_stick")


def _uploaded(upload: str) -> Path:
    return web.workspace().uploads.get(upload) or abort(404)


def _options() -> RegisterOptions:
    form = request.form
    return RegisterOptions(
        encoding=printable(form.get("encoding", "")) or None,
        order=next((order for order in ORDERS if order == form.get("order")), None),
        clinic=printable(form.get("clinic", ""))[: web.MAX_NAME],
        correct=bool(form.get("correct")),
    )
