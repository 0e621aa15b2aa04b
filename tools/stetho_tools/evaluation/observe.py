"""Runs one fold's recordings through the model that never saw them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from stetho.classify.model import Model
from stetho.classify.rhythm import Rhythm
from stetho.dsp.formats import FRAME_RATE, FULL_SCALE, SAMPLE_RATE, Integers, Samples, to_samples
from stetho.exam.verdict import combine
from stetho.listen.events import Finished
from stetho.listen.listener import STEP, Listener
from stetho.pipeline import Pipeline
from stetho.result import ExamResult, Result
from stetho.segment.hsmm import DIASTOLE, S1, S2
from stetho_models.bundle import read_bundle
from stetho_tools.datasets.corpora import Corpora
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.evaluation.conditions import Conditions
from stetho_tools.evaluation.segmentation import annotated_intervals, is_annotated, match_counts
from stetho_tools.training.assemble import beat_weights
from stetho_tools.training.augment import add_murmur
from stetho_tools.training.float_model import float_model
from stetho_tools.training.run import Run, fold_name
from stetho_tools.training.stages import read_weights


@dataclass
class Heard:
    recording: Recording
    result: Result
    counts: Integers  # S1 and S2: hits, false alarms, misses
    annotated_bpm: float | None
    stretch_bpm: float | None  # stetho's rate over the annotated stretches alone
    changed: tuple[str, Result] | None = None  # under one other microphone or room
    live: tuple[float, Result] | None = None  # seconds to the listener's result, and that result
    floating: Result | None = None
    with_diastolic: Result | None = None  # after adding a synthetic diastolic murmur
    made_irregular: Result | None = None  # after giving each diastole a random length


@dataclass
class Patient:
    first: Recording  # carries the patient's labels
    whole: ExamResult
    live: ExamResult
    floating: ExamResult


@dataclass
class Observations:
    heard: list[Heard] = field(default_factory=list)
    patients: list[Patient] = field(default_factory=list)
    heartless: list[tuple[str, str, Result]] = field(default_factory=list)  # kind, origin, result


def analyse(model: Model, samples: Samples) -> Result:
    pipeline = Pipeline(model)
    pipeline.push(samples)
    return pipeline.finish()


def listen(model: Model, samples: Samples) -> tuple[float, Result]:
    """Play a recording to the listener until it has an answer other than to listen again."""
    listener = Listener(model)
    for first in range(0, len(samples), STEP):
        for event in listener.push(samples[first : first + STEP]):
            if isinstance(event, Finished) and event.result.verdict != "retry":
                return (first + STEP) / SAMPLE_RATE, replace(event.result, beats=())
    last = [event.result for event in listener.stop() if isinstance(event, Finished)]
    result = last[0] if last else analyse(model, samples[:0])
    return len(samples) / SAMPLE_RATE, replace(result, beats=())


def observe_fold(run: Run, fold: int, corpora: Corpora) -> Observations:
    name = fold_name(fold)
    model = run.model(name)
    weights = read_weights(run.float_weights(name)), beat_weights(read_bundle(run.bundle(name)))
    unquantised = float_model(model, *weights)
    rng = np.random.default_rng(fold)
    conditions = Conditions(rng, corpora.noises)
    seen = Observations()
    for number, recording in enumerate(corpora.recordings):
        samples = recording.samples()
        heard = hear(model, recording, samples)
        if recording.source != "e":  # its sheer size would make the figure one sensor's
            condition = conditions.names[number % len(conditions.names)]
            heard.changed = condition, analyse(model, conditions.apply(condition, samples))
        if recording.source == CIRCOR:
            heard.live = listen(model, samples)
            heard.floating = analyse(unquantised, samples)
        if number % 3 == 0 and heard.result.verdict == "no_finding" and recording.murmur is False:
            _alter(heard, model, rng, samples)
        seen.heard.append(heard)
    seen.patients = _patients([h for h in seen.heard if h.recording.source == CIRCOR], model)
    for kind, origin, sound in conditions.heartless():
        seen.heartless.append((kind, f"{fold}-{origin}", analyse(model, sound)))
    return seen


def hear(model: Model, recording: Recording, samples: Samples) -> Heard:
    result = analyse(model, samples)
    sounds = [(*span, state) for b in result.beats for span, state in ((b.s1, S1), (b.s2, S2))]
    intervals = annotated_intervals(recording.states)
    rhythm = Rhythm()
    for beat in result.beats:
        if (
            not beat.spoilt
            and is_annotated(recording.states, np.array([beat.s1[1], beat.s2[0]])).all()
        ):
            rhythm.push(tuple(round(time * FRAME_RATE) for time in (*beat.s1, *beat.s2, beat.end)))
    return Heard(
        recording,
        replace(result, beats=()),
        match_counts(recording.states, np.array(sounds)),
        60 / float(intervals.mean()) if len(intervals) >= 3 else None,
        rhythm.rate_bpm(),
    )


def _alter(heard: Heard, model: Model, rng: np.random.Generator, samples: Samples) -> None:
    """Stand-ins for what the corpora hardly have, made from a long annotated stretch."""
    spans = heard.recording.states
    if len(spans) < 60 or (spans[1:, 0] - spans[:-1, 1]).max() > 0.1:
        return
    first, last = (round(time * SAMPLE_RATE) for time in (spans[0, 0], spans[-1, 1]))
    sound = samples / FULL_SCALE
    with_murmur = add_murmur(rng, sound, spans, diastolic=True)[0][first:last]
    heard.with_diastolic = analyse(model, to_samples(with_murmur / np.abs(with_murmur).max() / 2))
    cycle = float(np.median(np.diff(spans[spans[:, 2] == S1, 0]))) * SAMPLE_RATE
    order = []
    for start, end, state in spans:
        indices = np.arange(round(start * SAMPLE_RATE), min(round(end * SAMPLE_RATE), len(sound)))
        if state == DIASTOLE and len(indices) >= 12:
            # Rock to and fro in its middle third, which lengthens it with no step in the sound.
            third = len(indices) // 3
            extra = int(rng.uniform(0, 0.9) * cycle / 2)
            turns = [min(third, extra - done) for done in range(0, extra, third)]
            rocks = [third + np.r_[0:turn, turn:0:-1] for turn in turns]
            indices = indices[
                np.concatenate((np.arange(third), *rocks, np.r_[third : len(indices)]))
            ]
        order.append(indices)
    heard.made_irregular = analyse(model, samples[np.concatenate(order)])


def _patients(heard: Sequence[Heard], model: Model) -> list[Patient]:
    patients = []
    for _, group in groupby(heard, lambda one: one.recording.patient):
        sites = list(group)
        patients.append(
            Patient(
                sites[0].recording,
                combine([site.result for site in sites], model),
                combine([site.live[1] for site in sites if site.live], model),
                combine([site.floating for site in sites if site.floating], model),
            )
        )
    return patients
