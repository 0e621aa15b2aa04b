"""A screen put into words. Displays differ only in where they put them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stetho_bridge.catalogue import LINE_WIDTH, Catalogue
from stetho_bridge.screen import Message, Note, Press, Screen

PAGE_S = 2.0  # how long each text stays where several share one place


@dataclass(frozen=True, slots=True)
class Wording:
    """No text is longer than LINE_WIDTH. An empty one is not drawn."""

    title: str
    site: str  # where the title does not name it already
    hints: tuple[str, ...]  # what is wrong and what to do
    figure: str  # the code or number that the reader may have to copy
    pulse: str
    notes: tuple[str, ...]
    buttons: Mapping[Press, str]


def put_in_words(screen: Screen, catalogue: Catalogue) -> Wording:
    title, hint = catalogue.message[screen.message]
    site, where = "", ""
    if screen.site is not None:
        name, where = catalogue.site[screen.site]
        site = f"{screen.step[0]}/{screen.step[1]} {name}" if screen.step else name
        site = site if len(site) <= LINE_WIDTH else name
        if screen.message is Message.PLACE:
            hint = title
        if screen.message in (Message.PLACE, Message.LISTENING):
            title, site = site, ""

    hints = catalogue.advice[screen.advice] if screen.advice else [hint]
    if screen.message is Message.PLACE:
        hints = [where, *hints]
    elif screen.advice and screen.message is not Message.LISTENING:
        hints = [hint, *hints]

    if screen.own_words:
        title, *hints = (printable(line)[:LINE_WIDTH] for line in screen.own_words)

    figure = ""
    if screen.code:
        figure = catalogue.label["code"].format(printable(screen.code))
    elif screen.number is not None:
        label = "line" if screen.message is Message.SETTINGS_FAULT else "copied"
        figure = _count(catalogue.label[label], screen.number)

    notes = [catalogue.note[note] for note in Note if note in screen.notes]
    if screen.dropped:
        notes.append(_count(catalogue.label["dropped"], screen.dropped))

    pulse = whole_pulse(screen)
    return Wording(
        title=title,
        site=site,
        hints=tuple(filter(None, hints)),
        figure=figure,
        pulse=catalogue.label["pulse"].format(pulse) if pulse else "",
        notes=tuple(notes),
        buttons={p: catalogue.action[screen.buttons[p]] for p in Press if p in screen.buttons},
    )


def whole_pulse(screen: Screen) -> int | None:
    """The pulse in three digits at most, or None where there is none to show."""
    bpm = screen.pulse_bpm
    return round(bpm) if bpm is not None and 1 <= bpm <= 999 else None


def share(fraction: float | None, whole: int) -> int:
    """How many of `whole` steps a bar fills."""
    if fraction is None or math.isnan(fraction):
        return 0
    return round(min(max(fraction, 0.0), 1.0) * whole)


def in_turn(texts: Sequence[str], age_s: float) -> str:
    """Whose turn it is, `age_s` after the first text appeared."""
    return texts[int(age_s / PAGE_S) % len(texts)] if texts else ""


def printable(text: str) -> str:
    """Text from outside must not carry control codes to a display."""
    return "".join(character if character.isprintable() else " " for character in text)


def _count(label: str, number: int) -> str:
    digits = LINE_WIDTH - len(label.format(""))
    return label.format(number if len(str(number)) <= digits else ">" + "9" * (digits - 1))
