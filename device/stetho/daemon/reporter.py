"""The daemon's account of itself, and getting the device report out where no button can."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from stetho.config import Settings
from stetho.daemon.journal import MOST_TROUBLES, Journal
from stetho.errors import StethoError

LOOK_S = 8.0  # between looks for a stick; the first comes after a display has had time to answer
_STORE_S = 60.0  # at most this often, so that a loose plug does not wear the card out
_REFRESH_S = 3600.0
_TROUBLES = "Recent faults and warnings, oldest first, in UTC:"


class Reporter:
    """It has a thread of its own, since a stick or the card may hang."""

    def __init__(self, settings: Settings, journal: Journal) -> None:
        self._settings = settings
        self._journal = journal
        self._has_buttons: Callable[[], bool] = lambda: False
        self._closed = threading.Event()
        self._baseline: tuple[float, float] | None = None  # elapsed and processor seconds
        self._earlier: list[str] | None = None  # the troubles of earlier runs
        self._served: set[Path] = set()
        self._stored: tuple[object, float] = (None, -_REFRESH_S)  # what, and when

    def start(self, has_buttons: Callable[[], bool]) -> None:
        self._has_buttons = has_buttons
        threading.Thread(target=self._watch, name="report", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def account(self) -> list[str]:
        journal, settings = self._journal, self._settings
        ready = journal.ready
        working = "listening" if ready else "starting"
        answer = "answers" if self._has_buttons() else "does not answer, or has no buttons"
        lines = [
            time.strftime("As at %Y-%m-%d %H:%M UTC", time.gmtime()),
            f"State: {f'{journal.fault} fault' if journal.fault else working}",
            f"Display: {settings.display} {answer}",
            f"Settings: input {settings.input}, channel {settings.channel or 'auto'}, "
            f"mode {settings.mode}, language {settings.language}",
        ]
        if ready:
            lines += [
                f"Microphone: {ready['input']}, {ready['rate']} Hz, channels: {ready['channels']}",
                f"Sound was lost {journal.overruns} times since start-up",
                f"Model: {ready['model']}, which gave its known answers",
            ]
        if self._baseline and (elapsed_s := time.monotonic() - self._baseline[0]) >= 1:
            share = (_processor_s() - self._baseline[1]) / elapsed_s
            lines.append(f"Processor: {share:.1%} of one core, over {elapsed_s:.0f} s")
        troubles = [*self._earlier_troubles(), *(f"  {line}" for line in journal.troubles)]
        lines += [_TROUBLES, *troubles[-MOST_TROUBLES:]] if troubles else ["No recent fault"]
        return [self._without_file_name(line) for line in lines]

    def _watch(self) -> None:
        while not self._closed.wait(LOOK_S):
            if self._baseline is None:  # start-up is left out of the share
                self._baseline = time.monotonic(), _processor_s()
                continue
            for job in (self._store_account, self._serve_new_stick):
                with suppress(StethoError, OSError):  # there is nobody to tell
                    job()

    def _store_account(self) -> None:
        from stetho.store import identity, marks

        journal, (stored, then) = self._journal, self._stored
        news = journal.ready, journal.overruns, journal.troubles
        if time.monotonic() - then >= (_REFRESH_S if news == stored else _STORE_S):
            self._stored = news, time.monotonic()
            identity.read_identity(self._settings.log_dir)  # a newer format is left untouched
            marks.store_last_run(self._settings.log_dir, self.account())

    def _serve_new_stick(self) -> None:
        can_export = self._has_buttons() and self._journal.fault in (None, "microphone")
        if can_export:
            return
        mounted = {path for path in self._settings.usb_dir.iterdir() if path.is_mount()}
        new, self._served = mounted - self._served, mounted
        if new:
            from stetho.doctor.report import write_report_to_stick

            write_report_to_stick(self._settings, self.account())

    def _earlier_troubles(self) -> list[str]:
        from stetho.store import marks

        if self._earlier is None:
            stored = marks.last_run(self._settings.log_dir)
            self._earlier = stored[stored.index(_TROUBLES) + 1 :] if _TROUBLES in stored else []
        return self._earlier

    def _without_file_name(self, line: str) -> str:
        """A sound file that stands in for the microphone may be named after a patient."""
        given = self._settings.input
        if given.partition(":")[0] != "mic":
            for name in filter(None, (given, str(Path(given)), Path(given).name)):
                line = line.replace(name, "(a file)")
        return line


def _processor_s() -> float:
    from stetho.doctor.system import family, processor_s

    pid, ended = os.getpid(), os.times()
    try:  # `family` reads a file for every process on the computer
        pids = [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_bytes().split())]
    except OSError:
        pids = family(pid)
    return sum(map(processor_s, pids)) + ended.children_user + ended.children_system
