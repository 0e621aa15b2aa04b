"""Turns one recording's evidence into its result."""

from dataclasses import replace

from stetho.classify import outputs
from stetho.classify.evidence import Evidence
from stetho.classify.gate import MAX_CLIPPED
from stetho.classify.model import Model, probability
from stetho.result import Reason, Result, Timing

MIN_BEATS = 3  # good ones, in a row
MIN_SECONDS = 2.5  # of good beats
MIN_HEART = 2.0  # their mean logit


def refusal(
    evidence: Evidence, heart: float, seconds: float, clipped_share: float
) -> Reason | None:
    """Why these beats are too few to judge, if they are. `heart` is their mean heart logit."""
    enough = evidence.longest_run >= MIN_BEATS and evidence.good_seconds >= MIN_SECONDS
    if enough and heart >= MIN_HEART:
        return None
    if seconds < MIN_SECONDS:
        return "too_short"
    if clipped_share > MAX_CLIPPED:
        return "clipping"
    if evidence.heard_seconds < MIN_SECONDS / 2 or 0 < heart < MIN_HEART:
        return "no_heart_sound"
    for reason, _ in evidence.spoilt.most_common():
        if reason not in ("no_heart_sound", "too_short"):
            return reason
    return "too_short" if evidence.longest_run == evidence.good_beats else "no_heart_sound"


def judge(evidence: Evidence, model: Model, seconds: float, clipped_share: float) -> Result:
    summary = evidence.summary(model.beats) if evidence.good_beats else {}
    reason = refusal(evidence, summary.get("heart", 0), seconds, clipped_share)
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
        heart_rate_bpm=evidence.rhythm.rate_bpm(),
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
            irregular=evidence.rhythm.irregular(),
        )
    # A soft murmur could hide in poor sound, and in fair sound that has a hint of one.
    doubt = model.logit("doubt", {"murmur": max(systolic, diastolic), "poor": poor})
    if quality < model.thresholds.quality or doubt > 0:
        return replace(result, reason=evidence.causes.most_common(1)[0][0])
    return replace(
        result, verdict="no_finding", murmur="absent", irregular=evidence.rhythm.irregular()
    )
