"""How a bundle of format 1 judges a recording. It is fixed, so that they keep their results."""

from dataclasses import replace

from stetho.classify import outputs
from stetho.classify.evidence import Evidence
from stetho.classify.model import Model, probability
from stetho.classify.refusal import refusal
from stetho.classify.rhythm import MIN_INTERVALS, MIN_PAIRS, Rhythm
from stetho.result import Result, Timing

_LEAST_HEART = 2.0  # the good beats' mean logit
_JUMP = 0.25  # natural log of the ratio of neighbouring intervals
_MIN_JUMP_SHARE = 0.25


def judge_format_1(
    evidence: Evidence, model: Model, seconds: float, clipped_share: float
) -> Result:
    summary = evidence.summary(model.beats) if evidence.good_beats else {}
    reason = refusal(evidence, summary.get("heart", 0), _LEAST_HEART, seconds, clipped_share)
    result = Result(duration_s=round(seconds, 3), model=model.name, verdict="retry", reason=reason)
    if not summary:
        return result

    systolic, diastolic = model.logit("systolic", summary), model.logit("diastolic", summary)
    murmur = round(probability(max(systolic, diastolic)), 4)
    abnormal = round(probability(model.abnormal_logit(summary, evidence.average_beat())), 4)
    poor = model.logit("poor", summary)
    quality = round(probability(-poor), 4)
    result = replace(result, murmur_score=murmur, abnormal_score=abnormal)
    if reason:
        return replace(result, quality=0.0)

    result = replace(
        result,
        abnormal=abnormal >= model.thresholds.abnormal,
        heart_rate_bpm=_rate_bpm(evidence.rhythm),
        quality=quality,
    )
    if murmur >= model.thresholds.refer:
        timing: Timing = max(outputs.TIMING_NAMES, key=summary.__getitem__)
        return replace(
            result,
            verdict="refer",
            murmur="present",
            grade="loud" if model.logit("loud", summary) > 0 else "soft",
            timing="diastolic" if diastolic > systolic else timing,
            irregular=_irregular(evidence.rhythm),
        )
    # A soft murmur could hide in poor sound, and in fair sound that has a hint of one.
    doubt = model.logit("doubt", {"murmur": max(systolic, diastolic), "poor": poor})
    if quality < model.thresholds.quality or doubt > 0:
        return replace(result, reason=evidence.causes.most_common(1)[0][0])
    return replace(
        result, verdict="no_finding", murmur="absent", irregular=_irregular(evidence.rhythm)
    )


def _rate_bpm(rhythm: Rhythm) -> float | None:
    intervals = rhythm.intervals
    if len(intervals) < MIN_INTERVALS:
        return None
    middle = sorted(intervals)[(len(intervals) - 1) // 2]
    usual = [interval for interval in intervals if 0.6 < interval / middle < 1.67]
    return round(60 * len(usual) / sum(usual), 1)


def _irregular(rhythm: Rhythm) -> bool | None:
    if len(rhythm.changes) < MIN_PAIRS:
        return None
    jumps = sum(change > _JUMP for change in rhythm.changes)
    return jumps >= max(3, _MIN_JUMP_SHARE * len(rhythm.changes))
