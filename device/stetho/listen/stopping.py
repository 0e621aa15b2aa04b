"""Whether a result is settled enough to stop listening early."""

import math

from stetho.classify.findings import Summary, doubt_logit, less_noise, murmur_logit
from stetho.classify.model import Model, log_odds
from stetho.pipeline import Pipeline
from stetho.result import Result

MIN_GOOD_S = 5.0
MIN_GOOD_BEATS = 5
# A score is clear when this many logits from the threshold after MIN_GOOD_S. Less will do later,
# as the error of a mean shrinks.
CLEAR_MARGIN = 2.0
REFER_MARGIN = 4.5  # a few noisy beats often sound like a murmur, and a referral cannot be undone
# Sound of lower quality counts for less towards no finding: a murmur may show once it clears up.
FULL_QUALITY = 0.5
HINT = 1.0  # logits under the threshold
DOUBT_SLACK = 1.5  # logits: a doubt need not be cleared by as much as a murmur
SUSPECT_PULSE = 0.8  # of the limit for a regular one
LEAST_PAIRS = 4  # to take a pulse for regular, if they come within PULSE_WAIT_S of good beats
PULSE_WAIT_S = 9.0
ENOUGH_PAIRS = 30  # of intervals, for the exam to pool with the other sites'


def has_heard_enough(pipeline: Pipeline) -> bool:
    """Before this no result is settled, so none need be worked out."""
    evidence = pipeline.evidence
    return evidence.good_seconds >= MIN_GOOD_S and evidence.good_beats >= MIN_GOOD_BEATS


def is_settled(result: Result, pipeline: Pipeline, model: Model) -> bool:
    """Whether more sound is unlikely to change `result`, which `pipeline` has just given."""
    if result.verdict == "retry":
        return False
    if {"irregular_pulse", "unclear_beats"} & set(result.referred_for):
        return True  # each takes many beats to show
    seconds = pipeline.evidence.good_seconds
    summary = pipeline.evidence.summary(model.beats)
    first_format = model.format_version == 1  # it knows only murmurs
    valve = log_odds(model.thresholds.valve)
    if result.verdict == "refer":
        murmur = log_odds(result.murmur_score or 0) - log_odds(model.thresholds.refer)
        snap = -math.inf if first_format else less_noise(summary)["snap"] - valve
        return max(murmur, snap) * seconds >= REFER_MARGIN * MIN_GOOD_S
    if not first_format and result.interval_pairs < LEAST_PAIRS and seconds < PULSE_WAIT_S:
        return False
    seconds *= min((result.quality or 0) / FULL_QUALITY, 1)
    if seconds < MIN_GOOD_S or _pulse_is_suspect(result):
        return False
    margin = min(_murmur_margin(result, summary, model), valve - summary.get("snap", -math.inf))
    return margin * seconds >= CLEAR_MARGIN * MIN_GOOD_S


def hints_at_sign(result: Result, pipeline: Pipeline, model: Model) -> bool:
    """Whether a result with no finding came close to a referral."""
    irregular = (result.irregularity or 0) >= 1 and result.interval_pairs >= LEAST_PAIRS
    summary = pipeline.evidence.summary(model.beats) if pipeline.evidence.good_beats else {}
    return irregular or _murmur_margin(result, summary, model) < HINT


def _murmur_margin(result: Result, summary: Summary, model: Model) -> float:
    """Logits by which a result with no finding is short of a murmur, or of a doubt about one."""
    threshold = log_odds(model.thresholds.refer)
    if model.format_version == 1 or not summary:
        return threshold - log_odds(result.murmur_score or 0)
    return min(threshold - murmur_logit(summary, model), DOUBT_SLACK - doubt_logit(summary, model))


def _pulse_is_suspect(result: Result) -> bool:
    """An irregular pulse takes many more beats to confirm than a murmur does."""
    return (result.irregularity or 0) >= SUSPECT_PULSE and result.interval_pairs < ENOUGH_PAIRS


def share_gathered(pipeline: Pipeline) -> float:
    """How much of the least that can settle a result has been heard, 0 to 1."""
    return min(pipeline.evidence.good_seconds / MIN_GOOD_S, 1)
