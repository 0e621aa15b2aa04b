"""Carries sound to the listener and events to the exam, and does what the exam asks."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from stetho.audio.capture.capture_child import BLOCK_S
from stetho.audio.capture.supervisor import Lost, Opened
from stetho.classify.model import Model
from stetho.config import Settings
from stetho.daemon.exporter import Exporter
from stetho.daemon.journal import Journal
from stetho.daemon.power import Power
from stetho.daemon.recorder import Recorder, Unrecorded
from stetho.daemon.sources import Gap, NewSound
from stetho.exam.between import Available
from stetho.exam.effects import (
    BeginExam,
    CheckUpkeep,
    Effect,
    Export,
    Listen,
    PowerOff,
    Receipt,
    ReceiptTaker,
    Upkeep,
)
from stetho.exam.findings import ExamFindings
from stetho.exam.machine import Screening
from stetho.exam.verdict import combine
from stetho.listen.events import Event, Finished, Heartbeat, HeartGone, Lifted, Progress, Started
from stetho.listen.listener import Listener
from stetho.result import ExamResult, Site
from stetho.store.log import Fitness
from stetho.version import __version__
from stetho_bridge import Display, Note, Press

# Waking to a cold cache costs more than the sums do, so sound is taken as seldom as it can be.
DOZE_S = 1.28  # between patients
EXAM_DOZE_S = 0.64
HEARTBEAT_S = 1.28  # between checks that the chest piece is on a chest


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
        power: Power | None = None,
        expect: bool = False,
    ) -> None:
        self._model = model
        history = recorder.history
        self.screening = Screening(
            settings.sites,
            self._combine,
            history.earlier,
            history.interrupted,
            age_group=history.age_group or settings.age_group or "child",
            expect=expect,
        )
        self.recorder = recorder
        self.recordings = 0
        self.fault: str | None = None
        self._settings = settings
        self._listener = Listener(
            model, max_listen_s=settings.max_listen_s, stop_early=settings.stop_early
        )
        self._display = display
        self._journal = journal
        self._exporter = exporter
        self._power = power
        self._file, self._site = file, site
        self._expect = expect
        self._has_buttons: bool | None = None  # at the last look
        self._had_buttons = False
        self._overruns = 0
        self._ending = False
        self._restarts = 0  # of the listener
        self._unchecked_s = 0.0  # of sound, since the last check for a heartbeat
        self._carry_out([])
        self.update_available()

    @property
    def doze_s(self) -> float:
        """How long sound may go untaken with nobody noticing. With 0, it is taken as it comes."""
        if self.fault or self._settings.display == "terminal":
            return 0.0
        if self.screening.at_rest:
            return DOZE_S
        slack_s = min(self._listener.slack_s, EXAM_DOZE_S)
        return slack_s if slack_s > BLOCK_S and not self._display.has_trace else 0.0

    def update_available(self) -> None:
        """Choose between hands-free and guided, by the mode and the display's buttons."""
        mode, buttons = self._settings.mode, self._display.has_buttons
        if buttons == self._has_buttons:
            return
        self._has_buttons = buttons
        # Where the buttons are the device's own, one site alone must not pass for a whole exam.
        # That holds while the display is away too: nobody could see that the mode had changed.
        self._had_buttons |= buttons and self._settings.display != "terminal" and not self._file
        available = Available(
            hands_free=mode == "hands_free" or (mode == "auto" and not self._had_buttons),
            guided=mode == "guided" or (mode == "auto" and buttons),
            recall=buttons,
            export=buttons and self._exporter is not None,
            power_off=buttons and self._power is not None and self._power.can_switch_off,
        )
        self._carry_out(self.screening.set_available(available))

    def check_power(self, now: float) -> None:
        if self._power:
            self._power.check(now)

    def on_source_event(self, event: Opened | NewSound | Gap | Lost) -> None:
        if isinstance(event, NewSound):
            if event.samples is not None:
                heard = self._listener.push(event.samples)
                beats = [(b.s1, b.s2) for e in heard if isinstance(e, Progress) for b in e.beats]
                self._display.trace(event.samples, beats)
                self._on_listener_events(heard + self._heartbeat(event.seconds))
            self.on_time(event.seconds)
        elif isinstance(event, Gap):
            self._overruns += event.overruns
            if event.overruns:  # with none, the microphone's channel has changed
                self._journal.emit("dropout", overruns=self._overruns)
            self.screening.on_dropout(event.overruns)
            self._on_listener_events(self._listener.gap())
        elif isinstance(event, Lost):
            if event.cause != self.fault:
                self._journal.emit("fault", fault="microphone", detail=event.cause)
            self.fault = event.cause
            self._on_listener_events(self._listener.gap())
            self._carry_out(self.screening.on_microphone_lost(event.cause))
        else:
            self.fault = None
            self._carry_out(self.screening.on_microphone_found())
            self._journal.emit(
                "ready",
                input=event.name,
                rate=event.rate,
                channels=event.channels,
                model=self._model.name,
                version=__version__,
            )

    def on_time(self, seconds: float) -> None:
        self._carry_out(self.screening.on_time(seconds))

    def on_press(self, press: Press) -> None:
        if not self._ending:
            self.update_available()
            self._carry_out(self.screening.on_press(press))

    def on_input_ended(self) -> None:
        self._ending = True
        self._on_listener_events(self._listener.stop())
        self._carry_out(self.screening.on_input_ended())

    def on_stop(self) -> None:
        self._ending = True
        self._carry_out(self.screening.on_stop())

    def show(self) -> None:
        screen = self.screening.screen
        notes = self.recorder.notes
        if screen.code:  # this one was saved, whatever has become of the card since
            notes -= {Note.NOT_SAVED}
        if self._power and self._power.is_low:
            notes |= {Note.LOW_POWER}
        self._display.show(replace(screen, notes=screen.notes | notes) if notes else screen)

    def _heartbeat(self, seconds: float) -> list[Event]:
        self._unchecked_s += seconds
        if self._unchecked_s < HEARTBEAT_S:
            return []
        self._unchecked_s = 0.0
        return [Heartbeat()] if self._listener.hears_heartbeat() else []

    def _combine(self, findings: ExamFindings) -> ExamResult:
        return combine(
            findings.counted(),
            self._model,
            planned=findings.sites,
            earlier_signs=findings.earlier_signs,
        )

    def _on_listener_events(self, events: Iterable[Event]) -> None:
        restarts = self._restarts
        for event in events:
            if self._restarts != restarts and not isinstance(event, HeartGone | Lifted):
                continue  # it is about sound that has been forgotten
            if isinstance(event, Started):
                self._journal.emit("started", site=self.screening.site or self._site)
            elif isinstance(event, HeartGone):
                self._journal.emit("lifted")
            elif isinstance(event, Finished):
                self.recordings += self._expect or len(event.samples) > 0
                if self._file:
                    labelled = replace(event.result, file=str(self._file), site=self._site)
                    event = replace(event, result=labelled)
            self._carry_out(self.screening.on_listener_event(event))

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
            elif isinstance(effect, CheckUpkeep):
                self.recorder.check_fitness(partial(self._on_fitness, effect))
            elif isinstance(effect, Export):
                assert self._exporter
                self._exporter.start(self.screening.on_export_progress)
            elif isinstance(effect, PowerOff):
                assert self._power
                self._power.switch_off(self.screening.on_power_off_failed)
            else:
                self.recorder.save(effect, partial(self._on_receipt, effect.taker))
        screening, listener = self.screening, self._listener
        listener.is_alert = screening.site is not None
        listener.awaits_move = screening.awaits_move
        age_group = screening.age_group or self._settings.age_group
        listener.pulse_limits = self._settings.pulse_limits(age_group)

    def _on_fitness(self, asked: CheckUpkeep, fitness: Fitness) -> None:
        date = time.strftime("%Y-%m-%d")
        asked.then(Upkeep(fitness.card == "ok", fitness.clock_trusted, date, fitness.not_copied))

    def _on_receipt(self, taker: ReceiptTaker, receipt: Receipt) -> None:
        taker.on_receipt(receipt)
        self.show()
