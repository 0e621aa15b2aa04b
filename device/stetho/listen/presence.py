"""Whether there is a heart, and whether it has gone."""

from collections.abc import Sequence

import numpy as np

from stetho.classify import outputs
from stetho.classify.limits import LIMITS
from stetho.dsp.faults import CLIPPED, FLAT
from stetho.dsp.formats import FRAME_RATE, HOP
from stetho.result import Beat, Reason
from stetho.tracker import BeatTracker

WARM_UP_S = 2.5  # the network needs this much sound before it can say that there is no heart
FAINT_SHARE = 0.2  # of a block's frames: with a heart in fewer, there is none
# A logit. Bursts of noise sound a little like a murmur with no S1 or S2, but seldom reach this.
CLEAR_HEART = 3.5
START_BEATS = 2  # clear ones in a row
START_QUALITY = 0.6
GONE_FRAMES = 75
GONE_SHARE = 0.9  # of those frames, with no heart


def may_hear_heart(tracker: BeatTracker, frames: int, least_logit: float = 0.0) -> bool:
    """Whether there may be a heart in the latest frames, however poor the sound."""
    heart = tracker.recent(frames)[0][:, outputs.HEART].tolist()
    return bool(heart) and sum(logit > least_logit for logit in heart) / len(heart) >= FAINT_SHARE


def may_find_beats(tracker: BeatTracker, frames: int) -> bool:
    """Whether they are worth the cost of searching for beats."""
    return may_hear_heart(tracker, frames, CLEAR_HEART)


def opening_s(latest: Sequence[Beat]) -> float | None:
    """When a recording should begin, in the tracker's time, if there is enough to begin one."""
    run = latest[-START_BEATS:]
    clear = all(not beat.spoilt and beat.quality >= START_QUALITY for beat in run)
    return run[0].s1[0] if clear and len(run) == START_BEATS else None


def has_gone(tracker: BeatTracker, frames: int) -> bool:
    """Whether a stretch with no heart has ended within the latest frames."""
    logits = tracker.recent(GONE_FRAMES + frames)[0]
    heartless = logits[:, outputs.HEART] < 0
    if np.count_nonzero(heartless) <= GONE_SHARE * GONE_FRAMES:
        return False
    absent = heartless.cumsum()
    return bool((absent[GONE_FRAMES:] - absent[:-GONE_FRAMES] > GONE_SHARE * GONE_FRAMES).any())


def room_fault(tracker: BeatTracker) -> Reason | None:
    """What would hide a heart, if there were one. An ordinary room is no fault."""
    logits, faults = tracker.recent(2 * FRAME_RATE)
    means = (np.add.reduce(faults) / len(faults)).tolist()  # `mean` costs several times as much
    if means[CLIPPED] > LIMITS.most_clipped_share * HOP:
        return "clipping"
    if means[FLAT] > LIMITS.most_flat_share:
        return "dropout"  # the network takes a dead microphone for hum
    causes = np.add.reduce(logits[:, outputs.CAUSES]) / len(logits)
    cause = outputs.CAUSE_NAMES[int(causes.argmax())]
    return cause if cause == "hum" else None
