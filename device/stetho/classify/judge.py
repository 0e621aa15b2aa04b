"""Turns one recording's evidence into its result."""

from dataclasses import replace

from stetho.classify.evidence import Evidence
from stetho.classify.findings import Summary, murmur_score, with_findings
from stetho.classify.format_1 import judge_format_1
from stetho.classify.model import Model, probability
from stetho.classify.refusal import refusal
from stetho.result import Result

# The good beats' mean heart logit. Random thumps reach the lower two, and so do hearts on a strange
# stethoscope or under a loud murmur, so those are enough only for sound that keeps time.
CERTAIN_HEART = 3.9
LIKELY_HEART = 2.0
HEART_UNDER_MURMUR = 1.0
HEART_IN_POOR_SOUND = 3.0  # a whirring clock keeps time too, and sounds like a loud murmur
STEADY_VARIATION = 0.17
OUT_OF_STEP_BEATS = 9  # with no more than one steady pair of intervals in so many beats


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
        if summary and probability(-model.logit("poor", summary)) < model.thresholds.quality:
            least_heart = HEART_IN_POOR_SOUND
    reason = refusal(evidence, summary.get("heart", 0), least_heart, seconds, clipped_share)
    if not reason:
        judged = with_findings(result, summary, evidence, model)
        if judged.verdict == "refer" or not _is_out_of_step(evidence):
            return judged
        reason = evidence.likeliest_noise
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


def _scored(result: Result, summary: Summary, evidence: Evidence, model: Model) -> Result:
    """With the scores that even a recording too poor to judge gets."""
    murmur = murmur_score(summary, model)
    abnormal = model.abnormal_logit(summary, evidence.average_beat())
    result = replace(result, murmur_score=murmur, abnormal_score=round(probability(abnormal), 4))
    if murmur < model.thresholds.refer:
        return result
    return replace(result, grade="loud" if model.logit("loud", summary) > 0 else "soft")
