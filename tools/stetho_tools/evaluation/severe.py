"""Whether the sickest hearts are heard, or taken for noise.

The corpora hold hardly any, so their murmurs are synthetic, on real beats. Training has others
from the same generator, so this checks the rules more than the network.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.random import Generator

from stetho.classify.model import Model
from stetho.dsp.formats import FULL_SCALE, SAMPLE_RATE, Floats, Samples
from stetho.listen.events import Finished
from stetho.listen.listener import Listener
from stetho.listen.recording import judge_afresh
from stetho.result import Verdict
from stetho.segment.hsmm import S1, S2
from stetho_tools.datasets.recording import Recording
from stetho_tools.evaluation.intervals import Figure, share
from stetho_tools.evaluation.rooms import sixteen_bits
from stetho_tools.training import signs
from stetho_tools.training.targets import is_murmur_free

KINDS = ("continuous", "to and fro", "no S1 or S2")
EACH = 20  # of a kind, in a fold
LEAST_S, MOST_S = 10.0, 20.0
TITLES = {
    "severe_referred": "Synthetic murmurs louder than both heart sounds, referred",
    "severe_referred_live": "The same, live",
    "severe_cleared": "The same, given no finding as a file or live",
}


@dataclass(frozen=True)
class Severe:
    subject: str
    kind: str
    whole: Verdict
    live: Verdict | None  # the first, if there was one


def severe_sounds(
    rng: Generator, recordings: Sequence[Recording]
) -> Iterator[tuple[Recording, str, Samples]]:
    usable = [r for r in recordings if is_murmur_free(r) and r.source != "e" and _is_annotated(r)]
    chosen = rng.permutation(len(usable))[: EACH * len(KINDS)]
    for recording, kind in zip((usable[index] for index in chosen), cycle(KINDS)):
        start = recording.states[0, 0]
        spans = recording.states - [start, start, 0]
        spans = spans[spans[:, 1] <= MOST_S]
        heart = recording.samples()[round(start * SAMPLE_RATE) :] / FULL_SCALE
        sound = _add(rng, heart[: round(spans[-1, 1] * SAMPLE_RATE)], spans, kind)
        yield recording, kind, sixteen_bits(sound / np.abs(sound).max() / 2)


def listen_to_severe(model: Model, recordings: Sequence[Recording], rng: Generator) -> list[Severe]:
    listener, found = Listener(model), []
    for recording, kind, sound in severe_sounds(rng, recordings):
        events = (*listener.push(sound), *listener.stop())
        live = next((e.result.verdict for e in events if isinstance(e, Finished)), None)
        found.append(Severe(recording.group, kind, judge_afresh(model, sound).verdict, live))
    return found


def severe_figures(rows: Sequence[Severe]) -> dict[str, Figure]:
    subjects = [row.subject for row in rows]
    return {
        "severe_referred": share(subjects, [row.whole == "refer" for row in rows]),
        "severe_referred_live": share(subjects, [row.live == "refer" for row in rows]),
        "severe_cleared": share(subjects, ["no_finding" in (row.whole, row.live) for row in rows]),
    }


def _is_annotated(recording: Recording) -> bool:
    """For long enough, with no break."""
    states = recording.states
    if not len(states) or states[-1, 1] - states[0, 0] < LEAST_S:
        return False
    return bool((states[1:, 0] - states[:-1, 1]).max() < 0.1)


def _add(rng: Generator, heart: Floats, spans: Floats, kind: str) -> Floats:
    if kind == "continuous":
        return signs.add_continuous_murmur(rng, heart, spans, roaring=True)
    ejection = signs.add_systolic_murmur(rng, heart, spans, "mid_systolic", roaring=True) - heart
    if kind == "to and fro":
        return ejection + signs.add_diastolic_murmur(rng, heart, spans, rumble=False, roaring=True)
    return ejection + signs.fade_states(rng, heart, spans, {S1: 0.01, S2: 0.01})
