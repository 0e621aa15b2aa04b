"""Writes a model's figures on a programme, as JSON and as a page."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from stetho_tools.evaluation.intervals import Figure
from stetho_tools.evaluation.page import FORMAT_VERSION
from stetho_tools.programme.accuracy import TITLES
from stetho_tools.report.html import write_page


def write_accuracy(
    figures: Mapping[str, Figure], method: str, caveats: Sequence[str], folder: Path
) -> None:
    found = {"method": method, "figures": figures, "caveats": caveats}
    write_page(folder / "evaluation.html", "accuracy.html", "en", "", titles=TITLES, **found)
    record = {"format_version": FORMAT_VERSION, **found, "splits": {}, "curves": {}}
    (folder / "evaluation.json").write_text(json.dumps(record, indent=1), encoding="utf-8")
