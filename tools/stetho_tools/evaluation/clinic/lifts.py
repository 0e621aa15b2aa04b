"""How soon the listener notices that the chest piece has left the chest."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

from stetho.classify.model import Model
from stetho.dsp.formats import SAMPLE_RATE
from stetho.listen.events import HeartGone, Started
from stetho.listen.listener import STEP, Listener
from stetho_tools.evaluation.clinic.hands_free import ChestSound
from stetho_tools.evaluation.clinic.sounds import Gaps, length_of

ON_CHEST_S = 10.0
OFF_CHEST_S = 10.0  # a lift that is never noticed counts as this long


@dataclass(frozen=True, slots=True)
class Lift:
    subject: str
    into: str  # the kind of sound that follows
    seconds: float


def time_lifts(model: Model, children: Sequence[ChestSound], gaps: Gaps) -> list[Lift]:
    listener, lifts = Listener(model), []
    for child, kind in zip(children, cycle(gaps.kinds)):
        listener.reset()
        chest = child.chest[: length_of(ON_CHEST_S)]
        changes = [e for e in listener.push(chest) if isinstance(e, Started | HeartGone)]
        if changes[-1:] != [Started()]:
            continue  # no heart was being followed
        room, heard = gaps.make(kind, OFF_CHEST_S, chest), 0
        while heard < len(room) and HeartGone() not in listener.push(room[heard : heard + STEP]):
            heard += STEP
        lifts.append(Lift(child.subject, kind, min(heard + STEP, len(room)) / SAMPLE_RATE))
    return lifts
