"""What the listener makes of rooms with no heart in them."""

from collections.abc import Sequence
from dataclasses import dataclass

from stetho.classify.model import Model
from stetho.listen.events import Finished
from stetho.listen.listener import Listener
from stetho_tools.evaluation.intervals import Figure, share
from stetho_tools.evaluation.rooms import ClinicRooms

TITLES = {
    "talk_and_clocks_judged": "Live, no heart: voices and clocks that get a verdict",
    "talk_and_clocks_stored": "Live, no heart: voices and clocks whose sound is stored",
    "room_judged": "Live, no heart: all rooms that get a verdict",
    "room_stored": "Live, no heart: all rooms whose sound is stored",
}


@dataclass(frozen=True)
class EmptyRoom:
    kind: str
    origin: str
    judged: bool
    stored: bool


def listen_to_rooms(model: Model, rooms: ClinicRooms, fold: int) -> list[EmptyRoom]:
    listener, found = Listener(model), []
    for kind, origin, sound in rooms.heartless():
        results = [e for e in (*listener.push(sound), *listener.stop()) if isinstance(e, Finished)]
        judged = any(one.result.verdict != "retry" for one in results)
        stored = any(len(one.samples) for one in results)
        found.append(EmptyRoom(kind, f"{fold}-{origin}", judged, stored))
    return found


def room_figures(rooms: Sequence[EmptyRoom], name: str = "room") -> dict[str, Figure]:
    origins = [room.origin for room in rooms]
    return {
        f"{name}_judged": share(origins, [room.judged for room in rooms]),
        f"{name}_stored": share(origins, [room.stored for room in rooms]),
    }


def empty_room_figures(rooms: Sequence[EmptyRoom]) -> dict[str, Figure]:
    usual = [room for room in rooms if "voice" in room.kind or "clock" in room.kind]
    return room_figures(usual, "talk_and_clocks") | room_figures(rooms)
