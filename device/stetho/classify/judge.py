"""Writes a recording's result: the decision, and a description of what was heard."""

from collections import defaultdict
from dataclasses import replace

from stetho.classify import decision
from stetho.classify.evidence import Evidence, Summary
from stetho.classify.gate import MeasuredBeat
from stetho.classify.limits import LIMITS
from stetho.classify.model import Model
from stetho.classify.scores import probability
from stetho.pulse_limits import ANY_AGE, PulseLimits
from stetho.result import Beat, Grade, Result, Timing


def judge(evidence: Evidence, model: Model, pulse: PulseLimits = ANY_AGE) -> Result:
    summary = evidence.summary(model.beats)
    decided = decision.decide(evidence, summary, model, pulse)
    checks, rhythm = decided.checks, evidence.rhythm
    result = Result(
        duration_s=round(evidence.seconds, 3),
        model=model.name,
        verdict=decided.verdict,
        reason=decided.reason,
        referred_for=decided.signs,
        age_group=pulse.age_group,
        decided_by=decided.decided_by,
        checks=tuple(checks.values()),
    )
    if not evidence.good_beats:
        return result
    # Even a recording that cannot be judged is scored.
    abnormal = round(probability(model.abnormal_logit(summary, evidence.average_beat())), 4)
    result = replace(
        result, murmur_score=decided.murmur_score, abnormal_score=abnormal, quality=0.0
    )
    if not result.is_heart:
        return result
    irregularity = decided.irregularity
    noted = irregularity is not None and rhythm.pairs >= LIMITS.noted_pairs
    believable = (checks["believable_rate"].value or 0) >= LIMITS.shown_rate_score
    result = replace(
        result,
        # A bundle that is fitted to a stethoscope answers its own labels' question.
        abnormal=abnormal >= model.thresholds.abnormal or (bool(decided.signs) and not model.beats),
        quality=checks["quality"].value,
        heart_rate_bpm=rhythm.rate_bpm() if believable else None,
        irregularity=irregularity,
        interval_pairs=rhythm.pairs,
        irregular=(irregularity or 0) >= 1 if noted else None,
    )
    if "murmur" in decided.signs:
        timing = _timing(summary, model)
        loud = model.logit("loud", summary) > 0  # it is read from systole
        grade: Grade | None = None if timing == "diastolic" else "loud" if loud else "soft"
        return replace(result, murmur="present", timing=timing, grade=grade)
    murmur_checks = ("noise_gate", "clean_seconds", "quality", "hidden_murmur")
    ruled_out = decided.verdict != "retry" and all(checks[name].passed for name in murmur_checks)
    return replace(result, murmur="absent") if ruled_out else result


def marked(measured: MeasuredBeat, model: Model) -> Beat:
    """The beat, with its own scores, and marks on the stretches that alone reach a threshold."""
    beat = measured.beat
    if beat.spoilt:
        return beat
    figures = defaultdict(float, measured.signs._asdict(), heart=measured.clarity.heart)
    systolic, diastolic = (round(probability(x), 4) for x in decision.phase_logits(figures, model))
    phases = ((systolic, beat.s1[1], beat.s2[0]), (diastolic, beat.s2[1], beat.end))
    edges = [edge for score, *span in phases if score >= model.thresholds.refer for edge in span]
    snap = probability(model.logit("snap", figures)) >= model.thresholds.valve
    return Beat(
        *(beat.s1, beat.s2, beat.end, beat.quality, None),
        murmur=(edges[0], edges[-1]) if edges else None,
        snap=beat.s2 if snap else None,
        systolic_score=systolic,
        diastolic_score=diastolic,
    )


def _timing(summary: Summary, model: Model) -> Timing | None:
    """None for a systolic murmur whose shape is unclear."""
    systolic, diastolic = decision.phase_logits(summary, model)
    if diastolic > systolic:
        return "diastolic"
    part: Timing = max(("early_systolic", "late_systolic"), key=summary.__getitem__)
    lead = summary[part] - max(summary["mid_systolic"], summary["holosystolic"])
    if lead > -LIMITS.timing_lead_logit:
        return part if lead >= LIMITS.timing_lead_logit else None
    # The network goes by loudness to tell these two apart, so the murmur's outline decides.
    plateau = model.logit("plateau", summary)
    if abs(plateau) < LIMITS.timing_lead_logit:
        return None
    return "holosystolic" if plateau > 0 else "mid_systolic"
