"""Readiness, status and watchdog messages for systemd. See sd_notify(3)."""

import contextlib
import errno
import math
import os


class Notifier:
    """Does nothing outside a service."""

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        self.under_systemd = bool(self._address)
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        for_us = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = self.under_systemd and for_us and watchdog_us.isdecimal() and int(watchdog_us)
        self._interval_s = int(watchdog_us) / 3e6 if watched else math.inf
        self.deadline = 0.0 if watched else math.inf  # when `pet` is next due

    def ready(self, status: str) -> None:
        self._send(f"READY=1\nSTATUS={' '.join(status.split())}")

    def refusing(self, status: str) -> None:
        """Ready, but screening nobody until a restart. An upgrade on trial is then given up."""
        self._send(f"ERRNO={errno.ECANCELED}")
        self.ready(status)

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def pet(self, now: float) -> None:
        """Only the main loop calls this, so the watchdog bites when that loop is stuck."""
        if now >= self.deadline:
            self.deadline = now + self._interval_s
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        import socket

        abstract = self._address.startswith("@")
        address = "\0" + self._address[1:] if abstract else self._address
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, address)
