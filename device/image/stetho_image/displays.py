"""Finding the display when the settings do not name one."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from stetho_bridge import DisplayError, probe_display

ANY_USB_PORT = "/dev/serial/by-id/*"
_NEXTION_S = 1.5  # it is asked at each of its two baud rates twice


def find_display(usb_ports: Sequence[Path], header_port: Path) -> str:
    """The first that answers. If none does, one that is plugged in later is still picked up."""
    for port in usb_ports:
        with suppress(DisplayError):
            probe_display(str(port))
            return str(port)
    for port in (*usb_ports, header_port):
        with suppress(DisplayError):
            probe_display(f"nextion:{port}", _NEXTION_S)
            return f"nextion:{port}"
    return ANY_USB_PORT
