"""The one decision, for files, early stops, lifts and reports.

"No murmur heard" is earned by passing every check of three questions, in this order:

1. Is it a heart? If not, nothing else is believed: retry.
2. Is a sign over its threshold? If so: refer.
3. Is there enough to clear? If not: retry, for the reason that the failed check gives.

Each check compares one fitted score, or one plain measurement, with one limit.
"""

import operator
from collections.abc import Callable
from typing import NamedTuple, get_args

from stetho.classify.evidence import Evidence, Summary
from stetho.classify.limits import LIMITS
from stetho.classify.model import Model
from stetho.classify.rhythm import irregular_from
from stetho.classify.scores import probability
from stetho.pulse_limits import PulseLimits
from stetho.result import Check, CheckName, Reason, Sign, Verdict

_UNPAIRED = 2  # the first intervals of a run, which have no pair before them


class Decision(NamedTuple):
    verdict: Verdict
    decided_by: str
    checks: dict[str, Check]
    murmur_score: float | None  # given even for sound that cannot be judged
    irregularity: float | None = None
    signs: tuple[Sign, ...] = ()
    reason: Reason | None = None


def decide(evidence: Evidence, summary: Summary, model: Model, pulse: PulseLimits) -> Decision:
    rhythm, thresholds, heard = evidence.rhythm, model.thresholds, evidence.good_beats > 0

    def score(name: str, figures: Summary = summary) -> float | None:
        return round(probability(model.logit(name, figures)), 4) if heard else None

    good_s = round(evidence.good_seconds, 2)
    murmur = round(probability(max(phase_logits(summary, model))), 4) if heard else None
    heart = [
        _need("sign_seconds", good_s, operator.ge, LIMITS.sign_s),
        _need("heart", score("heart"), operator.ge, thresholds.heart),
    ]
    if failed := _failed(heart):
        # A gate leaves only bare thumps of a heart.
        reason = "noise_gate" if summary["gated"] > 0 else _reason(failed[0], evidence)
        return Decision("retry", failed[0].name, _named(heart), murmur, reason=reason)

    rate = _need("believable_rate", score("rate"), operator.ge, thresholds.rate)
    bpm = rhythm.rate_bpm() if rate.passed else None
    irregularity = _irregularity(evidence, model, pulse)
    regular = irregularity is None or irregularity < 1
    signs = [
        _sign("murmur", murmur, operator.lt, thresholds.refer),
        _sign("valve_sounds", score("snap"), operator.lt, thresholds.valve),
        _sign("irregular_pulse", irregularity, operator.lt, irregular_from(rhythm.pairs)),
        _sign("slow_pulse", bpm, operator.gt, pulse.slow_bpm),
        _sign("fast_pulse", bpm, operator.lt, pulse.fast_bpm),
    ]
    pairs = LIMITS.clear_pairs if regular else LIMITS.irregular_pairs
    quality = round(probability(-model.logit("poor", summary)), 4)
    doubt = score("doubt", doubt_figures(summary, model))
    enough = [
        _need("noise_gate", score("gate"), operator.lt, thresholds.gate),
        _need("clean_seconds", good_s, operator.ge, LIMITS.clear_s),
        _need("quality", quality, operator.ge, thresholds.quality),
        _need("hidden_murmur", doubt, operator.le, LIMITS.most_doubt),
        rate,
        _need("steady_beats", rhythm.pairs, operator.ge, pairs),
    ]
    checks = _named([*heart, *signs, *enough])
    if failed := _failed(signs):
        names = {check.name for check in failed}
        found = tuple(sign for sign in get_args(Sign) if sign in names)
        return Decision("refer", failed[0].name, checks, murmur, irregularity, found)
    if failed := _failed(enough):
        reason = _reason(failed[0], evidence)
        return Decision("retry", failed[0].name, checks, murmur, irregularity, reason=reason)
    return Decision("no_finding", "murmur", checks, murmur, irregularity)


def phase_logits(figures: Summary, model: Model) -> tuple[float, float]:
    """Of a systolic and of a diastolic murmur. The second is the lower of two lines: those murmurs
    are so rare that its score is steep up to the threshold, and rises only slowly beyond it."""
    diastolic = min(model.logit("diastolic", figures), model.logit("diastolic_rise", figures))
    return model.logit("systolic", figures), diastolic


def doubt_figures(summary: Summary, model: Model) -> Summary:
    """A murmur may be hidden where there is a hint of one, and noise enough to cover the rest."""
    hint = max(phase_logits({**summary, "noise": 0, "unlike_noise": 0}, model))
    return {"murmur": hint, "poor": model.logit("poor", summary), "covered": summary["covered"]}


def _irregularity(evidence: Evidence, model: Model, pulse: PulseLimits) -> float | None:
    """The intervals' variation, where 1 is the limit for a regular pulse at this age."""
    if (variation := evidence.rhythm.variation) is None:
        return None
    share = LIMITS.adult_irregular_share if pulse.age_group == "adult" else 1
    return round(variation / (share * model.thresholds.irregular), 3)


_Compare = Callable[[float, float], bool]


def _need(name: CheckName, value: float | None, passes: _Compare, limit: float) -> Check:
    """What cannot be measured fails."""
    return Check(name, value, limit, value is not None and passes(value, limit))


def _sign(name: CheckName, value: float | None, passes: _Compare, limit: float | None) -> Check:
    """What cannot be measured refers nobody. The third question sees that it clears nobody."""
    if limit is None:
        value, limit = None, 1.0
    return Check(name, value, limit, value is None or passes(value, limit))


def _failed(checks: list[Check]) -> list[Check]:
    return [check for check in checks if not check.passed]


def _named(checks: list[Check]) -> dict[str, Check]:
    return {check.name: check for check in checks}


def _reason(failed: Check, evidence: Evidence) -> Reason:
    """What the worker can mend."""
    if failed.name == "noise_gate":
        return "noise_gate"
    if failed.name in ("quality", "hidden_murmur"):
        return evidence.likeliest_noise
    if failed.name == "believable_rate":
        return "no_steady_beats"
    if evidence.seconds < LIMITS.sign_s:
        return "too_short"
    if evidence.clipped_share > LIMITS.most_clipped_share:
        return "clipping"
    lost = {**evidence.lost_seconds, "too_short": 0.0}  # the ends cut a beat of every recording
    heard_s = evidence.good_seconds + sum(lost.values()) - lost.get("no_heart_sound", 0)
    if failed.name == "heart" or heard_s < LIMITS.heard_s:
        return "no_heart_sound"
    # Too few beats, because the rest were spoilt, or because the sound ended.
    worst = max(lost, key=lost.__getitem__)
    if failed.name == "steady_beats":
        expected = LIMITS.in_step_share * len(evidence.rhythm.intervals) - _UNPAIRED
        in_step = evidence.rhythm.pairs >= expected
        return "too_short" if in_step else "no_steady_beats"
    return worst if evidence.good_seconds + lost[worst] >= failed.limit else "too_short"
