"""The daemon's own loop, with a script in place of the microphone, the buttons and the power."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, TypeAlias

from stetho.audio.capture.supervisor import Opened
from stetho.classify.model import Model
from stetho.config import Settings
from stetho.daemon.inbox import Inbox
from stetho.daemon.journal import Journal
from stetho.daemon.loop import serve
from stetho.daemon.recorder import OnReceipt, Recorder, Unrecorded
from stetho.daemon.sources import Ended, NewSound, SourceEvent
from stetho.daemon.station import Station
from stetho.daemon.systemd import Notifier
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.exam.effects import SaveExam, SaveRecording
from stetho.listen.listener import IDLE_STEP
from stetho.result import ExamResult, Result
from stetho.store.log import Log
from stetho_bridge import Action, Display, Message, Press, Screen


class Restart(Enum):
    STOP = auto()  # as SIGTERM
    POWER_CUT = auto()


Script: TypeAlias = Iterator[Samples | Press | Restart]


@dataclass(frozen=True, slots=True)
class Told:
    """An event of the daemon's journal."""

    seconds: float
    event: str
    fields: dict[str, Any]


class _PowerCut(Exception):
    pass


class Rig(Display):
    """A script looks at `screen` between its steps, as a worker would.

    With `logged`, results go to a real log in the settings' folder. Run it in the main thread.
    """

    can_wait = False
    descriptor = None
    _station: Station
    _inbox: Inbox

    def __init__(self, model: Model, settings: Settings, *, logged: bool = False) -> None:
        self.settings = settings
        self.screen = Screen(Message.STARTING)
        self.screens: list[Screen] = []  # every change
        self.seconds = 0.0  # of sound so far
        self.told: list[Told] = []
        self.exams: list[ExamResult] = []  # these two only if not `logged`
        self.strays: list[Result] = []  # referrals outside an exam
        self._model, self._logged = model, logged
        self._script: Script = iter(())
        self._opened = self._restarting = False

    @property
    def has_buttons(self) -> bool:
        return self.settings.mode != "hands_free"

    @property
    def deadline(self) -> float:
        return float("inf") if self._station.recorder.busy else 0.0

    def show(self, screen: Screen) -> None:
        if screen != self.screen:
            self.screens.append(screen)
        self.screen = screen

    def button(self, *actions: Action) -> Press | None:
        """The first of these that is on offer."""
        offered = {action: press for press, action in self.screen.buttons.items()}
        return next((offered[action] for action in actions if action in offered), None)

    def results(self, since_s: float = 0.0) -> list[Told]:
        return [told for told in self.told if told.event == "result" and told.seconds > since_s]

    def run(self, script: Script) -> None:
        self._script = _in_blocks(script)
        while self._boot():
            pass

    def poll(self, wanted: Callable[[], bool]) -> Iterator[SourceEvent]:
        if not self._opened:
            self._opened = True
            yield Opened("a simulated clinic", SAMPLE_RATE, 1)
        elif not self._station.recorder.busy:  # the card is quick against the sound
            step = next(self._script, None)
            if step is None:
                yield Ended()
            elif step is Restart.POWER_CUT:
                raise _PowerCut
            elif isinstance(step, Restart):
                self._inbox.stop_requested = self._restarting = True
            elif isinstance(step, Press):
                self._station.on_press(step)
            else:
                self.seconds += len(step) / SAMPLE_RATE
                yield NewSound(len(step) / SAMPLE_RATE, step if wanted() else None)

    def _boot(self) -> bool:
        """Run the daemon once, and say whether the script goes on."""
        settings, journal = self.settings, _Journal(self)
        self._opened = self._restarting = False
        with ExitStack() as stack:
            self._inbox = inbox = stack.enter_context(closing(Inbox()))
            recorder: Recorder | Unrecorded = _Unlogged(journal, self)
            if self._logged:
                log = stack.enter_context(Log(settings))
                recorder = Recorder(
                    log, inbox, journal, self._model, store_audio=settings.store_audio
                )
                stack.callback(recorder.close)
            self._station = Station(settings, self._model, self, journal, recorder)
            try:
                ended = serve(self._station, self, inbox, Notifier())
            except _PowerCut:
                # The next start gets the card as it is now, not as closing the log will leave it.
                card = settings.log_dir.with_name(f"{settings.log_dir.name}+")
                self.settings = replace(settings, log_dir=shutil.copytree(settings.log_dir, card))
                return True
        if ended is None and not self._restarting:
            raise KeyboardInterrupt  # a real signal
        return ended is None


class _Journal(Journal):
    def __init__(self, rig: Rig) -> None:
        super().__init__(as_json=False)
        self._rig = rig

    def emit(self, event: str, **fields: Any) -> None:
        self._rig.told.append(Told(self._rig.seconds, event, fields))


class _Unlogged(Unrecorded):
    notes = frozenset()

    def __init__(self, journal: Journal, rig: Rig) -> None:
        super().__init__(journal)
        self._rig = rig

    def save(self, save: SaveRecording | SaveExam, then: OnReceipt) -> None:
        if isinstance(save, SaveExam) and save.result:
            self._rig.exams.append(save.result)
        elif isinstance(save, SaveRecording) and save.result.referred_for and not save.in_exam:
            self._rig.strays.append(save.result)
        super().save(save, then)


def _in_blocks(script: Script) -> Script:
    for step in script:
        if isinstance(step, Press | Restart):
            yield step
        else:
            yield from (step[at : at + IDLE_STEP] for at in range(0, len(step), IDLE_STEP))
