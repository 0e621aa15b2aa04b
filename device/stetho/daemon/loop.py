"""The main loop. It sleeps until there is sound, a press, a finished save or a deadline."""

import time
from collections.abc import Callable

from stetho.daemon.inbox import Inbox
from stetho.daemon.sources import Ended, Source
from stetho.daemon.station import Station
from stetho.daemon.systemd import Notifier

CARD_CHECK_S = 10.0
LAST_SAVE_S = 10.0  # how long a stop waits for the card
_LONGEST_SLEEP_S = 1.0


def serve(
    station: Station,
    source: Source,
    inbox: Inbox,
    notifier: Notifier,
    chores: Callable[[], None] | None = None,
) -> Ended | None:
    """Run until the source ends, or until a stop signal, which gives None."""
    check_card_at = 0.0
    last_turn = time.monotonic()
    told = ""  # the status that systemd has
    opened = False
    while not inbox.stop_requested:
        now = time.monotonic()
        notifier.pet(now)
        if chores:
            chores()
        station.update_available()
        station.check_power(now)
        # A file waits for the card and for the start button. A microphone waits for nothing.
        held = source.can_wait and opened and (station.recorder.busy or station.screening.waiting)
        if station.fault or held:
            station.on_time(now - last_turn)  # there is no sound to tell the time by
        last_turn = now
        # Sound goes before presses, so that none from before a press is heard after it.
        for event in () if held else source.poll(lambda: station.screening.listening):
            if isinstance(event, Ended):
                station.on_input_ended()
                _finish_saving(station, inbox, notifier, float("inf"))
                station.show()
                return event
            opened = True
            station.on_source_event(event)
        if now >= check_card_at:
            check_card_at = now + CARD_CHECK_S
            station.recorder.check_card()
        delivered = inbox.deliver()
        if opened:
            station.show()
            if (status := station.fault or "Listening") != told:
                notifier.ready(status)
                told = status
        deadline = min(notifier.deadline, now + _LONGEST_SLEEP_S)
        if held:
            inbox.wait(now if delivered else deadline)
        elif opened and (doze_s := station.doze_s):
            inbox.wait(min(notifier.deadline, source.deadline, now + doze_s))
        else:
            inbox.wait(min(deadline, source.deadline), source.descriptor)
    notifier.stopping()
    station.on_stop()
    _finish_saving(station, inbox, notifier, LAST_SAVE_S)
    return None


def _finish_saving(station: Station, inbox: Inbox, notifier: Notifier, patience_s: float) -> None:
    give_up_at = time.monotonic() + patience_s
    while station.recorder.busy and (now := time.monotonic()) < give_up_at:
        notifier.pet(now)
        if inbox.stop_requested:
            give_up_at = min(give_up_at, now + LAST_SAVE_S)
        inbox.wait(now + _LONGEST_SLEEP_S)
        inbox.deliver()
