"""Real recordings, changed so that "no murmur heard" would be wrong or unearned.

Training makes extreme pulses and noise gates too, but with other code and other settings.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from stetho.classify.model import Model
from stetho.dsp.formats import SAMPLE_RATE, Samples
from stetho.exam.verdict import conclude
from stetho.listen.recording import judge_afresh
from stetho.result import is_urgent
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.recording import CIRCOR
from stetho_tools.evaluation.intervals import Figure, share
from stetho_tools.evaluation.observe import listen
from stetho_tools.evaluation.splicing import MIN_BEATS, at_fast_pulse, at_intervals, whole_beats

EACH = 24  # of a kind, in a fold
PULSE_S = 24
GATE_UNDER_PEAKS_DB, GATE_DEPTH_DB = 12, 24
LIFT_S = 3.5
BRIEF_SITE_S = 4
TITLES = {
    "pulse_cleared": "Real beats respaced to 30-38 and 220-250 bpm: cleared, as a file or live",
    "pulse_urgent": "The same: referred for the pulse, live",
    "pulse_rate_right": "The same: rate within 10%, as a file",
    "gated_murmur_cleared": "Murmurs cleared behind a noise gate",
    "gated_murmur_referred": "Murmurs referred behind a noise gate",
    "early_lift_cleared": "Cleared after a lift at 3.5 s",
    "brief_fibrillation_cleared": "Fibrillation cleared with 4 s at each site",
}
Attempts = list[tuple[str, str, bool]]  # the figure, the subject, and whether it counts


def try_to_reassure(model: Model, fold: Corpora, rng: Generator) -> Attempts:
    children = [r for r in fold.recordings if r.source == CIRCOR]
    well = [
        r
        for r in children
        if r.patient_murmur == "absent" and len(whole_beats(r.states)) >= MIN_BEATS
    ]
    fibrillation = [run for run in fold.intervals if run.fibrillation]
    found: Attempts = []
    for number, index in enumerate(rng.permutation(len(well))[:EACH]):
        recording = well[index]
        samples, spans = recording.samples(), recording.states
        if number % 2:
            bpm = rng.uniform(220, 250)
            paced = at_fast_pulse(samples, spans, bpm, PULSE_S)
        else:
            bpm = rng.uniform(30, 38)
            paced = at_intervals(samples, spans, np.full(int(PULSE_S * bpm / 60), 60 / bpm))
        whole, live = judge_afresh(model, paced), listen(model, paced)[1]
        lifted = samples[round(spans[0, 0] * SAMPLE_RATE) :][: round(LIFT_S * SAMPLE_RATE)]
        outcomes = {
            "pulse_cleared": "no_finding" in (whole.verdict, live.verdict),
            "pulse_urgent": is_urgent(live.referred_for),
            "pulse_rate_right": abs((whole.heart_rate_bpm or 0) / bpm - 1) <= 0.1,
            "early_lift_cleared": listen(model, lifted)[1].verdict == "no_finding",
        }
        if fibrillation:
            intervals = fibrillation[int(rng.integers(len(fibrillation)))].seconds
            sites = at_intervals(samples, spans, intervals)[: 4 * BRIEF_SITE_S * SAMPLE_RATE]
            exam = conclude([listen(model, site)[1] for site in np.array_split(sites, 4)])
            outcomes["brief_fibrillation_cleared"] = exam.verdict == "no_finding"
        found += [(key, recording.group, outcome) for key, outcome in outcomes.items()]
    for recording in (r for r in children if r.murmur):
        verdict = judge_afresh(model, _gated(recording.samples())).verdict
        found.append(("gated_murmur_cleared", recording.group, verdict == "no_finding"))
        found.append(("gated_murmur_referred", recording.group, verdict == "refer"))
    return found


def reassurance_figures(outcomes: Attempts) -> dict[str, Figure]:
    rows = {key: [row for row in outcomes if row[0] == key] for key in TITLES}
    return {key: share([r[1] for r in own], [r[2] for r in own]) for key, own in rows.items()}


def _gated(samples: Samples) -> Samples:
    level = uniform_filter1d(np.abs(samples).astype(float), SAMPLE_RATE // 50)
    shut = level < np.quantile(level, 0.98) * 10 ** (-GATE_UNDER_PEAKS_DB / 20)
    gain = uniform_filter1d(np.where(shut, 10 ** (-GATE_DEPTH_DB / 20), 1.0), SAMPLE_RATE // 200)
    return np.asarray(np.rint(samples * gain), np.int32)
