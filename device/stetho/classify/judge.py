"""Turns one recording's evidence into its result."""

from collections.abc import Mapping
from dataclasses import replace

from stetho.classify import outline
from stetho.classify.evidence import Evidence
from stetho.classify.format_1 import judge_format_1
from stetho.classify.model import Model, probability
from stetho.classify.refusal import refusal
from stetho.classify.rhythm import MIN_PAIRS, is_persistently_irregular
from stetho.result import Result, Sign, Timing

# The good beats' mean heart logit. Random thumps reach the lower two, and so do hearts on a strange
# stethoscope or under a loud murmur, so those are enough only for sound that keeps time.
CERTAIN_HEART = 3.9
LIKELY_HEART = 2.0
HEART_UNDER_MURMUR = 1.0
STEADY_VARIATION = 0.17
OUT_OF_STEP_BEATS = 9  # with no more than one steady pair of intervals in so many beats
# Talk can sound like a murmur or a snap. Past this mean `covered` logit, a sign must clear its
# threshold by so many logits for each one more, and otherwise the site is listened to again.
QUIET, NOISE_MARGIN = -1.7, 2.0
FADING = 4.0  # log2 energy, or 12 dB, from early systole to late
CLEAR_TIMING = 0.3  # logits by which a timing must lead


def judge(evidence: Evidence, model: Model, seconds: float, clipped_share: float) -> Result:
    if model.format_version == 1:
        return judge_format_1(evidence, model, seconds, clipped_share)
    result = Result(duration_s=round(seconds, 3), model=model.name, verdict="retry")
    summary = evidence.summary(model.beats) if evidence.good_beats else {}
    if summary:
        result = _scored(result, summary, evidence, model)
    repeating = evidence.repetition
    least_heart = CERTAIN_HEART
    if repeating or _is_steady(evidence):
        least_heart = HEART_UNDER_MURMUR if result.grade == "loud" else LIKELY_HEART
    reason = refusal(evidence, summary.get("heart", 0), least_heart, seconds, clipped_share)
    if not reason:
        judged = _judged(result, summary, evidence, model)
        if judged.verdict == "refer" or not _is_out_of_step(evidence):
            return judged
        reason = evidence.causes.most_common(1)[0][0]
    result = replace(result, grade=None, quality=0.0 if summary else None)
    if repeating and repeating.is_murmur and reason not in ("clipping", "dropout"):
        return replace(
            result,
            verdict="refer",
            referred_for=("unclear_beats",),
            heart_rate_bpm=repeating.bpm,
        )
    return replace(result, reason=reason)


def _is_steady(evidence: Evidence) -> bool:
    """Whether most of the beats follow one another in step."""
    rhythm = evidence.rhythm
    in_step = rhythm.steady_pairs >= max(2, 0.6 * (evidence.good_beats - 2))
    return in_step and (rhythm.variation() or 0) < STEADY_VARIATION


def _is_out_of_step(evidence: Evidence) -> bool:
    """Whether the beats' sounds are found in other places from one to the next. Systole may then
    be mistaken for diastole, so its silence proves nothing."""
    beats = evidence.good_beats
    return beats >= OUT_OF_STEP_BEATS and evidence.rhythm.steady_pairs <= beats // OUT_OF_STEP_BEATS


def _doubt_evidence(summary: Mapping[str, float], model: Model) -> dict[str, float]:
    return {
        "murmur": max(model.logit("systolic", summary), model.logit("diastolic", summary)),
        "poor": model.logit("poor", summary),
        "covered": summary["covered"],
    }


def _murmur_score(summary: Mapping[str, float], model: Model) -> float:
    return round(probability(_doubt_evidence(summary, model)["murmur"]), 4)


def _scored(
    result: Result, summary: Mapping[str, float], evidence: Evidence, model: Model
) -> Result:
    """With the scores that even a recording too poor to judge gets."""
    murmur = _murmur_score(summary, model)
    abnormal = model.abnormal_logit(summary, evidence.average_beat())
    result = replace(result, murmur_score=murmur, abnormal_score=round(probability(abnormal), 4))
    if murmur < model.thresholds.refer:
        return result
    return replace(result, grade="loud" if model.logit("loud", summary) > 0 else "soft")


def _judged(
    result: Result, summary: Mapping[str, float], evidence: Evidence, model: Model
) -> Result:
    rhythm, thresholds = evidence.rhythm, model.thresholds
    quality = round(probability(-model.logit("poor", summary)), 4)
    result = replace(
        result,
        abnormal=(result.abnormal_score or 0) >= thresholds.abnormal,
        heart_rate_bpm=rhythm.rate_bpm(),
        quality=quality,
    )
    if (variation := rhythm.variation()) is not None:
        irregularity = round(variation / thresholds.irregular, 3)
        result = replace(result, irregularity=irregularity, interval_pairs=rhythm.pairs)
        if rhythm.pairs >= MIN_PAIRS:
            result = replace(result, irregular=irregularity >= 1)

    signs: list[Sign] = []
    # A soft murmur could hide in poor sound, and in noise that has a hint of one.
    doubt = (
        quality < thresholds.quality or model.logit("doubt", _doubt_evidence(summary, model)) > 0
    )
    margin = NOISE_MARGIN * max(summary["covered"] - QUIET, 0)
    wary = {**summary, **{key: summary[key] - margin for key in ("systolic", "diastolic", "snap")}}
    if result.grade and _murmur_score(wary, model) < thresholds.refer:
        result, doubt = replace(result, grade=None), True
    if result.grade:
        signs.append("murmur")
        result = replace(result, murmur="present", timing=_timing(summary, model))
    elif not doubt:
        result = replace(result, murmur="absent")
    if is_persistently_irregular([result]):
        signs.append("irregular_pulse")
    if probability(wary["snap"]) >= thresholds.valve:
        signs.append("valve_sounds")
    if signs:
        return replace(result, verdict="refer", referred_for=tuple(signs))
    if doubt or probability(summary["snap"]) >= thresholds.valve:
        return replace(result, murmur="unknown", reason=evidence.causes.most_common(1)[0][0])
    return replace(result, verdict="no_finding")


def _timing(summary: Mapping[str, float], model: Model) -> Timing | None:
    """None for a systolic murmur whose shape is unclear."""
    if model.logit("diastolic", summary) > model.logit("systolic", summary):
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
