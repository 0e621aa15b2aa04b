"""Fills the templates, and writes the pages."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2

from stetho.commands import phrases
from stetho.errors import StethoError
from stetho.store.sound import stored_name
from stetho.version import __version__
from stetho_tools.report import tally
from stetho_tools.report.cases import OUTCOMES, Case, Take

PRINTED_ROWS = 8  # what fits on one page
PRINTED_STRIPS = 4
_HEAD = "<!doctype html><!-- stetho report"


@dataclass(frozen=True, slots=True)
class ExamPage:
    path: Path
    case: Case
    sound: bool  # it is to be on the page
    has_sound: bool
    note: str
    index: str | None  # the link back to the programme
    stamp: str  # of all that the page is made from

    def is_current(self) -> bool:
        """A page that has the sound is never replaced by one that lacks only that."""
        head = _head_of(self.path)
        return head == self._head(True) or head == self._head(self.sound)

    def write(self) -> None:
        takes = self.case.takes
        clearest = sorted(range(len(takes)), key=lambda index: _rank(takes[index]))
        page = _templates().get_template("exam.html")
        drawn: dict[str, object] = {"strips": [None] * len(takes)}
        if self.sound:  # scipy is slow to import, and most pages of a large programme need none
            from stetho_tools.report import drawing, playback, strips

            drawn = {"strips": list(map(strips.make_strip, takes))}
            drawn |= {"drawing": drawing, "playback": playback}
        html = page.render(
            page=self,
            case=self.case,
            printed_rows=clearest[:PRINTED_ROWS],
            printed_strips=[i for i in clearest[:PRINTED_STRIPS] if takes[i].counted],
            **drawn,
        )
        _write(self.path, self._head(self.sound), html)

    def _head(self, sound: bool) -> str:
        return f"{_HEAD} {self.stamp} {'with' if sound else 'without'} sound -->"


def exam_page(path: Path, case: Case, *, sound: bool, note: str, index: str | None) -> ExamPage:
    files = [
        stored_name(t.source, t.stored) if t.stored else t.source.stat().st_mtime
        for t in case.takes
    ]
    stamp = hashlib.sha256(ascii((__version__, case, files, note, index)).encode()).hexdigest()[:16]
    return ExamPage(path, case, sound and any(files), any(files), note, index, stamp)


def write_programme(path: Path, cases: Sequence[Case], note: str, warnings: Sequence[str]) -> None:
    total, devices = tally.count(cases)
    days = sorted({case.day for case in cases} - {""})
    exam_rows = [_exam_row(case) for case in reversed(cases)]
    day_rows = [
        _day_row(day, name, device.days[day])
        for day in reversed(days)
        for name, device in devices.items()
        if day in device.days
    ]
    page = _templates().get_template("programme.html")
    html = page.render(
        total=total,
        devices=devices,
        days=days,
        rows={"exams": exam_rows, "days": day_rows, "outcomes": OUTCOMES},
        alerts=[(name, alert) for name, device in devices.items() for alert in device.alerts()],
        murmurs_not_referred=sum(bool(row["murmur"]) for row in exam_rows),
        zone=next((case.time.tzname() for case in reversed(cases) if case.time), None),
        note=note,
        warnings=warnings,
        tally=tally,
    )
    _write(path, f"{_HEAD} -->", html)


def check_replaceable(path: Path) -> None:
    if (head := _head_of(path)) and not head.startswith(_HEAD):
        raise StethoError(f"{path} is there already and is not a report. Choose another --output.")


def _exam_row(case: Case) -> dict[str, object]:
    return {
        "id": case.id,
        "code": case.code,
        "device": case.device,
        "day": case.day,
        "clock": f"{case.time:%H:%M}{'' if case.time_trusted else ' ?'}" if case.time else "",
        "outcome": case.outcome,
        "murmur": case.murmur_heard and case.outcome != "refer",
        "finding": case.finding,
    }


def _day_row(day: str, device: str, counts: tally.Tally) -> dict[str, object]:
    names = (
        *("exams", "referrals", "recordings", "retries", "causes"),
        *("doubtful_time", "many_referrals", "many_retries"),
    )
    return {"day": day, "device": device} | {name: getattr(counts, name) for name in names}


def _rank(take: Take) -> tuple[bool, bool, bool, float]:
    """On paper a murmur comes first, then what the verdict rests on."""
    result = take.result
    clearness = result.murmur_score if result.verdict == "refer" else result.quality
    return result.verdict != "refer", not take.counted, result.verdict == "retry", -(clearness or 0)


def _head_of(path: Path) -> str:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.readline(200).removesuffix("\n")
    except FileNotFoundError:
        return ""


def _write(path: Path, head: str, html: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.part")
    part.write_text(f"{head}\n{html}", encoding="utf-8", errors="replace")
    part.replace(path)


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
    environment.globals.update(phrases=phrases, outcomes=OUTCOMES, version=__version__)
    environment.filters.update(
        sentence=lambda text: text[:1].upper() + text[1:],
        site=phrases.SITES.get,
        thousands="{:,}".format,
        score=lambda value: "" if value is None else f"{value:.2f}",
        share=lambda part, whole: f"{part / whole:.0%}" if whole else "",
    )
    return environment
