"""What the display tells a technician before screening starts. It is in English."""

import textwrap
import threading
from collections.abc import Iterable
from pathlib import Path

from stetho.config import Settings
from stetho_bridge import Message, Screen, open_display
from stetho_bridge.catalogue import LINE_WIDTH
from stetho_bridge.wording import PAGE_S

_MOST_LINES = 4
_WAKING_S = 2.0  # an Arduino restarts when its port is opened
_REFUSALS = {
    "damaged": "Its file is damaged. Copy it again.",
    "failed": "It did not work here. Delete its file.",
    "newer": "It needs a newer card image.",
    "untried": "The card cannot be written to.",
}


def notice(title: str, text: str, message: Message = Message.STARTING) -> Screen:
    lines = textwrap.wrap(text, LINE_WIDTH, max_lines=_MOST_LINES, placeholder="...")
    return Screen(message, own_words=(title, *lines), detail=text)


def refused_upgrade(run: Path) -> Screen | None:
    """From what the initramfs left in `run`."""
    if not (run / "refused").exists():
        return None
    reason = (run / "refused").read_text(errors="replace").split()[0]
    return notice("UPGRADE NOT USED", _REFUSALS[reason], Message.SETTINGS_FAULT)


def show(screens: Iterable[Screen], settings: Settings) -> None:
    """Each stays until all its lines have had a turn, or until any button is pressed."""
    pressed = threading.Event()
    with open_display(
        settings.display, settings.language, on_press=lambda _: pressed.set(), beeps=settings.beeps
    ) as display:
        for screen in screens:
            pressed.clear()
            display.show(screen)
            pressed.wait(_WAKING_S + PAGE_S * len(screen.own_words))
