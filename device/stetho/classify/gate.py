"""Measures one beat, and decides whether it may count."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stetho.classify import outputs
from stetho.classify.likeness import state_loudness
from stetho.classify.model import probability
from stetho.classify.outline import systolic_outline
from stetho.dsp.beat_features import beat_features
from stetho.dsp.faults import CLIPPED, FLAT
from stetho.dsp.formats import FRAME_RATE, HOP, Floats, Integers
from stetho.result import Beat, Reason
from stetho.segment.cycles import Bounds
from stetho.segment.hsmm import DIASTOLE, S2, SYSTOLE

MIN_BEAT_HEART = 0.0  # logits
MIN_CLEAN = 0.6
MAX_CLIPPED = 0.08  # share of samples
MAX_FLAT = 0.6  # share of frames; some stethoscopes mute a quiet diastole
OUTLINED_MURMUR = -2.0  # logit
MARKED_MURMUR = 1.0  # logit from which a beat's systole or diastole is marked for reports


class Murmurs(NamedTuple):
    """Mean logits over a beat's systole, diastole and systole."""

    systolic: float
    diastolic: float
    loud: float


class Clarity(NamedTuple):
    """Mean logits over a whole beat."""

    heart: float
    clean: float
    poor: float


class Signs(NamedTuple):
    """Mean logits over S2 and over systole. Networks of format 1 do not have them."""

    snap: float
    early_systolic: float
    mid_systolic: float
    late_systolic: float
    holosystolic: float


class MeasuredBeat(NamedTuple):
    beat: Beat
    bounds: Bounds
    murmurs: Murmurs
    clarity: Clarity
    cause: Reason  # the likeliest interference, whether or not it spoilt the beat
    features: Integers | None  # for the beat classifier; None for a spoilt beat
    signs: Signs | None = None
    covered: float = 0.0  # the mean logit over the whole beat
    outline: list[float] | None = None  # only for a good beat with a hint of a systolic murmur
    loudness: list[float] | None = None  # of each state; the same, but noisy beats have it too


def measure_beat(
    bounds: Bounds,
    first_frame: int,
    levels: Integers,
    logits: Floats,
    faults: Integers,
    *,
    with_features: bool,
) -> MeasuredBeat:
    """The three arrays have a row for each frame from `first_frame` on."""
    rows = [bound - first_frame for bound in bounds]
    lengths = [after - before for before, after in pairwise(rows)]
    count = rows[4] - rows[0]
    # One call sums every output over each state; a cut-off diastole has no row.
    starts = [row - rows[0] for row in rows[:4] if row < rows[4]]
    by_state = np.add.reduceat(logits[rows[0] : rows[4]], starts)
    sums, mean = by_state.tolist(), (np.add.reduce(by_state) / count).tolist()
    systolic = sums[SYSTOLE][outputs.SYSTOLIC] / lengths[SYSTOLE]
    loud = sums[SYSTOLE][outputs.LOUD] / lengths[SYSTOLE]
    diastolic = sums[DIASTOLE][outputs.DIASTOLIC] / lengths[DIASTOLE] if lengths[DIASTOLE] else 0.0
    heart, clean = mean[outputs.HEART], mean[outputs.CLEAN]
    causes = mean[outputs.CAUSES]
    cause = outputs.CAUSE_NAMES[causes.index(max(causes))]
    fault_counts = np.add.reduce(faults[rows[0] : rows[4]]).tolist()

    spoilt: Reason | None = None
    if heart < MIN_BEAT_HEART:
        spoilt = "no_heart_sound"
    elif fault_counts[FLAT] > MAX_FLAT * count:
        spoilt = "dropout"
    elif fault_counts[CLIPPED] > MAX_CLIPPED * count * HOP:
        spoilt = "clipping"
    elif clean < MIN_CLEAN:
        spoilt = cause
    elif not lengths[DIASTOLE] or not bounds[0]:  # cut by the end or the start
        spoilt = "too_short"

    s1, systole, s2, diastole, end = (bound / FRAME_RATE for bound in bounds)
    murmur = None
    if not spoilt and max(systolic, diastolic) >= MARKED_MURMUR:
        murmur = (systole, s2) if systolic >= diastolic else (diastole, end)
    quality = round(probability(heart) * probability(clean), 3)
    signs, covered, outline, loudness = None, 0.0, None, None
    if len(mean) == outputs.FRAME_OUTPUTS:
        timings = (total / lengths[SYSTOLE] for total in sums[SYSTOLE][outputs.TIMINGS])
        signs = Signs(sums[S2][outputs.SNAP] / lengths[S2], *timings)
        covered = mean[outputs.COVERED]
        if systolic > OUTLINED_MURMUR and spoilt in (None, cause) and lengths[DIASTOLE]:
            loudness = state_loudness(levels[rows[0] : rows[4]], starts, lengths)
            outline = None if spoilt else systolic_outline(levels[rows[0] : rows[3]])
    return MeasuredBeat(
        Beat((s1, systole), (s2, diastole), end, quality, spoilt, murmur),
        bounds,
        Murmurs(systolic, diastolic, loud),
        Clarity(heart, clean, mean[outputs.POOR]),
        cause,
        beat_features(levels, rows) if with_features and not spoilt else None,
        signs,
        covered,
        outline,
        loudness,
    )
