"""What stetho.service runs while an upgrade is on trial: the daemon, on a copy of the log.

A trial can end in the earlier version at any moment, also by a power cut, and that version
refuses a log of a later format. So until the upgrade is accepted, the log is only read. Nobody is
screened meanwhile, since a result would go into the copy and be lost.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from stetho.config import Settings, load_settings
from stetho.daemon.launch import Launch
from stetho.errors import StethoError
from stetho.phrases import daemon_event
from stetho.store.log import Log
from stetho.version import __version__
from stetho_bridge import Display, Press
from stetho_image.notices import notice

COPY = "trial-copy"  # in the log's folder, where no version looks for records


class _Covered(Display):
    """A real display that keeps to one notice, whatever the daemon shows."""

    def __init__(self, display: Display) -> None:
        self._display = display
        display.show(notice("Upgrading to", f"{__version__}. Wait."))

    @property
    def has_buttons(self) -> bool:
        return self._display.has_buttons


class _Rehearsal(Launch):
    def _open_display(self) -> Display:
        return _Covered(super()._open_display())

    def _press(self, press: Press) -> None:
        """A button could export the copy."""


@contextmanager
def _copy_of(log_dir: Path) -> Iterator[Path]:
    """Without its folders: the sound is large, and a log opens without it."""
    copy = log_dir / COPY
    shutil.rmtree(copy, ignore_errors=True)  # a power cut leaves one behind
    copy.mkdir(parents=True)
    try:
        for file in filter(Path.is_file, log_dir.iterdir()):
            shutil.copyfile(file, copy / file.name)
        yield copy
    finally:
        shutil.rmtree(copy, ignore_errors=True)


def rehearse(settings: Settings) -> None:
    with _copy_of(settings.log_dir) as copy:
        settings = replace(settings, log_dir=copy)
        with Log(settings) as log:  # the daemon itself would go on, and say "not saved"
            if (status := log.status()).level == "not_saving":
                raise StethoError(status.detail)
        _Rehearsal(settings, as_json=False, describe=daemon_event).run()


def main(config: str, display: str) -> None:
    """`display` is empty if the settings name one."""
    try:
        settings = load_settings(Path(config))
        rehearse(replace(settings, display=display or settings.display))
    except (StethoError, OSError) as error:
        sys.exit(f"The upgrade fails its trial: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
