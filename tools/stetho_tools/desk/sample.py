"""A sample programme: simulated hearts, judged by the real pipeline, and their follow-up."""

import csv
import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import get_args

from stetho.classify.model import load_model
from stetho.dsp.formats import to_samples
from stetho.exam.verdict import combine
from stetho.pipeline import Pipeline
from stetho.pulse_limits import PulseLimits
from stetho.result import Result, Site, Timing
from stetho.simulate import beat_onsets, heart_sound
from stetho.store import codec, sound
from stetho.store.reader import EXPORT_RECORDS
from stetho.store.records import FORMAT, Exam, Record, StoredRecording, record_id
from stetho.version import __version__
from stetho_tools.programme.folder import ProgrammeFolder
from stetho_tools.programme.visit_index import Progress
from stetho_tools.programme.vocabulary import written

WHO = "Sample"
_SITES: tuple[Site, ...] = get_args(Site)
_SECONDS = 9
_CLINICS = {"KXFMBPRT": "Riverside", "MRTDLNSV": "Hilltop"}  # by their devices


@dataclass(frozen=True, slots=True)
class _Heart:
    bpm: int = 84
    murmur: Timing | None = None  # at the mitral site
    level: float = 0.25
    jitter: float = 0.02
    noise: float = 0.01


@dataclass(frozen=True, slots=True)
class _Story:
    days_ago: int
    heart: _Heart
    review: str = ""
    note: str = ""
    finding: str = ""
    echo: str = ""
    treatment: str = ""
    outcome: str = ""
    repeat: bool = False  # a scan is due soon


_SOFT, _LOUD = _Heart(92, "mid_systolic", 0.05), _Heart(78, "holosystolic", 0.4)
_DIASTOLIC, _LATE = _Heart(74, "diastolic"), _Heart(88, "late_systolic")
_STORIES = (
    _Story(68, _LOUD, "needs_echo", finding="needs_echo", echo="rheumatic", treatment="yes"),
    _Story(68, _SOFT, "innocent"),
    _Story(61, _DIASTOLIC, "needs_echo", finding="needs_echo", echo="rheumatic", treatment="yes"),
    _Story(61, _LATE, finding="needs_echo", echo="borderline", repeat=True),
    _Story(54, _SOFT, finding="needs_echo", echo="normal"),
    _Story(54, _LATE, outcome="moved"),
    _Story(47, _LOUD, "needs_echo", finding="needs_echo", echo="rheumatic"),
    _Story(47, _SOFT),
    _Story(40, _SOFT, "innocent"),
    _Story(19, _LOUD, "needs_echo", "Loud at the apex. Please book this week."),
    _Story(12, _DIASTOLIC, "needs_echo"),
    _Story(12, _Heart(96, jitter=0.3)),
    _Story(5, _LATE),
    _Story(5, _SOFT),
    _Story(5, _Heart(noise=1.5)),
    _Story(1, _Heart(38)),
    _Story(1, _LOUD),
    _Story(0, _DIASTOLIC),  # today's are still on the stick
)
_OTHERS_A_DAY = 5


def make_sample(programme: Path, sticks: Path, progress: Progress) -> None:
    draw, today = random.Random(1), date.today()
    days = sorted({story.days_ago for story in _STORIES})
    others = [_Story(day, _Heart(draw.choice((72, 84, 98)))) for day in days * _OTHERS_A_DAY]
    stories = [*_STORIES, *others]
    draw.shuffle(stories)
    stories.sort(key=lambda story: -story.days_ago)

    earlier, stick = programme.with_name("earlier"), sticks / "SAMPLE" / "stetho"
    devices = [_Device(name) for name in _CLINICS]
    judge = cache(_Judge())
    exams: list[tuple[_Story, Exam]] = []
    for index, story in enumerate(stories):
        device = devices[days.index(story.days_ago) % len(devices)]
        start = datetime.combine(today - timedelta(story.days_ago), time(8, 0))
        moment = (start + timedelta(minutes=7 * (index % 30))).astimezone(UTC)
        elsewhere = replace(story.heart, murmur=None, level=0)
        heard = [judge(story.heart if site == "MV" else elsewhere) for site in _SITES]
        folder = (earlier if story.days_ago else stick) / device.name
        exams.append((story, device.examine(folder, moment, heard)))
        progress(0.6 * index / len(stories))

    store = ProgrammeFolder(programme, lambda _: None)
    for device in devices:
        device.write_exports()
        store.add_export(earlier / device.name, WHO)
    progress(0.9)
    past = [(story, exam) for story, exam in exams if story.days_ago]
    store.add_file(_write_register(earlier / "register.csv", past, draw), WHO)
    for story, exam in past:
        if story.review:
            store.answer([exam.id], story.review, story.note, WHO)


@dataclass(frozen=True, slots=True)
class _Heard:
    result: Result
    flac: bytes
    digest: str


class _Judge:
    def __init__(self) -> None:
        self._pipeline = Pipeline(load_model(), pulse_limits=PulseLimits.of("child"))

    def __call__(self, heart: _Heart) -> _Heard:
        made = heart_sound(
            _SECONDS,
            murmur=heart.murmur,
            murmur_level=heart.level,
            noise=heart.noise,
            onsets=beat_onsets(_SECONDS, heart.bpm, heart.jitter),
        )
        self._pipeline.reset()
        self._pipeline.push(samples := to_samples(made))
        return _Heard(self._pipeline.finish(), sound.to_flac(samples), sound.digest(samples))


class _Device:
    """Writes exports directly, since a real log takes its dates from the clock."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._model = load_model()
        self._number = 0
        self._exports: dict[Path, list[Record]] = {}

    def examine(self, folder: Path, moment: datetime, heard: Sequence[_Heard]) -> Exam:
        first, self._number = self._number + 1, self._number + 1 + len(heard)
        recordings = [
            StoredRecording(
                device=self.name,
                number=number,
                time=moment,
                time_trusted=True,
                software=__version__,
                exam=record_id(self.name, first),
                result=replace(one.result, site=site),
                audio_sha256=one.digest,
                thresholds=asdict(self._model.thresholds),
            )
            for number, (site, one) in enumerate(zip(_SITES, heard, strict=True), first + 1)
        ]
        for recording, one in zip(recordings, heard, strict=True):
            (path := folder / str(recording.audio)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(one.flac)
        whole = combine([each.result for each in recordings], self._model, planned=_SITES)
        exam = Exam(
            device=self.name,
            number=first,
            time=moment,
            time_trusted=True,
            software=__version__,
            status="complete",
            sites=_SITES,
            model=self._model.name,
            verdict=whole.verdict,
            reason=whole.reason,
            murmur=whole.murmur,
            murmur_score=whole.murmur_score,
            referred_for=whole.referred_for,
            recordings=tuple(each.id for each in recordings),
            counted=tuple(each.id for each in recordings),
        )
        self._exports.setdefault(folder, []).extend((exam, *recordings))
        return exam

    def write_exports(self) -> None:
        for folder, records in self._exports.items():
            lines = [
                codec.seal({"kind": "export", "format": FORMAT}),
                *map(codec.encode, sorted(records, key=codec.kind_of)),
                codec.seal({"kind": "end", "records": len(records)}),
            ]
            (folder / EXPORT_RECORDS).write_bytes("\n".join((*lines, "")).encode())


def _write_register(path: Path, exams: Sequence[tuple[_Story, Exam]], draw: random.Random) -> Path:
    fields = "code patient age sex clinic worker seen finding echo treatment outcome repeat"
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(written("heading", name) for name in fields.split())
        for number, (story, exam) in enumerate(exams, 1001):
            clinic = _CLINICS[exam.device]
            child = number, draw.randint(5, 15), draw.choice(("female", "male"))
            seen = exam.time.date() + timedelta(14) if story.finding else ""
            outcomes = story.finding, story.echo, story.treatment, story.outcome
            due = date.today() + timedelta(10) if story.repeat else ""
            worker = f"{clinic} {draw.choice('AB')}"
            rows.writerow((exam.id, *child, clinic, worker, seen, *outcomes, due))
    return path
