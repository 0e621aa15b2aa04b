"""All that one launch of the desk holds."""

import tempfile
import threading
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from stetho_tools.desk.drives import Drive, plugged_in
from stetho_tools.desk.jobs import Job, Jobs
from stetho_tools.desk.preferences import read_preferences, write_preferences
from stetho_tools.desk.sample import make_sample
from stetho_tools.desk.workspace import Workspace
from stetho_tools.programme.visit_index import Progress

if TYPE_CHECKING:
    from stetho_tools.desk.hearing import Hearing


class Desk:
    def __init__(
        self, programme: Path, preferences: Path, scratch: Path, drives: Path | None = None
    ) -> None:
        """`scratch` is deleted at the end. `drives` is as for `plugged_in`."""
        self.jobs = Jobs()
        self.closing = threading.Event()
        self.preferences = read_preferences(preferences)
        self.hearings: OrderedDict[str, Hearing] = OrderedDict()
        self._preferences, self._scratch, self._drives = preferences, scratch, drives
        self._named: list[Drive] = []
        self._mutex = threading.Lock()
        self.own = Workspace(programme, self.drives, self.jobs)
        self.workspace = self.own  # or the sample's

    def drives(self) -> list[Drive]:
        named = (drive for drive in self._named if drive.path.is_dir())
        return list(dict.fromkeys((*plugged_in(self._drives), *named)))

    def add_drive(self, folder: Path) -> None:
        """A folder that is to be offered as if it were a stick."""
        self._named.append(Drive(folder))

    def remember(self, **values: str) -> None:
        with self._mutex:
            for name, value in values.items():
                setattr(self.preferences, name, value)
            with suppress(OSError):  # they still hold for this launch
                write_preferences(self._preferences, self.preferences)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def open_sample(self) -> Job:
        """The sample sees only its own stick, so that no real record can end up in it."""
        folder = self.new_folder()
        programme, sticks = folder / "programme", folder / "sticks"

        def make(progress: Progress) -> None:
            make_sample(programme, sticks, progress)

        self.workspace = Workspace(programme, lambda: plugged_in(sticks), self.jobs, make)
        return self.workspace.opening
