"""Whether a result is settled enough to stop listening early."""

from stetho.classify.model import Model, log_odds
from stetho.pipeline import Pipeline
from stetho.result import Result

MIN_GOOD_S = 5.0
MIN_GOOD_BEATS = 5
# A score is clear when this many logits from the threshold after MIN_GOOD_S. Less will do later,
# as the error of a mean shrinks.
CLEAR_MARGIN = 1.6
# Sound of lower quality counts for less towards no finding: a murmur may show once it clears up.
FULL_QUALITY = 0.6


def has_heard_enough(pipeline: Pipeline) -> bool:
    """Before this no result is settled, so none need be worked out."""
    evidence = pipeline.evidence
    return evidence.good_seconds >= MIN_GOOD_S and evidence.good_beats >= MIN_GOOD_BEATS


def is_settled(result: Result, pipeline: Pipeline, model: Model) -> bool:
    """Whether more sound is unlikely to change `result`, which `pipeline` has just given."""
    if result.verdict == "retry" or result.murmur_score is None:
        return False
    seconds = pipeline.evidence.good_seconds
    if result.verdict == "no_finding":
        seconds *= min((result.quality or 0) / FULL_QUALITY, 1)
        if seconds < MIN_GOOD_S:
            return False
    distance = abs(log_odds(result.murmur_score) - log_odds(model.thresholds.refer))
    return distance * seconds >= CLEAR_MARGIN * MIN_GOOD_S


def share_gathered(pipeline: Pipeline) -> float:
    """How much of the least that can settle a result has been heard, 0 to 1."""
    return min(pipeline.evidence.good_seconds / MIN_GOOD_S, 1)
