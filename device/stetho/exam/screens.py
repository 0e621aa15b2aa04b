"""From results and progress to screens."""

from stetho.exam.effects import ExamStatus
from stetho.listen.events import Progress
from stetho.result import ExamResult, Reason, Result
from stetho_bridge import Advice, Message, Note, Screen


def advice(reason: Reason | None) -> Advice | None:
    return Advice(reason) if reason else None


def progress_screen(progress: Progress) -> Screen:
    return Screen(
        Message.LISTENING,
        advice=advice(progress.advice),
        pulse_bpm=progress.heart_rate_bpm,
        quality=progress.quality,
        progress=progress.fraction,
    )


def result_screen(result: Result) -> Screen:
    if result.verdict == "retry":
        return Screen(Message.RETRY, advice=advice(result.reason))
    notes = frozenset({Note.IRREGULAR} if result.irregular else ())
    return Screen(Message(result.verdict), pulse_bpm=result.heart_rate_bpm, notes=notes)


def exam_screen(status: ExamStatus, result: ExamResult | None) -> Screen:
    if status == "cancelled":
        return Screen(Message.CANCELLED)
    if result is None or (status != "complete" and result.verdict != "refer"):
        return Screen(Message.INCOMPLETE)
    if result.verdict == "retry":
        return Screen(Message.RETRY, advice=advice(result.reason))
    judged = [recording for recording in result.recordings if recording.verdict != "retry"]
    rates = [recording.heart_rate_bpm for recording in judged if recording.heart_rate_bpm]
    notes = set() if status == "complete" else {Note.INCOMPLETE}
    if 2 * sum(bool(recording.irregular) for recording in judged) > len(judged):
        notes.add(Note.IRREGULAR)
    pulse = sorted(rates)[len(rates) // 2] if rates else None
    return Screen(Message(result.verdict), pulse_bpm=pulse, notes=frozenset(notes))
