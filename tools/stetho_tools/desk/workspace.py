"""One open programme, with the sticks that it sees and the review that is under way."""

import gc
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from stetho.export.folder import DEVICE_REPORTS
from stetho_tools.desk.card import is_card
from stetho_tools.desk.drives import Drive
from stetho_tools.desk.jobs import Jobs
from stetho_tools.programme.folder import ProgrammeFolder
from stetho_tools.programme.sources import Sources, find_sources
from stetho_tools.programme.visit_index import Progress


@dataclass(slots=True)
class Stick:
    drive: Drive
    sources: Sources
    reports: list[Path]  # the devices' own
    taken: bool = False  # since it was plugged in

    @property
    def waiting(self) -> bool:
        return not self.taken and bool(self.sources.exports or self.sources.answers)


@dataclass(frozen=True, slots=True)
class Round:
    """A review's patients, fixed at its start so that the blind sample does not keep refilling."""

    sittings: list[list[str]]  # the ids of each patient's visits
    blind: bool
    doctor: str
    back: str | None = None  # the visit whose page asked for this one review
    id: str = field(default_factory=lambda: secrets.token_hex(4))


class Workspace:
    def __init__(
        self,
        folder: Path,
        drives: Callable[[], list[Drive]],
        jobs: Jobs,
        make: Callable[[Progress], None] | None = None,
    ) -> None:
        """`make` fills the folder first, which marks it as a sample."""
        self.id = secrets.token_hex(4)
        self.folder = folder
        self.is_sample = make is not None
        self.warnings: dict[str, None] = {}  # each once, in order
        self.store = ProgrammeFolder(folder, self.warnings.setdefault)
        self.rounds: dict[str, Round] = {}
        self.uploads: dict[str, Path] = {}
        self._drives = drives
        self._sticks: dict[Drive, Stick] = {}

        def open_it(progress: Progress) -> None:
            if make:
                make(progress)
                self.sticks(look_again=True)  # its stick may have been seen half made
            self.store.read(None if make else progress)
            gc.freeze()  # or the collector would search all of it again during some pages

        self.opening = jobs.start("sample" if make else "open", "/", open_it)

    def sticks(self, *, look_again: bool = False) -> list[Stick]:
        """A stick is searched when it appears, and not each time that a page asks."""
        found = {}
        for drive in self._drives():
            known = self._sticks.get(drive)
            with suppress(OSError):  # it is somebody else's, or is being pulled out
                found[drive] = known if known and not look_again else _searched(drive, known)
        self._sticks = found
        # A device's card is no place for a backup or a review.
        return [
            each for each in found.values() if each.sources.exports or not is_card(each.drive.path)
        ]


def _searched(drive: Drive, known: Stick | None) -> Stick:
    reports = sorted(drive.path.glob(f"stetho/*/{DEVICE_REPORTS}"))
    return Stick(drive, find_sources(drive.path), reports, bool(known and known.taken))
