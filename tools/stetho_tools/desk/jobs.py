"""Long work, done in a thread while the browser shows its progress."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from stetho.errors import StethoError
from stetho_tools.programme.visit_index import Progress

_KEPT = 20  # finished jobs whose outcome can still be shown


@dataclass(slots=True)
class Job:
    kind: str  # names its title in the words, and the template of its outcome
    back: str  # the page that it was started from
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    fraction: float | None = None  # None while the work cannot tell
    outcome: Any = None
    error: str | None = None
    done: threading.Event = field(default_factory=threading.Event)


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._mutex = threading.Lock()

    def start(self, kind: str, back: str, work: Callable[[Progress], object]) -> Job:
        job = Job(kind, back)
        with self._mutex:
            finished = [name for name, each in self._jobs.items() if each.done.is_set()]
            for name in finished[:-_KEPT]:
                del self._jobs[name]
            self._jobs[job.id] = job
        threading.Thread(target=_run, args=(job, work), name=kind, daemon=True).start()
        return job

    def get(self, name: str) -> Job | None:
        return self._jobs.get(name)

    def finish(self) -> None:
        """Waits for all that is running."""
        with self._mutex:
            jobs = list(self._jobs.values())
        for job in jobs:
            job.done.wait()


def explained(error: Exception) -> str:
    """The cause and the remedy. What nobody foresaw also goes to the log."""
    if isinstance(error, StethoError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error}. Check that the drive is in, can be written to, and has room."
    logging.getLogger(__name__).error("unexpected fault", exc_info=error)
    return f"This is a fault in stetho ({type(error).__name__}). Please report it."


def _run(job: Job, work: Callable[[Progress], object]) -> None:
    def progress(fraction: float) -> None:
        job.fraction = fraction

    try:
        job.outcome = work(progress)
    except Exception as error:  # noqa: BLE001 (the page must say so, and not wait for ever)
        job.error = explained(error)
    finally:
        job.done.set()
