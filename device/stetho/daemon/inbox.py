"""How threads and signals reach the main loop, which alone touches the exam."""

import contextlib
import math
import os
import queue
import select
import signal
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

T = TypeVar("T")
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Inbox:
    """Takes over the stop signals until it is closed, so only the main thread can make one."""

    def __init__(self) -> None:
        self.stop_requested = False
        self._calls: deque[Callable[[], None]] = deque()
        self._bell, self._button = os.pipe()
        os.set_blocking(self._button, False)
        self._closed = False
        self._old_wakeup = signal.set_wakeup_fd(self._button, warn_on_full_buffer=False)
        self._old_handlers = {
            number: signal.signal(number, self._request_stop)
            for number in _STOP_SIGNALS
            if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP  # nohup
        }

    def post(self, call: Callable[[], None]) -> None:
        """From any thread: have the main loop make this call."""
        self._calls.append(call)
        if not self._closed:
            with contextlib.suppress(OSError):  # full: the loop has been woken already
                os.write(self._button, b"\0")

    def wait(self, deadline: float, descriptor: int | None = None) -> None:
        """Sleep until a post, a signal, data on `descriptor`, or that monotonic time."""
        timeout = None if deadline == math.inf else max(deadline - time.monotonic(), 0)
        watched = [self._bell] if descriptor is None else [self._bell, descriptor]
        if self._bell in select.select(watched, [], [], timeout)[0]:
            os.read(self._bell, 4096)

    def deliver(self) -> bool:
        """Make the posted calls, and say whether there were any."""
        any_posted = bool(self._calls)
        while self._calls:
            self._calls.popleft()()
        return any_posted

    def close(self) -> None:
        self._closed = True
        signal.set_wakeup_fd(self._old_wakeup)
        for number, handler in self._old_handlers.items():
            signal.signal(number, handler)
        os.close(self._bell)
        os.close(self._button)

    def _request_stop(self, *_: object) -> None:
        self.stop_requested = True


class Worker:
    """A thread for slow jobs. Unlike an executor's, it cannot keep the process from ending."""

    def __init__(self, name: str, inbox: Inbox) -> None:
        self.pending = 0  # jobs whose outcome the main loop has not had yet
        self._inbox = inbox
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)

    def submit(self, job: Callable[[], T], then: Callable[[T], None]) -> None:
        """Run `job` on the thread, and `then` in the main loop with what it returned."""

        def deliver(outcome: T) -> None:
            self.pending -= 1
            then(outcome)

        self.pending += 1
        self._jobs.put(lambda: self._inbox.post(partial(deliver, job())))
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        """Let the thread end once it has done its jobs."""
        self._jobs.put(None)

    def _work(self) -> None:
        try:
            while job := self._jobs.get():
                job()
        except BaseException:
            self._inbox.post(self._died)
            raise

    def _died(self) -> None:
        # Only a bug gets here. Ending lets systemd start a daemon that works.
        raise RuntimeError(f"the {self._thread.name} thread has failed")
