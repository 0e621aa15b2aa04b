"""Hands-free scenes: one child after another, and one child for a long time."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.random import Generator

from stetho.classify.model import Model
from stetho.config import Settings
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho_bridge import Message
from stetho_tools.evaluation.clinic.rig import Rig, Script
from stetho_tools.evaluation.clinic.sounds import Gaps, length_of, quiet

PLACEMENT_S = 15.0
FIRST_PLACEMENT_S = (10.0, PLACEMENT_S)  # varied, so that a change falls anywhere in a recheck
LIFT_S = 3.0


@dataclass(frozen=True, slots=True)
class ChestSound:
    subject: str
    chest: Samples


@dataclass(frozen=True, slots=True)
class NextChild:
    """What became of the second of two children."""

    subject: str
    gap: str
    gap_s: float
    right: bool  # their own verdict was given, and was on the screen at the end


def one_after_another(
    model: Model,
    firsts: Sequence[ChestSound],
    seconds: Sequence[ChestSound],
    verdict: Message,
    gaps: Gaps,
    gaps_s: Sequence[float],
    rng: Generator,
) -> list[NextChild]:
    """Each of `seconds` follows one of `firsts`, and should get `verdict`."""
    changes = []
    for number, second in enumerate(seconds if firsts else ()):
        first = firsts[int(rng.integers(len(firsts)))].chest[
            : length_of(rng.uniform(*FIRST_PLACEMENT_S))
        ]
        kind, gap_s = gaps.kinds[rng.integers(len(gaps.kinds))], gaps_s[number % len(gaps_s)]
        before = first, gaps.make(kind, gap_s, first)
        rig = _play(model, *before, second.chest, quiet(LIFT_S, second.chest, rng))
        own = [told.fields["verdict"] for told in rig.results(sum(map(len, before)) / SAMPLE_RATE)]
        right = verdict in own and rig.screen.message is verdict
        changes.append(NextChild(second.subject, kind, gap_s, right))
    return changes


def count_results(model: Model, chest: Samples, rng: Generator) -> int:
    return len(_play(model, chest, quiet(LIFT_S, chest, rng)).results())


def _play(model: Model, *sounds: Samples) -> Rig:
    rig = Rig(model, Settings(mode="hands_free", display="none"))
    script: Script = iter(sounds)
    rig.run(script)
    return rig
