"""Rows of figures as Markdown tables, which also read well in a terminal."""

from collections.abc import Sequence

import numpy as np

from stetho_tools.methods.comparison.figures import Row
from stetho_tools.methods.tconv_ensemble import GRADES

_TITLES = {"shuffled": "Shuffled", "subject": "Subject folds", "source": "Source left out"}


def tables(rows: Sequence[Row]) -> str:
    parts = []
    if scored := [row for row in rows if "score" in row]:
        parts += ["2016 Challenge score; costs are processor time", _summary(scored)]
        parts += ["The same for each source", _by_source(scored)]
    if papers := [row for row in scored if row["published"] is not None]:
        parts += ["Beside the papers, which used the whole corpus", _papers(papers)]
    if judged := [row for row in scored if row["quality"]]:
        parts += ["The quality SVM, against the labels of poor sound", _quality(judged)]
    if graded := [row for row in rows if "mean_recall" in row]:
        parts += ["Recall of CirCor's three grades, on subject folds", _grades(graded)]
    return "\n\n".join(parts)


def _summary(rows: Sequence[Row]) -> str:
    protocols = [p for p in _TITLES if any(row["protocol"] == p for row in rows)]
    lines = [["Method", *(_TITLES[p] for p in protocols), "A recording", "Training", "Size"]]
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        scores = {row["protocol"]: row["score"] for row in own}
        figures = [scores.get(protocol) for protocol in protocols]
        lines.append([method, *map(_figure, figures), *_costs(own)])
    return _markdown(lines)


def _papers(rows: Sequence[Row]) -> str:
    """Only shuffled folds are like a paper's cross-validation. None is like a hidden set."""
    lines = [["Method", "Measure", "Shuffled", "Paper: cross-validation", "Paper: hidden set"]]
    shuffled = {row["method"]: row for row in rows if row["protocol"] == "shuffled"}
    for method, row in {row["method"]: row for row in rows}.items():
        measure = row["published_measure"]
        ours = shuffled.get(method, {}).get(measure)
        figures = [ours, row["published_validation"], row["published_hidden"]]
        lines.append([method, measure, *map(_figure, figures)])
    return _markdown(lines)


def _quality(rows: Sequence[Row]) -> str:
    lines = [["Method", "Protocol", "Accuracy", "Recall of clean", "Recall of poor"]]
    for row in rows:
        figures = [row["quality"][key] for key in ("accuracy", "clean_recall", "poor_recall")]
        lines.append([row["method"], row["protocol"], *map(_figure, figures)])
    return _markdown(lines)


def _costs(rows: Sequence[Row]) -> list[str]:
    def mean(key: str, scale: float, form: str) -> str:
        values = [row[key] for row in rows]
        return "-" if None in values else form.format(scale * np.mean(values))

    return [
        mean("recording_s", 1000, "{:,.0f} ms"),
        mean("training_s", 1, "{:,.1f} s"),
        mean("saved_bytes", 0.001, "{:,.0f} kB"),
    ]


def _by_source(rows: Sequence[Row]) -> str:
    lines = [["Method", "Protocol", *rows[0]["score_by_source"], "Mean"]]
    for row in rows:
        scores = list(row["score_by_source"].values())
        known = [score for score in scores if score is not None]
        mean = sum(known) / len(known) if known else None
        lines.append([row["method"], row["protocol"], *map(_figure, [*scores, mean])])
    return _markdown(lines)


def _grades(rows: Sequence[Row]) -> str:
    papers = ["Paper: development", "Paper: hidden set"]
    lines = [["Grader", *papers, "Mean", *(grade.capitalize() for grade in GRADES)]]
    for row in rows:
        figures = [row["published_validation"], row["published_hidden"], row["mean_recall"]]
        figures += map(row["recall"].get, GRADES)
        lines.append([row["method"], *map(_figure, figures)])
    recording, training, size = _costs(rows)
    return f"{_markdown(lines)}\n\nTogether: {recording} a recording, {training} to train, {size}."


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def _markdown(lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    ruled = [lines[0], ["-" * width for width in widths], *lines[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in ruled)
