"""The field guide, on one sheet. It quotes the device's own words, so the two cannot differ."""

from pathlib import Path

from markupsafe import Markup, escape

from stetho_bridge.catalogue import load_catalogue
from stetho_tools.report.html import write_page

_QUOTED = Markup("<samp>{}</samp>")


def write_guide(path: Path, language: str) -> None:
    screens = load_catalogue(language)
    quotes = {
        name: {
            key: _QUOTED.format((words if isinstance(words, str) else words[0]).format("…"))
            for key, words in getattr(screens, name).items()
        }
        for name in ("message", "advice", "note", "action", "label")
    }

    def quoting(text: str) -> Markup:
        return escape(text).format(**quotes)

    write_page(path, "guide.html", language, "", screens=screens, quoting=quoting)
