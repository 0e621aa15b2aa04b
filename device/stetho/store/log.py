"""The log as the daemon sees it: a save is answered once it is durable, or has failed."""

import errno
import os
import sqlite3
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from stetho.config import Settings
from stetho.dsp.formats import NO_SAMPLES, Samples
from stetho.errors import StethoError
from stetho.result import ExamResult, Result, Site
from stetho.store import codec, database, durable, sound, space
from stetho.store.card import Card
from stetho.store.lock import FolderLock
from stetho.store.recent import RecentVisit
from stetho.store.records import Exam, ExamStatus, StoredRecording
from stetho.store.waiting import OnSaved, Save, Saved, Waiting

CardLevel = Literal["ok", "low", "no_audio", "not_saving"]
_CARD_TROUBLE = (OSError, sqlite3.Error, codec.DamagedRecord)
_LOCK_TRIES = 10  # a reader holds the lock for an instant, to see whether a daemon runs


class LogInUse(StethoError):
    pass


@dataclass(frozen=True, slots=True)
class Status:
    level: CardLevel
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Fitness:
    """What the daily check shows of the card and the clock."""

    card: CardLevel
    clock_trusted: bool
    not_copied: int | None  # recordings in no verified export; None if the log cannot be read


@dataclass(eq=False, slots=True)
class OpenExam:
    """An exam in progress. It gets its number when the first thing about it is stored."""

    sites: Sequence[Site]
    record: Exam | None = None
    results: dict[str, Result] = field(default_factory=dict)  # by recording id


class Log:
    """Trouble with the card never raises: screening goes on, and each call tries the card anew.

    The `queue_` methods never touch the card. `flush` tries what they queued, and gives each
    save's outcome to its `then`. A save that fails goes on waiting. None overtakes it, so the
    records come out as if the card had only been slow.
    """

    def __init__(self, settings: Settings) -> None:
        self.recovered: str | None = None
        self.has_new_id = False
        self.stored_late = 0  # saves that failed, and have been stored since
        self._settings = settings
        self._folder = settings.log_dir
        self._mutex = threading.RLock()
        self._lock: FolderLock | None = None
        self._card: Card | None = None
        self._exam: OpenExam | None = None
        self._waiting = Waiting()
        self._checks = 0  # that have found the card usable while saves waited
        self._damaged = False
        self._opened = self._closed = False
        try:
            with suppress(*_CARD_TROUBLE):
                self._open_card()
        except StethoError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def status(self) -> Status:
        with self._mutex:
            try:
                self._open_card()
                room = space.make_room(self._folder, self._settings.delete_when_full)
                if room.full:
                    raise OSError(errno.ENOSPC, "the card is full")
            except (*_CARD_TROUBLE, StethoError) as error:
                self._checks = 0
                return Status("not_saving", self._describe(error))
            self._checks = self._checks + 1 if self._waiting.first() else 0
            if self._checks.bit_count() == 1:  # ever more rarely: it may look well and yet fail
                self._catch_up()
        advice = f"{room.free // space.MB} MB are free in {self._folder}. Export, to free space."
        if room.results_only and self._settings.store_audio:
            return Status("no_audio", f"Sound is no longer stored: {advice}")
        return Status("low", f"The card is nearly full: {advice}") if room.low else Status("ok")

    def fitness(self) -> Fitness:
        """Unlike `status`, this writes to the card and reads it back."""
        with self._mutex:
            level, clock_trusted, not_copied = self.status().level, False, None
            try:
                card = self._open_card()
                clock_trusted, not_copied = card.trusts_clock(time.time()), card.not_exported()
                durable.write_test(self._folder)
            except (*_CARD_TROUBLE, StethoError):
                level = "not_saving"
        return Fitness(level, clock_trusted, not_copied)

    def recent(self) -> tuple[list[RecentVisit], OpenExam | None]:
        """The newest patients, oldest first, and the last one's exam if it can be resumed."""
        with self._mutex:
            try:
                visits, exam = self._open_card().recent_visits()
            except (*_CARD_TROUBLE, StethoError):
                return [], None
        if exam is None:
            return visits, None
        return visits, OpenExam(exam.sites, exam, {r.id: r.result for r in visits[-1].recordings})

    def queue_recording(
        self,
        result: Result,
        samples: Samples,
        exam: OpenExam | None,
        thresholds: Mapping[str, float] | None,
        then: OnSaved,
    ) -> None:
        has_sound = self._settings.store_audio and len(samples) > 0

        def write(card: Card, save: Save) -> Saved:
            parent = self._exam_record(card, save, exam, result.model) if exam else None
            recording = StoredRecording(
                **card.stamp(save.age_s),
                exam=parent.id if parent else None,
                result=result,
                thresholds=thresholds,
            )
            problem = None
            if has_sound:
                recording, problem = self._store_sound(recording, save.samples)
            if parent:
                parent = parent.reopened().with_recording(recording)
            try:
                card.commit([parent, recording] if parent else [recording])
            except _CARD_TROUBLE:
                if recording.audio:  # or it would be taken in later, as a second recording
                    with suppress(OSError):
                        (self._folder / recording.audio).unlink()
                raise
            if exam:
                exam.record, exam.results[recording.id], self._exam = parent, result, exam
            return Saved(recording.id, recording.code, recording.audio is not None, problem)

        refers, kept = result.verdict == "refer", samples if has_sound else NO_SAMPLES
        patient = exam or object()
        self._waiting.add(
            Save(write=write, then=then, patient=patient, refers=refers, samples=kept)
        )

    def queue_exam(
        self, exam: OpenExam, status: ExamStatus, result: ExamResult | None, then: OnSaved
    ) -> None:
        def write(card: Card, save: Save) -> Saved:
            judged = result.recordings if result else ()
            record = self._exam_record(card, save, exam, judged[0].model if judged else None)
            signs = record.referred_for
            record = replace(record, status=status, counted=_counted(exam, judged))
            if result:
                record = replace(
                    record,
                    verdict=result.verdict,
                    reason=result.reason,
                    murmur=result.murmur,
                    murmur_score=result.murmur_score,
                    referred_for=result.referred_for,
                )
            record = record.with_referrals(signs)
            card.commit([record])
            exam.record, self._exam = record, None
            return Saved(record.id, record.code)

        refers = result is not None and result.verdict == "refer"
        self._waiting.add(Save(write=write, then=then, patient=exam, refers=refers))

    @property
    def needs_flush(self) -> bool:
        return self._waiting.has_untried

    def flush(self) -> None:
        with self._mutex:
            if self.needs_flush:
                self._catch_up()

    def close(self) -> None:
        with self._mutex:
            if self._catch_up() and self._exam:
                self.queue_exam(self._exam, "interrupted", None, lambda _: None)
                self._catch_up()
            self._closed = True
            self._close_card()
            if self._lock:
                self._lock.close()

    def _catch_up(self) -> bool:
        """Store what is waiting, and say whether that was all of it."""
        while save := self._waiting.first():
            if not (saved := self._attempt(save)).stored:
                self._waiting.answer_all(saved)
                return False
            self.stored_late += save.then is None
            self._waiting.remove_first(saved)
        return True

    def _attempt(self, save: Save) -> Saved:
        for _ in range(2):  # reopening, a repair or the spare room may cure the first failure
            try:
                return save.write(self._open_card(), save)
            except (*_CARD_TROUBLE, StethoError) as error:
                problem = self._describe(error)
                self._damaged |= isinstance(error, codec.DamagedRecord)
                self._close_card()
        return Saved(problem=problem)

    def _exam_record(self, card: Card, save: Save, exam: OpenExam, model: str | None) -> Exam:
        if exam.record and exam.record.device == card.device:
            return exam.record
        exam.results.clear()  # if there are any, they are on another card
        return Exam(**card.stamp(save.age_s), status="open", sites=tuple(exam.sites), model=model)

    def _store_sound(
        self, recording: StoredRecording, samples: Samples
    ) -> tuple[StoredRecording, str | None]:
        if not len(samples):
            return recording, "The sound was not stored: too much was waiting for the card."
        with_sound = replace(recording, audio_sha256=sound.digest(samples))
        try:
            if space.make_room(self._folder, self._settings.delete_when_full).results_only:
                raise OSError(errno.ENOSPC, "what is left of the card is kept for results")
            flac = sound.to_flac(samples, codec.encode(with_sound))
            durable.write_file(self._folder / str(with_sound.audio), flac)
        except OSError as error:
            return recording, f"The sound was not stored: {error.strerror}."
        return with_sound, None

    def _open_card(self) -> Card:
        if self._closed:
            raise StethoError("The log is closed.")
        if self._card is None or not self._card.is_present():
            self._close_card()
            self._take_lock()
        if not all(
            os.access(path, os.W_OK) for path in (self._folder, *self._folder.glob(database.NAME))
        ):
            self._close_card()
            raise OSError(errno.EROFS, "it is read-only")
        if space.measure(self._folder).full:
            space.release_spare(self._folder)
        if self._card is None:
            live = self._exam.record.id if self._exam and self._exam.record else None
            self._card = Card(
                self._folder, repair=self._damaged, after_restart=not self._opened, live_exam=live
            )
            self._opened, self._damaged = True, False
            self.recovered = self._card.recovered or self.recovered
            self.has_new_id |= self._card.has_new_id
        with suppress(OSError):
            space.hold_spare(self._folder)
        return self._card

    def _take_lock(self) -> None:
        durable.make_root(self._folder)
        if self._lock:
            if self._lock.holds(self._folder):
                return
            self._lock.close()
        try:
            self._lock = FolderLock(self._folder, tries=_LOCK_TRIES)
        except BlockingIOError:
            raise LogInUse(
                f"Another stetho is already running on the log in {self._folder}. Stop it "
                "(sudo systemctl stop stetho), or choose another folder with --log-dir."
            ) from None

    def _close_card(self) -> None:
        card, self._card = self._card, None
        if card:
            with suppress(*_CARD_TROUBLE):
                card.close()

    def _describe(self, error: Exception) -> str:
        if isinstance(error, StethoError):
            return str(error)
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        return (
            f"Results cannot be saved in {self._folder}: {cause}. "
            "Check that the card is in place, writable and not full."
        )


def _counted(exam: OpenExam, judged: Sequence[Result]) -> tuple[str, ...]:
    """The ids of `judged`. Two tries at a site can be equal, and then the later one counts."""
    unused, counted = dict(exam.results), []
    for result in judged:
        for name in [name for name, known in unused.items() if known == result][-1:]:
            del unused[name]
            counted.append(name)
    return tuple(counted)
