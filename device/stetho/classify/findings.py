"""The signs in a recording that has enough good beats, and whether one could be hidden."""

from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

from stetho.classify import outline
from stetho.classify.evidence import Evidence
from stetho.classify.model import Model, log_odds, probability
from stetho.classify.rhythm import MIN_PAIRS, Rhythm, is_persistently_irregular
from stetho.result import Result, Sign, Timing

Summary = Mapping[str, float]

# Talk can sound like a murmur or a snap. Past this mean `covered` logit, a sign's score loses so
# many logits for each one more. If that takes it under its threshold, the site is heard again.
QUIET, NOISE_MARGIN = -2.0, 2.0
# A snap is a fine detail. Where the mean heart logit is under this, normal hearts score higher for
# one and stenosed valves do not, so its score falls in the same way.
SURE_HEART = 4.5
# Diastolic murmurs are so rare that most which pass the threshold are false. Their score is
# therefore steep below it, but rises only slowly beyond it.
DIASTOLIC_RISE = 1 / 8
FADING = 4.0  # log2 energy, or 12 dB, from early systole to late
CLEAR_TIMING = 0.3  # logits by which a timing must lead


def murmur_score(summary: Summary, model: Model) -> float:
    return round(probability(murmur_logit(less_noise(summary), model)), 4)


def with_findings(result: Result, summary: Summary, evidence: Evidence, model: Model) -> Result:
    """`result` has its scores already."""
    result = _with_pulse(result, evidence.rhythm, model)
    quality = round(probability(-model.logit("poor", summary)), 4)
    abnormal = (result.abnormal_score or 0) >= model.thresholds.abnormal
    result = replace(result, quality=quality, abnormal=abnormal)

    certain = _signs(less_noise(summary), model)
    doubtful = _signs(summary, model) - certain
    if quality < model.thresholds.quality or doubt_logit(summary, model) > 0:
        doubtful.add("murmur")
    if is_persistently_irregular([result]):
        certain.add("irregular_pulse")

    if "murmur" in certain:
        timing = _timing(summary, model)
        grade = None if timing == "diastolic" else result.grade  # it is read from systole
        result = replace(result, murmur="present", timing=timing, grade=grade)
    else:
        result = replace(result, murmur="unknown" if "murmur" in doubtful else "absent")
    if certain:
        signs = tuple(sign for sign in get_args(Sign) if sign in certain)
        # A bundle that is fitted to a stethoscope answers its own labels' question.
        abnormal = abnormal or model.beats is None
        return replace(result, verdict="refer", referred_for=signs, abnormal=abnormal)
    if doubtful:
        return replace(result, murmur="unknown", reason=evidence.likeliest_noise)
    return replace(result, verdict="no_finding")


def doubt_logit(summary: Summary, model: Model) -> float:
    """Above 0, there is a hint of a murmur, and noise enough to hide the rest of it."""
    evidence = {
        "murmur": murmur_logit(summary, model),
        "poor": model.logit("poor", summary),
        "covered": summary["covered"],
    }
    return model.logit("doubt", evidence)


def murmur_logit(summary: Summary, model: Model) -> float:
    """With nothing taken off for noise."""
    return max(model.logit("systolic", summary), _diastolic_logit(summary, model))


def _diastolic_logit(summary: Summary, model: Model) -> float:
    logit, threshold = model.logit("diastolic", summary), log_odds(model.thresholds.refer)
    return min(logit, threshold + DIASTOLIC_RISE * (logit - threshold))


def less_noise(summary: Summary) -> Summary:
    """A systolic murmur that is alike in every beat is the heart's own, however noisy it seems."""
    margin = NOISE_MARGIN * max(summary["covered"] - QUIET, 0)
    strangeness = NOISE_MARGIN * max(SURE_HEART - summary["heart"], 0)
    return {
        **summary,
        "systolic": summary["systolic"] - (0 if summary["alike"] else margin),
        "diastolic": summary["diastolic"] - margin,
        "snap": summary["snap"] - max(margin, strangeness),
    }


def _signs(summary: Summary, model: Model) -> set[Sign]:
    found: set[Sign] = set()
    if round(probability(murmur_logit(summary, model)), 4) >= model.thresholds.refer:
        found.add("murmur")
    if probability(summary["snap"]) >= model.thresholds.valve:
        found.add("valve_sounds")
    return found


def _with_pulse(result: Result, rhythm: Rhythm, model: Model) -> Result:
    result = replace(result, heart_rate_bpm=rhythm.rate_bpm())
    if (variation := rhythm.variation()) is None:
        return result
    irregularity = round(variation / model.thresholds.irregular, 3)
    result = replace(result, irregularity=irregularity, interval_pairs=rhythm.pairs)
    return replace(result, irregular=irregularity >= 1) if rhythm.pairs >= MIN_PAIRS else result


def _timing(summary: Summary, model: Model) -> Timing | None:
    """None for a systolic murmur whose shape is unclear."""
    if _diastolic_logit(summary, model) > model.logit("systolic", summary):
        return "diastolic"
    if outline.NAMES[0] not in summary:
        return None
    throughout = max(summary["mid_systolic"], summary["holosystolic"])
    part: Timing = max(("early_systolic", "late_systolic"), key=summary.__getitem__)
    if summary[part] - throughout >= CLEAR_TIMING:
        return part
    if summary[part] - throughout > -CLEAR_TIMING:
        fades = summary["outline_2"] - summary["outline_5"] >= FADING
        return part if fades and part == "early_systolic" else None
    # The network goes by loudness to tell these two apart, so the murmur's outline decides.
    plateau = model.logit("plateau", summary)
    if abs(plateau) < CLEAR_TIMING:
        return None
    return "holosystolic" if plateau > 0 else "mid_systolic"
