"""Rows of figures as Markdown tables, which also read well in a terminal."""

from collections.abc import Sequence

import numpy as np

from stetho_tools.methods.comparison.figures import Figures
from stetho_tools.methods.tconv_ensemble import GRADES

_TITLES = {"shuffled": "Shuffled", "subject": "Subject folds", "source": "Source left out"}


def tables(rows: Sequence[Figures]) -> str:
    parts = []
    if scored := [row for row in rows if "score" in row]:
        parts += ["2016 Challenge score; costs are processor time", _summary(scored)]
        parts += ["The same for each source", _by_source(scored)]
    if graded := [row for row in rows if "mean_recall" in row]:
        parts += ["Recall of CirCor's three grades, on subject folds", _grades(graded)]
    return "\n\n".join(parts)


def _summary(rows: Sequence[Figures]) -> str:
    protocols = [p for p in _TITLES if any(row["protocol"] == p for row in rows)]
    lines = [
        ["Method", "Published", *(_TITLES[p] for p in protocols), "A recording", "Training", "Size"]
    ]
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        scores = {row["protocol"]: row["score"] for row in own}
        figures = [own[0]["published"], *(scores.get(protocol) for protocol in protocols)]
        lines.append([method, *map(_figure, figures), *_costs(own)])
    return _markdown(lines)


def _costs(rows: Sequence[Figures]) -> list[str]:
    def mean(key: str, scale: float, form: str) -> str:
        values = [row[key] for row in rows]
        return "-" if None in values else form.format(scale * np.mean(values))

    return [
        mean("recording_s", 1000, "{:,.0f} ms"),
        mean("training_s", 1, "{:,.1f} s"),
        mean("saved_bytes", 0.001, "{:,.0f} kB"),
    ]


def _by_source(rows: Sequence[Figures]) -> str:
    lines = [["Method", "Protocol", *rows[0]["score_by_source"], "Mean"]]
    for row in rows:
        scores = list(row["score_by_source"].values())
        known = [score for score in scores if score is not None]
        mean = sum(known) / len(known) if known else None
        lines.append([row["method"], row["protocol"], *map(_figure, [*scores, mean])])
    return _markdown(lines)


def _grades(rows: Sequence[Figures]) -> str:
    lines = [["Grader", "Published", "Mean", *(grade.capitalize() for grade in GRADES)]]
    for row in rows:
        figures = [row["published"], row["mean_recall"], *map(row["recall"].get, GRADES)]
        lines.append([row["method"], *map(_figure, figures)])
    recording, training, size = _costs(rows)
    return f"{_markdown(lines)}\n\nTogether: {recording} a recording, {training} to train, {size}."


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _markdown(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    ruled = [lines[0], ["-" * width for width in widths], *lines[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in ruled)
