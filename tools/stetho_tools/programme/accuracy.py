"""How well a model refers in a programme, allowing for who was checked."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from stetho.dsp.formats import Floats
from stetho_tools.evaluation.intervals import Figure
from stetho_tools.evaluation.wilson import share
from stetho_tools.programme.checked import CLEARED, Audit

Flags = NDArray[np.bool_]
Conclusion = Literal["better", "worse", "unclear"]

TITLES = {
    "present_referred": "Of patients with a murmur: referred",
    "absent_referred": "Of patients without a murmur: referred",
    "murmur_among_referred": "Of those this model refers: have a murmur",
    "murmur_among_cleared": "Of those the device cleared: have a murmur",
    "murmur_among_referrals": "Of those the device referred: have a murmur",
    "true_referrals_kept": "Of the device's true referrals: this model refers",
    "false_referrals_kept": "Of the device's false referrals: this model refers",
    "cleared_referred": "Of those the device cleared: this model refers",
    "disease_referred": "Of patients with disease on an echocardiogram: referred",
    "disease_among_referred": "Of those referred who had an echocardiogram: disease",
}
WORSE_BY = 0.01
_DRAWS = 2000


@dataclass(frozen=True, slots=True)
class Comparison:
    conclusion: Conclusion
    reasons: list[str]  # why it is worse
    gain: Figure  # in murmurs referred, less that in others referred


def programme_figures(audit: Audit, referred: Sequence[bool]) -> dict[str, Figure]:
    """`referred` holds a model's verdict on each subject."""
    pairs = list(zip(audit.subjects, referred, strict=True))
    sample = _Sample(
        audit.sizes, [(s.group, s.murmur, r) for s, r in pairs if s.murmur is not None]
    )
    murmur, refers, cleared = sample.murmur, sample.referred, sample.groups == CLEARED
    whole = np.full(len(murmur), bool(cleared.any() and not cleared.all()))
    drawn = [verdict for subject, verdict in pairs if subject.drawn]
    diseased = [verdict for subject, verdict in pairs if subject.disease]
    echoed = [s.disease for s, verdict in pairs if verdict and s.disease is not None]
    return {
        "present_referred": sample.share(refers, whole & murmur),
        "absent_referred": sample.share(refers, whole & ~murmur),
        "murmur_among_referred": sample.share(murmur, whole & refers),
        "murmur_among_cleared": sample.share(murmur, cleared),
        "murmur_among_referrals": sample.share(murmur, ~cleared),
        "true_referrals_kept": sample.share(refers, ~cleared & murmur),
        "false_referrals_kept": sample.share(refers, ~cleared & ~murmur),
        "cleared_referred": share(sum(drawn), len(drawn)),
        "disease_referred": share(sum(diseased), len(diseased)),
        "disease_among_referred": share(sum(echoed), len(echoed)),
    }


def compare(audit: Audit, before: Sequence[bool], after: Sequence[bool]) -> Comparison:
    """Fewer false referrals never make up for losing a murmur or a confirmed patient."""
    changes = np.array(after, int) - np.array(before, int)
    subjects = audit.subjects
    # If no cleared patient was checked, each one that is now referred counts as a false referral.
    presumed = not audit.checked[CLEARED]
    used = np.array([s.murmur is not None or (presumed and s.drawn) for s in subjects])
    groups = np.array([s.group for s in subjects])[used]
    murmur = np.array([bool(s.murmur) for s in subjects])[used]
    rng = np.random.default_rng(0)
    weights = _weights(
        audit.sizes,
        groups,
        np.ones(len(groups)),
        lambda own: rng.multinomial(own.sum(), np.ones(own.sum()) / own.sum(), _DRAWS),
    )
    found, false = (_mean(weights, changes[used], among) for among in (murmur, ~murmur))
    gains = np.nan_to_num(found) - np.nan_to_num(false)
    low, high = np.percentile(gains[1:], [2.5, 97.5]).round(4).tolist()
    lost = sum(bool(s.disease) and change < 0 for s, change in zip(subjects, changes, strict=True))
    faults = {
        f"it no longer refers {lost} of the patients with disease on their echocardiogram": lost,
        "it refers fewer of the patients with a murmur": found[0] < -WORSE_BY,
        "it refers more of the patients without a murmur": false[0] > 0 and gains[0] < -WORSE_BY,
    }
    reasons = [reason for reason, holds in faults.items() if holds]
    gain: Figure = {"value": round(float(gains[0]), 4), "low": low, "high": high, "n": len(groups)}
    better = low > 0 and murmur.any()
    return Comparison("worse" if reasons else "better" if better else "unclear", reasons, gain)


class _Sample:
    """The checked patients, each weighted by their group's size over its checked members.

    For the intervals each group also gets half a patient with a murmur and half without
    (Jeffreys' prior), whom the model judges as the device did. Otherwise a small blind sample
    with no murmur in it would seem to prove that none is ever missed.
    """

    def __init__(self, sizes: Counter[str], rows: list[tuple[str, bool, bool]]) -> None:
        groups = sorted({group for group, _, _ in rows})
        halves = [(group, murmur, group != CLEARED) for group in groups for murmur in (True, False)]
        self._real = np.arange(len(rows + halves)) < len(rows)
        self.groups = np.array([row[0] for row in rows + halves], str)
        self.murmur, self.referred = (np.array([r[i] for r in rows + halves], bool) for i in (1, 2))
        rng, counts = np.random.default_rng(0), np.where(self._real, 1, 0.5)
        self._weights = _weights(
            sizes,
            self.groups,
            self._real.astype(float),
            lambda own: rng.dirichlet(counts[own], _DRAWS),
        )

    def share(self, hit: Flags, among: Flags) -> Figure:
        """The interval is never narrower than Wilson's for the patients who were counted."""
        counted = among & self._real
        if not counted.any():
            return share(0, 0)
        values = _mean(self._weights, hit, among)
        plain = share(values[0] * counted.sum(), int(counted.sum()))
        low, high = np.percentile(values[1:], [2.5, 97.5]).round(4).tolist()
        low, high = min(low, plain["low"] or 0), max(high, plain["high"] or 0)
        return {**plain, "low": low, "high": high}


def _weights(
    sizes: Counter[str],
    groups: NDArray[np.str_],
    counts: Floats,
    draw: Callable[[Flags], NDArray[np.number]],
) -> Floats:
    """A row of weights as they are, then one for each random draw. A group's add up to its size."""
    weights = np.zeros((1 + _DRAWS, len(groups)))
    for group in sorted(set(groups)):
        own = groups == group
        rows = np.vstack([counts[own], draw(own)])
        weights[:, own] = sizes[group] * rows / rows.sum(axis=1, keepdims=True)
    return weights


def _mean(weights: Floats, values: NDArray[np.bool_ | np.int_], among: Flags) -> Floats:
    """For each row of weights; NaN where it gives none to `among`."""
    with np.errstate(invalid="ignore"):
        return np.asarray(weights[:, among] @ values[among] / weights[:, among].sum(axis=1))
