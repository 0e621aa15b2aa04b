"""Whether there is a heart, whether it is certain, and whether it has gone."""

from collections.abc import Sequence

from stetho.classify import outputs
from stetho.classify.gate import MAX_CLIPPED, MAX_FLAT
from stetho.dsp.faults import CLIPPED, FLAT
from stetho.dsp.formats import FRAME_RATE, HOP
from stetho.result import Beat, Reason, Result
from stetho.tracker import BeatTracker

WARM_UP_S = 2.5  # the network needs this much sound before it can say that there is no heart
FAINT_SHARE = 0.2  # of a block's frames: with a heart in fewer, there is none
START_BEATS = 2  # clear ones in a row
START_QUALITY = 0.6
REPEATING_S = 6.0  # gone back over, for a murmur that has no clear beats
GONE_FRAMES = 75  # with no heart in nine tenths of them
# Speech can pass for a few fair beats, but not for several excellent ones, nor for most of them.
EXCELLENT_QUALITY = 0.9
CERTAIN_EXCELLENT_BEATS = 3
CERTAIN_GOOD_BEATS = 5
CERTAIN_GOOD_SHARE = 0.5
# Rain, fire and clocks stay under this mean quality. It is asked of beats that gave no verdict, and
# of fewer than BRIEF_BEATS.
FAIR_QUALITY = 0.8
BRIEF_BEATS = 8
POOR_RECORDING = 0.3  # the quality of the whole, under which so few beats prove nothing


def may_hear_heart(tracker: BeatTracker, frames: int) -> bool:
    """Whether the latest frames are worth searching for beats."""
    logits = tracker.recent(frames)[0]
    return bool((logits[:, outputs.HEART] > 0).mean() >= FAINT_SHARE)


def opening_s(latest: Sequence[Beat], tracker: BeatTracker) -> float | None:
    """When a recording should begin, in the tracker's time, if there is enough to begin one."""
    run = latest[-START_BEATS:]
    clear = all(not beat.spoilt and beat.quality >= START_QUALITY for beat in run)
    if clear and len(run) == START_BEATS:
        return run[0].s1[0]
    repetition = tracker.find_repetition()
    return max(tracker.seconds - REPEATING_S, 0) if repetition and repetition.is_murmur else None


def is_certain(result: Result) -> bool:
    """Whether a recording is of a heart. If not, it gives no verdict and its sound is not kept."""
    if "unclear_beats" in result.referred_for:
        return True
    if result.reason == "no_heart_sound":
        return False
    good = [beat for beat in result.beats if not beat.spoilt]
    if sum(beat.quality >= EXCELLENT_QUALITY for beat in good) >= CERTAIN_EXCELLENT_BEATS:
        return True
    fair = sum(beat.quality for beat in good) >= FAIR_QUALITY * len(good)
    brief, poor = len(good) < BRIEF_BEATS, (result.quality or 0) < POOR_RECORDING
    if (brief and (poor or not fair)) or (result.verdict == "retry" and not fair):
        return False
    return len(good) >= max(CERTAIN_GOOD_BEATS, CERTAIN_GOOD_SHARE * len(result.beats))


def has_gone(tracker: BeatTracker, frames: int) -> bool:
    """Whether a stretch with no heart has ended within the latest frames."""
    logits = tracker.recent(GONE_FRAMES + frames)[0]
    absent = (logits[:, outputs.HEART] < 0).cumsum()
    return bool((absent[GONE_FRAMES:] - absent[:-GONE_FRAMES] > 0.9 * GONE_FRAMES).any())


def room_fault(tracker: BeatTracker) -> Reason | None:
    """What would hide a heart, if there were one. An ordinary room is no fault."""
    logits, faults = tracker.recent(2 * FRAME_RATE)
    if faults[:, CLIPPED].mean() > MAX_CLIPPED * HOP:
        return "clipping"
    if faults[:, FLAT].mean() > MAX_FLAT:  # the network takes a dead microphone for hum
        return "dropout"
    cause = outputs.CAUSE_NAMES[int(logits[:, outputs.CAUSES].mean(axis=0).argmax())]
    return cause if cause == "hum" else None
