"""Combines the chest sites of one patient."""

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from stetho.classify.model import Model, log_odds, probability
from stetho.result import ExamResult, Murmur, Reason, Result, Sign, Verdict


def exam_evidence(results: Sequence[Result]) -> dict[str, float] | None:
    """Sites that could be judged speak for the patient; the others only when none could."""
    judged = [result for result in results if result.heart_rate_bpm] or results
    logits = [log_odds(r.murmur_score) for r in judged if r.murmur_score is not None]
    return {"highest": max(logits)} if logits else None


def exam_quality(results: Sequence[Result]) -> float:
    return sum(result.quality or 0 for result in results) / max(len(results), 1)


def combine(results: Sequence[Result], model: Model, exam: str | None = None) -> ExamResult:
    """A murmur at any site refers. No finding needs half of the sites, and good sound overall."""
    evidence = exam_evidence(results)
    score = round(probability(model.logit("exam", evidence)), 4) if evidence else None
    verdicts = Counter(result.verdict for result in results)
    fair = exam_quality(results) >= model.thresholds.exam_quality
    verdict: Verdict
    murmur: Murmur
    reason: Reason | None = None
    if "refer" in verdicts:
        murmurs = {result.murmur for result in results}
        verdict, murmur = "refer", "present" if "present" in murmurs else "unknown"
    elif verdicts["no_finding"] >= max(verdicts["retry"], 1) and (fair or not verdicts["retry"]):
        verdict, murmur = "no_finding", "absent"
    else:
        verdict, murmur = "retry", "unknown"
        reasons = Counter(result.reason for result in results if result.reason)
        reason = reasons.most_common(1)[0][0] if reasons else "too_short"
    return ExamResult(
        exam=exam,
        verdict=verdict,
        reason=reason,
        murmur=murmur,
        murmur_score=score,
        recordings=tuple(results),
        referred_for=tuple(s for s in get_args(Sign) if any(s in r.referred_for for r in results)),
    )
