"""Supervising the headphones' process. Sound reaches it straight from the capture process."""

import os
import socket
import time
from collections.abc import Callable

from stetho.audio.child import Child
from stetho.config import Settings

HUNG_AFTER_S = 10.0
RETRY_AFTER_S = 5.0


class Headphones:
    """Whatever goes wrong is told once to `warn`, and tried again for ever."""

    def __init__(self, settings: Settings, warn: Callable[[str], None]) -> None:
        name = "" if settings.headphones == "default" else settings.headphones or ""
        self._arguments = [settings.headphone_filter, str(settings.headphone_volume), name]
        self._warn = warn
        # Datagrams, never blocking: a piece that the headphones have no room for is dropped whole.
        self._sender, self._receiver = socket.socketpair(type=socket.SOCK_DGRAM)
        self._sender.setblocking(False)
        self._sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
        self._child = Child("stetho.audio.headphones.headphones_child")
        self._output: int | None = None
        self._due_at = 0.0  # of the next start, or of a sign of life
        self._trouble = ""

    @property
    def tap(self) -> int:
        """The descriptor for the capture process to send to."""
        return self._sender.fileno()

    def tend(self) -> None:
        """Call this at least once a second."""
        now = time.monotonic()
        try:
            if self._output is None:
                if now >= self._due_at:
                    receiver = self._receiver.fileno()
                    self._output = self._child.start([str(receiver), *self._arguments], [receiver])
                    self._due_at = now + HUNG_AFTER_S
            elif (news := os.read(self._output, 4096)).isspace():
                self._due_at, self._trouble = now + HUNG_AFTER_S, ""
            else:
                self._fail(news.decode(errors="replace").strip() or "their process ended.", now)
        except BlockingIOError:
            if now >= self._due_at:
                self._fail("they do not answer. Plug them in again.", now)
        except OSError as error:
            self._fail(f"{error}.", now)

    def close(self) -> None:
        self._child.close()
        self._sender.close()
        self._receiver.close()

    def _fail(self, trouble: str, now: float) -> None:
        self._child.kill()
        self._output, self._due_at = None, now + RETRY_AFTER_S
        if trouble != self._trouble:
            self._warn(f"screening goes on without headphones: {trouble}")
        self._trouble = trouble
