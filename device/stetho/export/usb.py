"""Export to a USB stick. The installer's udev rule mounts it; the daemon has no right to."""

from pathlib import Path

from stetho.config import Settings
from stetho.errors import StethoError
from stetho.export.folder import Progress, Summary, export
from stetho.store.identity import read_identity


class NoStick(StethoError):
    pass


def find_stick(settings: Settings) -> Path | None:
    """Only a mount point counts: the empty folder that a pulled stick leaves behind is in RAM."""
    try:
        return min((path for path in settings.usb_dir.iterdir() if path.is_mount()), default=None)
    except OSError:
        return None


def export_to_stick(settings: Settings, progress: Progress | None = None) -> Summary:
    stick = find_stick(settings)
    if stick is None:
        raise NoStick("No USB stick is in. Insert one formatted as FAT32 or exFAT, and try again.")
    try:
        identity = read_identity(settings.log_dir)
    except OSError:
        identity = None  # the export says what is wrong with the card
    return export(
        settings.log_dir,
        stick / "stetho" / (identity.device if identity else "unnamed"),
        only_new=settings.usb_export == "new",
        semicolons=settings.csv_semicolons,
        recheck=False,
        progress=progress,
    )
