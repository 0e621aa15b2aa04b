"""The daemon's side of the log. Whatever touches the card happens on a thread."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from stetho.classify.model import Model
from stetho.daemon.history import History, history_of
from stetho.daemon.inbox import Inbox, Worker
from stetho.daemon.journal import Journal
from stetho.exam.effects import Receipt, SaveExam, SaveRecording
from stetho.result import Site
from stetho.store.log import Log, OpenExam, Saved, Status
from stetho.store.sound import load_encoder
from stetho_bridge import Note

MOST_WAITING = 16  # saves; each holds at most a minute of sound, 0.5 MB
_CARD_NOTES = {
    "low": Note.CARD_NEARLY_FULL,
    "no_audio": Note.CARD_NEARLY_FULL,
    "not_saving": Note.NOT_SAVED,
}
_TOO_SLOW = Saved(None, None, False, "the card does not answer. Restart, or replace the card.")

OnReceipt = Callable[[Receipt], None]


class Unrecorded:
    """For simulated sound, which must never enter a log."""

    notes = frozenset({Note.SIMULATED})
    busy = False
    history = History()

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def check_card(self) -> None:
        """There is no card."""

    def begin_exam(self, sites: tuple[Site, ...]) -> None:
        """There is no record to open."""

    def save(self, save: SaveRecording | SaveExam, then: OnReceipt) -> None:
        if isinstance(save, SaveRecording):
            self._journal.emit("result", **save.result.to_dict(), saved=False, simulated=True)
        then(Receipt())


class Recorder:
    def __init__(
        self, log: Log, inbox: Inbox, journal: Journal, model: Model, *, store_audio: bool
    ) -> None:
        visits, self._exam = log.recent()
        self.history = history_of(visits, visits[-1] if self._exam else None)
        self.notes: frozenset[Note] = frozenset()  # about the card
        self._thresholds = asdict(model.thresholds)
        self._first_code_given = False
        self._log = log
        self._journal = journal
        self._store_audio = store_audio
        self._worker = Worker("log", inbox)
        self._level = "ok"
        self._recovered: str | None = None  # what has been told so far
        self._stored_late = 0
        if store_audio:
            self._worker.submit(load_encoder, lambda _: self.check_card())

    @property
    def busy(self) -> bool:
        return self._worker.pending > 0

    def check_card(self) -> None:
        if not self.busy:
            self._worker.submit(self._log.status, self._note_card)

    def close(self) -> None:
        self._worker.close()

    def begin_exam(self, sites: tuple[Site, ...]) -> None:
        self._exam = OpenExam(sites)

    def save(self, save: SaveRecording | SaveExam, then: OnReceipt) -> None:
        if isinstance(save, SaveRecording):
            exam = self._exam if save.in_exam else None
            job = partial(
                self._log.add_recording, save.result, save.samples, exam, self._thresholds
            )
        else:
            assert self._exam
            job = partial(self._log.finish_exam, self._exam, save.status, save.result)
        if self._worker.pending >= MOST_WAITING:
            self._report(save, then, _TOO_SLOW)
        else:
            self._worker.submit(job, partial(self._report, save, then))

    def _report(self, save: SaveRecording | SaveExam, then: OnReceipt, saved: Saved) -> None:
        stored = {"id": saved.id, "code": saved.code, "saved": saved.stored}
        notes = set() if saved.stored or not saved.problem else {Note.NOT_SAVED}
        if isinstance(save, SaveRecording):
            self._journal.emit("result", **save.result.to_dict(), **stored, audio_saved=saved.audio)
            if saved.stored and self._store_audio and len(save.samples) and not saved.audio:
                notes.add(Note.AUDIO_NOT_SAVED)
        else:
            fields = save.result.to_dict() if save.result else {"verdict": None, "recordings": []}
            self._journal.emit("exam", **fields | {"exam": saved.id}, status=save.status, **stored)
        if saved.problem:
            self._journal.emit("warning", detail=saved.problem)
        self._first_code_given |= saved.stored
        then(Receipt(saved.code, frozenset(notes)))
        self.check_card()

    def _note_card(self, status: Status) -> None:
        recovered, stored_late = self._log.recovered, self._log.stored_late
        if recovered != self._recovered:
            self._journal.emit("warning", detail=recovered)
        if count := stored_late - self._stored_late:
            detail = f"The card works again. Records that were not saved and now are: {count}."
            self._journal.emit("warning", detail=detail)
        self._recovered, self._stored_late = recovered, stored_late
        if status.level != self._level and status.level != "ok":
            self._journal.emit("warning", detail=status.detail)
        self._level = status.level
        note = _CARD_NOTES.get(status.level)
        self.notes = frozenset([note] if note else [])
        if self._log.has_new_id and not self._first_code_given:
            self.notes |= {Note.NEW_CODES}
