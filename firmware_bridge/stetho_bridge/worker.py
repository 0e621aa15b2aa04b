"""The thread behind a display, so that nothing the display does can hold up its caller."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING

from stetho_bridge.display import Display, OnPress, Span
from stetho_bridge.mailbox import Mailbox
from stetho_bridge.screen import Press, Screen

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from stetho_bridge.trace import Trace

CLOSE_S = 2.0


class ThreadedDisplay(Display, ABC):
    """Starts its thread at once, so a subclass calls `__init__` last."""

    def __init__(self, on_press: OnPress | None, trace: "Trace | None" = None) -> None:
        self._on_press = on_press
        self._trace = trace
        self._mailbox = Mailbox()
        self._thread = threading.Thread(target=self._run, name="display", daemon=True)
        self._thread.start()

    @property
    def has_trace(self) -> bool:
        return self._trace is not None

    def show(self, screen: Screen) -> None:
        self._mailbox.put(screen)

    def trace(self, samples: "NDArray[np.int32]", beats: Iterable[tuple[Span, Span]] = ()) -> None:
        if self._trace is not None:
            self._trace.push(samples, beats)

    def clear_trace(self) -> None:
        if self._trace is not None:
            self._trace.reset()

    def close(self) -> None:
        self._mailbox.close()
        self._thread.join(CLOSE_S)

    def _report(self, presses: Iterable[Press]) -> None:
        if self._on_press is not None:
            for press in presses:
                self._on_press(press)

    def _run(self) -> None:
        try:
            self._serve()
        finally:
            self._mailbox.release()

    @abstractmethod
    def _serve(self) -> None:
        """Draw what arrives in the mailbox, until it is closed and empty."""
