"""Puts the pages, the guard and the templates together."""

import mimetypes
import re
from datetime import date, datetime
from typing import Any

import jinja2
from flask import Flask, render_template, request, url_for
from werkzeug.exceptions import HTTPException

from stetho.errors import StethoError
from stetho.version import __version__
from stetho_tools.desk import uploads, web
from stetho_tools.desk.desk import Desk
from stetho_tools.desk.guard import guard
from stetho_tools.desk.jobs import explained
from stetho_tools.desk.pages import (
    bring_in,
    card,
    handover,
    listen,
    overview,
    patient,
    review,
    session,
    today,
)
from stetho_tools.desk.wording import LANGUAGE_NAMES, words_in
from stetho_tools.report.html import FILTERS
from stetho_tools.report.wording import wording_in

_PAGES = (session, today, bring_in, patient, review, overview, handover, listen, card)
# Windows takes these from its registry, where a script is often text/plain and would not run.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(desk: Desk, port: int, token: str) -> Flask:
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    app = Flask(__package__)
    app.extensions["desk"] = desk
    app.config.update(MAX_CONTENT_LENGTH=uploads.MAX_FORM, MAX_FORM_MEMORY_SIZE=uploads.MAX_FORM)
    app.jinja_options = {
        "undefined": jinja2.StrictUndefined,
        "trim_blocks": True,
        "lstrip_blocks": True,
        "loader": jinja2.ChoiceLoader(
            [jinja2.PackageLoader("stetho_tools.desk"), jinja2.PackageLoader("stetho_tools.report")]
        ),
    }
    app.jinja_env.globals.update(
        version=__version__, languages=LANGUAGE_NAMES, limits=uploads.LIMITS_MB, here=_here
    )
    app.jinja_env.filters.update(FILTERS, count=_count, day=_day, moment=_moment)
    app.jinja_env.tests["iso_day"] = lambda text: bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text))
    app.context_processor(_context)
    app.register_error_handler(Exception, _trouble)
    guard(app, port, token)
    for module in _PAGES:
        app.register_blueprint(module.page)
    return app


def _context() -> dict[str, Any]:
    language = web.language()
    return {
        "t": wording_in(language),
        "w": words_in(language),
        "preferences": web.desk().preferences,
        "workspace": web.workspace(),
    }


def _here(**changes: object) -> str:
    """This page's address with other choices, from its first page unless that is one of them."""
    values: dict[str, Any] = request.args.to_dict() | {"page": None} | changes
    plain = {
        name: value for name, value in values.items() if name[:1] != "_" and name != "endpoint"
    }
    return url_for(request.endpoint or "today.show", **plain | (request.view_args or {}))


def _count(number: int) -> str:
    return f"{number:,}".replace(",", "," if web.language() == "en" else "\u202f")


def _day(day: date | str | None) -> str:
    """With the month in letters, which nobody reads the wrong way round."""
    if not day:
        return ""
    day = date.fromisoformat(day) if isinstance(day, str) else day
    return f"{day.day} {words_in(web.language())['common']['months'][day.month - 1]} {day.year}"


def _moment(time: datetime | str) -> str:
    try:
        local = (datetime.fromisoformat(time) if isinstance(time, str) else time).astimezone()
    except (ValueError, OverflowError, OSError):  # a doctor's phone may have had any clock
        return str(time)
    return f"{_day(local)}, {local:%H:%M}"


def _trouble(error: Exception) -> tuple[str, int]:
    refusals = words_in(web.language())["refusal"]
    if isinstance(error, HTTPException):
        status = error.code or 500
        if status == 403:  # a stranger learns nothing, not even who works here
            return render_template("shut.html", text=refusals["not_admitted"]), status
        key = {404: "not_found", 413: "too_large"}.get(status, "not_understood")
        text = refusals[key].format((request.max_content_length or 0) // uploads.MB)
    else:
        status, text = 422 if isinstance(error, StethoError | OSError) else 500, explained(error)
    english = not isinstance(error, HTTPException | web.Refusal)
    whole = request.headers.get("X-Part") is None
    template = "trouble.html" if whole else "parts/trouble.html"
    return render_template(template, text=text, english=english), status
