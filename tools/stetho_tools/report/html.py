"""Fills a template, and writes the page."""

from functools import cache
from pathlib import Path

import jinja2

from stetho.errors import StethoError
from stetho.version import __version__
from stetho_tools.report.wording import wording_in

HEAD = "<!doctype html><!-- stetho report"  # how a page that may be replaced begins
FILTERS = {  # which the desk's templates have too
    "sentence": lambda text: text[:1].upper() + text[1:],
    "share": lambda part, whole: f"{part / whole:.0%}" if whole else "",
}


def render_page(template: str, language: str, /, **values: object) -> str:
    """Without its doctype."""
    return _templates().get_template(template).render(t=wording_in(language), **values)


def write_page(path: Path, template: str, language: str, mark: str, /, **values: object) -> None:
    """`mark` goes in the first line, where `mark_of` finds it."""
    write_html(path, mark, render_page(template, language, **values))


def write_html(path: Path, mark: str, html: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.part")
    part.write_text(f"{HEAD} {mark} -->\n{html}", encoding="utf-8", errors="replace")
    part.replace(path)


def mark_of(path: Path) -> str:
    return _first_line(path).removeprefix(HEAD).removesuffix("-->").strip()


def check_replaceable(path: Path) -> None:
    if (head := _first_line(path)) and not head.startswith(HEAD):
        raise StethoError(f"{path} is there already and is not a report. Choose another --output.")


def _first_line(path: Path) -> str:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.readline(200).removesuffix("\n")
    except FileNotFoundError:
        return ""


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stetho_tools.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(version=__version__)
    environment.filters.update(FILTERS, thousands="{:,}".format)
    return environment
