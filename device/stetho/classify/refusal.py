"""Whether a recording has enough good beats to be judged."""

from stetho.classify.evidence import Evidence
from stetho.classify.gate import MAX_CLIPPED
from stetho.result import Reason

MIN_BEATS = 3  # good ones, in a row
MIN_SECONDS = 2.5  # of good beats


def refusal(
    evidence: Evidence, heart: float, least_heart: float, seconds: float, clipped_share: float
) -> Reason | None:
    """Why these beats are too few to judge, if they are. `heart` is their mean heart logit."""
    enough = evidence.longest_run >= MIN_BEATS and evidence.good_seconds >= MIN_SECONDS
    if enough and heart >= least_heart:
        return None
    if seconds < MIN_SECONDS:
        return "too_short"
    if clipped_share > MAX_CLIPPED:
        return "clipping"
    if evidence.heard_seconds < MIN_SECONDS / 2 or 0 < heart < least_heart:
        return "no_heart_sound"
    for reason, _ in evidence.spoilt.most_common():
        if reason not in ("no_heart_sound", "too_short"):
            return reason
    return "too_short" if evidence.longest_run == evidence.good_beats else "no_heart_sound"
