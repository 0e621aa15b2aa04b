"""Export to a USB stick from the buttons."""

import time
from collections.abc import Callable
from functools import partial

from stetho.config import Settings
from stetho.daemon.inbox import Inbox, Worker
from stetho.daemon.journal import Journal
from stetho.errors import StethoError
from stetho_bridge import Message, Screen

_REPORT_S = 0.5


class Exporter:
    def __init__(self, settings: Settings, inbox: Inbox, journal: Journal) -> None:
        self._settings = settings
        self._inbox = inbox
        self._journal = journal
        self._worker = Worker("export", inbox)

    def start(self, show: Callable[[Screen], None]) -> None:
        """`show` is called in the main loop with the progress, and then the outcome."""

        def conclude(screen: Screen) -> None:
            done = screen.message is Message.EXPORT_DONE
            self._journal.emit("export", done=done, recordings=screen.number, detail=screen.detail)
            show(screen)

        if not self._worker.pending:  # one that was given up on may still finish
            self._worker.submit(partial(self._export, show), conclude)

    def _export(self, show: Callable[[Screen], None]) -> Screen:
        from stetho.export.folder import StickFull
        from stetho.export.usb import NoStick, export_to_stick

        report_at = 0.0

        def report(fraction: float) -> None:
            nonlocal report_at
            if (now := time.monotonic()) >= report_at:
                report_at = now + _REPORT_S
                self._inbox.post(partial(show, Screen(Message.EXPORTING, progress=fraction)))

        try:
            summary = export_to_stick(self._settings, report)
        except NoStick as error:
            return Screen(Message.EXPORT_NO_STICK, detail=str(error))
        except StickFull as error:
            return Screen(Message.EXPORT_STICK_FULL, detail=str(error))
        except (StethoError, OSError) as error:
            return Screen(Message.EXPORT_FAILED, detail=str(error))
        return Screen(Message.EXPORT_DONE, number=summary.recordings)
