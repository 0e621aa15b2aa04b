"""Whether breathing, crying and speech hide a murmur."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from stetho.classify.model import Model
from stetho.listen.recording import judge_afresh
from stetho.result import Verdict
from stetho_tools.datasets.recording import CIRCOR
from stetho_tools.evaluation.intervals import Figure, share
from stetho_tools.evaluation.observe import Heard
from stetho_tools.evaluation.rooms import LEVELS_DB, ClinicRooms

TITLES = {
    "covered_refer_lost": "Refer became no finding under interference at -10 and 0 dB",
    "covered_any_refer_lost": "The same, with referrals where no murmur was labelled",
    "covered_normal_cleared": "Normal recordings still cleared at -10 dB",
    "covered_normal_referred": "Normal recordings referred at -10 dB",
}


@dataclass(frozen=True)
class Covered:
    subject: str
    kind: str
    decibels: int
    murmur: bool  # as labelled
    before: Verdict
    after: Verdict


def cover_recordings(model: Model, heard: Sequence[Heard], rooms: ClinicRooms) -> list[Covered]:
    """Each referred CirCor recording gets half of the conditions, and each cleared one of a
    murmur-free child gets one, in turn."""
    conditions = list(product(rooms.interference, LEVELS_DB))
    quieter = [condition for condition in conditions if condition[1] == min(LEVELS_DB)]
    found = []
    for number, one in enumerate(h for h in heard if h.recording.source == CIRCOR):
        recording, before = one.recording, one.result.verdict
        if before == "refer":
            chosen = conditions[number % 2 :: 2]
        elif before == "no_finding" and recording.patient_murmur == "absent" and number % 2:
            chosen = quieter[number // 2 % max(len(quieter), 1) :][:1]
        else:
            continue
        samples = recording.samples()
        for kind, decibels in chosen:
            after = judge_afresh(model, rooms.cover(samples, kind, decibels)).verdict
            murmur = bool(recording.murmur)
            found.append(Covered(recording.group, kind, decibels, murmur, before, after))
    return found


def masking_figures(rows: Sequence[Covered]) -> dict[str, Figure]:
    def became(verdict: Verdict, part: Sequence[Covered]) -> Figure:
        return share([row.subject for row in part], [row.after == verdict for row in part])

    referred = [row for row in rows if row.before == "refer"]
    cleared = [row for row in rows if row.before == "no_finding"]
    return {
        "covered_refer_lost": became("no_finding", [row for row in referred if row.murmur]),
        "covered_any_refer_lost": became("no_finding", referred),
        "covered_normal_cleared": became("no_finding", cleared),
        "covered_normal_referred": became("refer", cleared),
    }
