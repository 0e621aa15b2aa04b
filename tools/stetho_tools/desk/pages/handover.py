"""Programme: the register and the DHIS2 file to download, and the form for the mapping."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from flask import Blueprint, render_template, request
from werkzeug import Response

from stetho.errors import StethoError
from stetho_tools.desk import web
from stetho_tools.programme import dhis2
from stetho_tools.programme.blank import write_register
from stetho_tools.programme.entered import Entered
from stetho_tools.programme.entries import REGISTER_FIELDS
from stetho_tools.programme.visit_index import Progress

page = Blueprint("handover", __name__, url_prefix="/programme")
_HEADINGS = {name: name for name in ("code", "review", *REGISTER_FIELDS)}
_HEADINGS |= {"verdict": "result", "treated": "treatment"}


@dataclass(frozen=True, slots=True)
class MadeFile:
    path: Path | None  # None if there is nothing to send
    rows: int
    undated: Sequence[Entered] = ()
    unplaced: Sequence[Entered] = ()


@page.get("/downloads")
def show() -> str:
    programme, store = web.programme(), web.workspace().store
    sent = (each for each in store.changes() if each.kind == "dhis2" and not store.is_undone(each))
    return render_template(
        "downloads.html",
        programme=programme,
        mapped=bool(store.mapping()["program"]),
        last=next(sent, None),
    )


@page.post("/register")
def register() -> Response:
    programme, language = web.programme(), web.language()
    patients = programme.at_clinic(web.chosen_clinic())
    if request.form.get("referrals"):
        patients = [patient for patient in patients if patient.need.referral]
    visits = [each for patient in patients for each in patient.visits]
    suffix = "csv" if request.form.get("format") == "csv" else "xlsx"
    path = web.desk().new_folder() / f"register-{date.today()}.{suffix}"

    def write(_: Progress) -> MadeFile:
        write_register(path, programme, visits, language, semicolons=language != "en")
        return MadeFile(path, len(visits))

    return web.start("register", ".show", write)


@page.post("/dhis2")
def events() -> Response:
    who, store, clinic = web.who(), web.workspace().store, web.chosen_clinic()
    only_new = not request.form.get("everything")
    path = web.desk().new_folder() / f"dhis2-events-{datetime.now():%Y-%m-%d-%H%M}.json"

    def keep(made: dhis2.Events) -> None:
        path.write_text(made.text, encoding="utf-8")

    def write(_: Progress) -> MadeFile:
        made = store.dhis2_file(who, only_new, clinic, write=keep)
        rows = len(made.events)
        return MadeFile(path if rows else None, rows, made.undated, made.unplaced)

    return web.start("dhis2", ".show", write)


@page.get("/mapping")
def mapping() -> str:
    web.programme()
    return _form(web.workspace().store.mapping(), None)


@page.post("/mapping")
def save_mapping() -> Response | tuple[str, int]:
    web.who()
    form = request.form

    def table(prefix: str) -> dict[str, str]:
        names = (name for name in form if name.startswith(f"{prefix}."))
        return {name.removeprefix(f"{prefix}."): form[name].strip() for name in names}

    codes = {name: table(f"options.{name}") for name in dhis2.OPTIONS}
    given = {
        "program": form["program"].strip(),
        "program_stage": form["program_stage"].strip(),
        "org_units": table("org_units"),
        "data_elements": table("data_elements"),
        "options": {name: {k: v for k, v in own.items() if v} for name, own in codes.items()},
    }
    try:
        web.workspace().store.save_mapping(given)
    except StethoError as error:
        return _form(given, str(error)), 422
    return web.go(".show", saved=1)


def _form(values: dict[str, Any], fault: str | None) -> str:
    return render_template(
        "mapping.html",
        headings=_HEADINGS,
        mapping=values,
        elements=dhis2.ELEMENTS,
        options=dhis2.OPTIONS,
        fault=fault,
    )
