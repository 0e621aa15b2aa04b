"""Logs of simulated recordings."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from stetho.config import Settings
from stetho.dsp.formats import to_samples
from stetho.result import Beat, ExamResult, Result
from stetho.simulate import heart_sound
from stetho.store import database
from stetho.store.identity import Identity, this_board, write_identity
from stetho.store.log import Log, OpenExam
from stetho.store.reader import open_records
from stetho.store.records import Exam, StoredRecording, record_id

SITES = ("AV", "PV", "TV", "MV")


def samples(seed=0, seconds=4):
    return to_samples(heart_sound(seconds, seed=seed))


def result(verdict="no_finding", site=None, beats=5, **changes):
    murmur = {"refer": "present", "no_finding": "absent", "retry": "unknown"}[verdict]
    made = Result(
        duration_s=4.0,
        site=site,
        model="test",
        verdict=verdict,
        reason="too_noisy" if verdict == "retry" else None,
        murmur=murmur,
        murmur_score=0.93 if verdict == "refer" else 0.04,
        heart_rate_bpm=80.5,
        irregular=False,
        quality=0.9,
        beats=tuple(
            Beat((t, t + 0.1), (t + 0.3, t + 0.38), t + 0.75, 0.9, None, None)
            for t in (0.2 + 0.75 * index for index in range(beats))
        ),
    )
    return replace(made, **changes)


def exam_result(results):
    worst = max(results, key=lambda r: r.murmur_score)
    return ExamResult(
        verdict=worst.verdict,
        murmur=worst.murmur,
        murmur_score=worst.murmur_score,
        recordings=tuple(results),
    )


class DirectLog(Log):
    """Each save is tried at once, and gives its outcome."""

    def add_recording(self, result, samples, exam=None, thresholds=None):
        return self._save(self.queue_recording, result, samples, exam, thresholds)

    def finish_exam(self, exam, status, result=None):
        return self._save(self.queue_exam, exam, status, result)

    def _save(self, queue, *arguments):
        outcomes = []
        queue(*arguments, outcomes.append)
        self.flush()
        return outcomes[0]


def open_log(folder, **settings):
    return DirectLog(Settings(log_dir=folder, **settings))


def add_exam(log, verdict="no_finding", sites=SITES):
    exam, results = OpenExam(sites), [result(verdict, site) for site in sites]
    for seed, one in enumerate(results):
        log.add_recording(one, samples(seed), exam)
    return log.finish_exam(exam, "complete", exam_result(results))


def read_all(folder):
    with open_records(folder) as source:
        return list(source.recordings()), list(source.exams())


def fill_log(folder, exams, device="KXFMBPRT", beats=5):
    """A new log of many four-site exams, made quickly: one transaction, and no sound."""
    open_log(folder).close()
    verdicts = ["no_finding"] * 7 + ["refer", "no_finding", "retry"]
    by_verdict = {v: [result(v, site, beats) for site in SITES] for v in set(verdicts)}
    with closing(database.connect(folder / database.NAME, writable=True)) as log, log:
        for index in range(exams):
            number, results = 5 * index + 1, by_verdict[verdicts[index % len(verdicts)]]
            time = datetime(2025, 2, 1, tzinfo=UTC) + timedelta(minutes=10 * index)
            stamp = {"device": device, "time": time, "time_trusted": True, "software": "0.1.0"}
            ids = tuple(record_id(device, number + 1 + offset) for offset in range(len(SITES)))
            whole = exam_result(results)
            exam = Exam(
                **stamp,
                number=number,
                status="complete",
                sites=SITES,
                model="test",
                verdict=whole.verdict,
                reason=results[0].reason,
                murmur=whole.murmur,
                murmur_score=whole.murmur_score,
                recordings=ids,
                counted=ids,
            )
            database.put(log, exam)
            for offset, one in enumerate(results, number + 1):
                database.put(log, StoredRecording(**stamp, number=offset, exam=exam.id, result=one))
    write_identity(folder, Identity(device, this_board(), 5 * exams, 0.0))
