"""Runs a session over a serial port, and starts a new one whenever the port comes back."""

import select
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from stetho_bridge.display import DisplayError, OnPress
from stetho_bridge.port import Port
from stetho_bridge.screen import Message, Screen
from stetho_bridge.session import Session
from stetho_bridge.worker import CLOSE_S, ThreadedDisplay

if TYPE_CHECKING:
    from stetho_bridge.trace import Trace

RETRY_S = 0.5
READ_PAUSE_S = 0.005  # lets a reply arrive whole, and keeps a babbling port from using a core


class SerialDisplay(ThreadedDisplay):
    def __init__(
        self,
        port: str,
        new_session: Callable[[], Session],
        on_press: OnPress | None = None,
        trace: "Trace | None" = None,
    ) -> None:
        self._port = Port(port)
        self._new_session = new_session
        self._session: Session | None = None
        self._screen = Screen(Message.STARTING)
        self._complaint = ""
        super().__init__(on_press, trace)

    @property
    def has_buttons(self) -> bool:
        session = self._session
        return session is not None and session.has_buttons

    def _serve(self) -> None:
        while True:
            try:
                self._converse()
                return
            except DisplayError as error:
                self._complain(str(error))
            finally:
                self._session = None
                self._port.close()
            if not self._wait_to_retry():
                return

    def _converse(self) -> None:
        session = self._session = self._new_session()
        self._port.open(session.baud)
        session.show(self._screen, time.monotonic())
        while True:
            closing = self._mailbox.closed
            screens = self._mailbox.take()
            if screens:
                self._screen = screens[-1]
            for screen in screens[:-1]:
                session.show(screen, time.monotonic())
                _send(self._port, session)
            if screens:
                session.show(self._screen, time.monotonic())
            _send(self._port, session)
            if closing:
                _talk_until(self._port, session, lambda: session.drawn, CLOSE_S * 0.9)
                return
            if session.hung:
                raise DisplayError(f"the display at {self._port.name} has stopped answering.")
            if session.problem:
                self._complain(f"the display at {self._port.name} {session.problem}")
            elif session.peer:
                self._complaint = ""
            wait_s = 0 if self._mailbox.closed else max(session.due - time.monotonic(), 0)
            port = self._port.fileno()
            if port in select.select([port, self._mailbox.fileno()], [], [], wait_s)[0]:
                time.sleep(READ_PAUSE_S)
                self._report(session.receive(self._port.read(), time.monotonic()))

    def _wait_to_retry(self) -> bool:
        """Only the newest screen is kept: a display that returns must not replay old results."""
        retry_at = time.monotonic() + RETRY_S
        while not self._mailbox.closed and (wait_s := retry_at - time.monotonic()) > 0:
            select.select([self._mailbox], [], [], wait_s)
            self._screen = [self._screen, *self._mailbox.take()][-1]
        return not self._mailbox.closed

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            import logging  # 0.6 MB, which a display that works never needs

            logging.getLogger(__name__).warning("%s Screening goes on without it.", text)
        self._complaint = text


def probe(name: str, session: Session, timeout_s: float) -> str:
    """What answers at the port `name`."""
    port = Port(name)
    try:
        port.open(session.baud)
        _talk_until(port, session, lambda: bool(session.peer or session.problem), timeout_s)
    finally:
        port.close()
    if session.problem:
        raise DisplayError(f"the display at {name} {session.problem}")
    if session.peer is None:
        raise DisplayError(
            f"nothing answers at {name}. Check the display's power, wiring and firmware; "
            "a Nextion's port is written nextion:PORT."
        )
    return f"{session.peer} at {name}"


def _send(port: Port, session: Session) -> None:
    if data := session.poll(time.monotonic()):
        port.write(data, session.baud)


def _talk_until(port: Port, session: Session, done: Callable[[], bool], timeout_s: float) -> None:
    end = time.monotonic() + timeout_s
    while not done() and time.monotonic() < end:
        _send(port, session)
        if select.select([port], [], [], max(min(session.due, end) - time.monotonic(), 0))[0]:
            time.sleep(READ_PAUSE_S)
            session.receive(port.read(), time.monotonic())
