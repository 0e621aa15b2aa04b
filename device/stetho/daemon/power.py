"""The low-power warning, and shutting down from the buttons."""

import math
import os
import shlex
from collections.abc import Callable

from stetho.daemon.inbox import Inbox, Worker
from stetho.daemon.journal import Journal
from stetho.store.supply import Supply

# The service may not shut the computer down itself, so its unit names a command that has it done.
COMMAND_VARIABLE = "STETHO_POWER_OFF"
COMMAND_PATIENCE_S = 30.0
CHECK_S = 2.0  # as often as the kernel asks the firmware
WARNING_S = 60.0  # a dip is short, and its cause is not


class Power:
    def __init__(self, inbox: Inbox, journal: Journal, supply: Supply | None = None) -> None:
        self._journal = journal
        self._worker = Worker("power", inbox)
        self._supply = supply or Supply()
        self._command = os.environ.get(COMMAND_VARIABLE, "").strip()
        self._check_at = 0.0
        self._low_until = -math.inf
        self.is_low = False

    @property
    def can_switch_off(self) -> bool:
        return bool(self._command)

    def check(self, now: float) -> None:
        if now < self._check_at:
            return
        self._check_at = now + CHECK_S
        if self._supply.under_voltage() or self._supply.battery_low():
            self._low_until = now + WARNING_S
            if not self.is_low:
                detail = "The power is low. Charge the battery, or switch off from the buttons."
                self._journal.emit("warning", detail=detail)
        self.is_low = now < self._low_until

    def switch_off(self, on_failure: Callable[[], None]) -> None:
        """If it works, the daemon is stopped as every service is, and stores what is waiting."""

        def conclude(problem: str | None) -> None:
            if problem:
                detail = f"Cannot switch off: {problem}. Check {COMMAND_VARIABLE} in the service."
                self._journal.emit("warning", detail=detail)
                on_failure()

        self._worker.submit(self._run_command, conclude)

    def _run_command(self) -> str | None:
        import subprocess

        try:
            subprocess.run(
                shlex.split(self._command),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # ours may be carrying JSON
                timeout=COMMAND_PATIENCE_S,
                check=True,
            )
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            return str(error).rstrip(".")
        return None
