"""Carries sound to the listener and events to the exam, and does what the exam asks."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from stetho.audio.capture.supervisor import Lost, Opened
from stetho.classify.model import Model
from stetho.config import Settings
from stetho.daemon.exporter import Exporter
from stetho.daemon.journal import Journal
from stetho.daemon.recorder import Recorder, Unrecorded
from stetho.daemon.sources import Gap, Sound
from stetho.exam.effects import BeginExam, Effect, Export, Listen, Receipt
from stetho.exam.machine import Screening
from stetho.exam.verdict import combine
from stetho.listen.events import Finished, Lifted, Progress, Started
from stetho.listen.listener import Listener
from stetho.result import Site
from stetho.version import __version__
from stetho_bridge import Display, Note, Press


class Station:
    """It never waits. `file` and `site` label the results when the sound is a file's.

    With `expect`, hearing no heart is a result even outside a guided exam.
    """

    def __init__(
        self,
        settings: Settings,
        model: Model,
        display: Display,
        journal: Journal,
        recorder: Recorder | Unrecorded,
        exporter: Exporter | None = None,
        file: Path | None = None,
        site: Site | None = None,
        *,
        expect: bool = False,
    ) -> None:
        self.exam = Screening(settings.sites, partial(combine, model=model))
        self.recorder = recorder
        self.recordings = 0
        self.fault: str | None = None
        self._settings = settings
        self._model_name = model.name
        self._listener = Listener(
            model, max_listen_s=settings.max_listen_s, stop_early=settings.stop_early
        )
        self._display = display
        self._journal = journal
        self._exporter = exporter
        self._file, self._site = file, site
        self._expect = expect
        self._overruns = 0
        self._ending = False
        self._restarts = 0  # of the listener
        self.offer()

    @property
    def can_doze(self) -> bool:
        """Whether nobody would notice sound being taken a second late."""
        return self.exam.at_rest and not self.fault and self._settings.display != "terminal"

    def offer(self) -> None:
        """Choose between hands-free and guided, by the mode and the buttons that are there now."""
        mode, buttons = self._settings.mode, self._display.has_buttons
        # Where the buttons are the device's own, one site alone must not pass for a whole exam.
        own_buttons = buttons and self._settings.display != "terminal" and not self._file
        hands_free = mode == "hands_free" or (mode == "auto" and not own_buttons)
        guided = mode == "guided" or (mode == "auto" and buttons)
        export = buttons and self._exporter is not None
        self._carry_out(self.exam.offer(hands_free=hands_free, guided=guided, export=export))

    def take(self, event: Opened | Sound | Gap | Lost) -> None:
        if isinstance(event, Sound):
            if event.samples is not None:
                heard = self._listener.push(event.samples)
                beats = [(b.s1, b.s2) for e in heard if isinstance(e, Progress) for b in e.beats]
                self._display.trace(event.samples, beats)
                self._hear(heard)
            self.wait(event.seconds)
        elif isinstance(event, Gap):
            self._overruns += event.overruns
            self._journal.emit("dropout", overruns=self._overruns)
            self._hear(self._listener.gap())
        elif isinstance(event, Lost):
            if event.cause != self.fault:
                self._journal.emit("fault", fault="microphone", detail=event.cause)
            self.fault = event.cause
            self._hear(self._listener.gap())
            self.exam.microphone_lost(event.cause)
        else:
            self.fault = None
            self._carry_out(self.exam.microphone_found())
            self._journal.emit(
                "ready",
                input=event.name,
                rate=event.rate,
                channels=event.channels,
                model=self._model_name,
                version=__version__,
            )

    def wait(self, seconds: float) -> None:
        self._carry_out(self.exam.wait(seconds))

    def press(self, press: Press) -> None:
        if not self._ending:
            self.offer()
            self._carry_out(self.exam.press(press))

    def finish(self) -> None:
        self._ending = True
        self._hear(self._listener.stop())
        self._carry_out(self.exam.finish())

    def interrupt(self) -> None:
        self._ending = True
        self._carry_out(self.exam.interrupt())

    def show(self) -> None:
        screen = self.exam.screen
        notes = self.recorder.notes
        if screen.code:  # this one was saved, whatever has become of the card since
            notes -= {Note.NOT_SAVED}
        if notes or self._overruns:
            screen = replace(screen, notes=screen.notes | notes, dropped=self._overruns)
        self._display.show(screen)

    def _hear(self, events: Iterable[Started | Progress | Finished | Lifted]) -> None:
        restarts = self._restarts
        for event in events:
            if self._restarts != restarts:
                break  # the rest is about sound that has been forgotten
            if isinstance(event, Started):
                self._journal.emit("started", site=self.exam.site or self._site)
            elif isinstance(event, Lifted):
                self._journal.emit("lifted")
            elif isinstance(event, Finished):
                self.recordings += 1
                if self._file:
                    labelled = replace(event.result, file=str(self._file), site=self._site)
                    event = replace(event, result=labelled)
            self._carry_out(self.exam.hear(event))

    def _carry_out(self, effects: Iterable[Effect]) -> None:
        for effect in effects:
            if isinstance(effect, Listen):
                self._restarts += 1
                if effect.expect or self._expect:
                    self._listener.expect()
                else:
                    self._listener.reset()
                self._display.clear_trace()
            elif isinstance(effect, BeginExam):
                self.recorder.begin_exam(effect.sites)
            elif isinstance(effect, Export):
                assert self._exporter
                self._exporter.start(self.exam.exporting)
            else:
                self.recorder.save(effect, partial(self._saved, effect.ticket))

    def _saved(self, ticket: int, receipt: Receipt) -> None:
        self._carry_out(self.exam.saved(ticket, receipt))
        self.show()
