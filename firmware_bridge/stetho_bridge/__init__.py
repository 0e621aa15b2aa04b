"""Screens, the wire protocol and display drivers."""

from stetho_bridge.catalogue import LANGUAGES
from stetho_bridge.display import Display, DisplayError
from stetho_bridge.screen import Action, Advice, Mark, Message, Note, Press, Screen
from stetho_bridge.spec import check_spec, open_display, probe_display

__all__ = [
    "LANGUAGES",
    "Action",
    "Advice",
    "Display",
    "DisplayError",
    "Mark",
    "Message",
    "Note",
    "Press",
    "Screen",
    "check_spec",
    "open_display",
    "probe_display",
]
