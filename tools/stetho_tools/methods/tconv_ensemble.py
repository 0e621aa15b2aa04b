"""Three grades from the transferred tConv network, autoencoder states and ComParE features.

The paper's graded corpus is not public. CirCor's absent, soft and loud murmurs stand in for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import LinearSVC

from stetho.dsp.formats import SAMPLE_RATE
from stetho.errors import StethoError
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.base import Method, Opinions, choice, option
from stetho_tools.methods.case import Case, table
from stetho_tools.methods.features.acoustic import (
    compare_functionals,
    file_rate,
    full_band_functionals,
)
from stetho_tools.methods.features.mel import mel_spectrogram
from stetho_tools.methods.heart import Family
from stetho_tools.methods.learners.linear import Linear
from stetho_tools.methods.learners.perceptron import Perceptron
from stetho_tools.methods.neural.weights import AutoencoderWeights, CnnWeights
from stetho_tools.methods.tconv import Tconv, TconvOptions, cycles, network_sound

GRADES = ("absent", "soft", "loud")
_FLOORS_DB = (-30.0, -45.0, -60.0, -75.0)
_VALIDATION_FOLD = 0  # of the 2016 corpus: kept from the first network, its normals join the second


def grade_of(recording: Recording) -> int | None:
    """An index into GRADES, where the corpus gives one."""
    if recording.source != CIRCOR:  # training-c: controls are 0, and disease runs from 2 to 4
        return None if recording.severity is None else int(np.digitize(recording.severity, [1, 3]))
    if recording.patient_murmur == "absent":
        return 0
    return min(recording.grade, 2) if recording.murmur and recording.grade else None


@dataclass(frozen=True)
class EnsembleOptions(TconvOptions):
    transfer_steps: int = option(700, "batches of 64 cycles for the three grades")
    transfer_rate: float = option(0.003, "the highest learning rate for those", least=0)
    gate_steps: int = option(300, "batches of 64 cycles that adapt the hierarchy's first stage")
    units: int = option(256, "units in each of an autoencoder's four GRUs")
    frames: int = option(186, "frames of 160 ms that an autoencoder hears", least=2)
    autoencoder_steps: int = option(2000, "batches of 64 recordings for each autoencoder")
    compare_members: str = choice("svm", "all", "all adds an LDA and an MLP, which do not vote")
    compare_sound: str = choice("2khz", "source", "the rate at which ComParE reads a file")


@dataclass(frozen=True)
class TconvEnsemble(Method):
    summary = "tconv, autoencoders and ComParE features, for three grades"
    Options = EnsembleOptions
    families = (network_sound, mel_spectrogram, compare_functionals)
    graders = (
        "ComParE SVM",
        "autoencoder SVM",
        "tConv",
        "autoencoder LDA",
        "fused autoencoder SVM",
        "ComParE LDA",
        "ComParE MLP",
        "majority vote",
        "hierarchical",
        "hierarchical, adapted",
    )

    binary: Tconv  # has heard only the 2016 corpus, as in the paper
    gate: Tconv  # the same, once it has heard CirCor too
    network: CnnWeights
    acoustic: Linear
    autoencoders: tuple[AutoencoderWeights, ...]
    on_states: tuple[Linear, ...]
    full_band: bool  # ComParE reads a file at its own rate
    acoustic_lda: tuple[Linear, ...]  # one, or none unless it was asked for
    acoustic_mlp: tuple[Perceptron, ...]  # the same

    @classmethod
    def needs(cls, recording: Recording, options: EnsembleOptions) -> tuple[Family, ...]:
        only_pretrains = recording.abnormal is not None and grade_of(recording) is None
        acoustic = _acoustic_family(full_band=options.compare_sound == "source")
        return cls.families[:2] if only_pretrains else (*cls.families[:2], acoustic)

    def reads(self) -> tuple[Family, ...]:
        return (*self.families[:2], _acoustic_family(full_band=self.full_band))

    @classmethod
    def warnings(cls, cases: Sequence[Case], options: EnsembleOptions) -> list[str]:
        rates = (file_rate(c.recording.path) for c in cases if grade_of(c.recording) is not None)
        if options.compare_sound == "source" and all(rate <= SAMPLE_RATE for rate in rates):
            return [
                "compare_sound=source changes nothing, because no graded recording has a rate "
                "above 2 kHz. Use CirCor as it is published, at 4 kHz."
            ]
        return []

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: EnsembleOptions) -> Self:
        from stetho_tools.methods.neural.autoencoder import train_autoencoder
        from stetho_tools.methods.neural.cnn import refine, transfer

        graded = [case for case in cases if grade_of(case.recording) is not None]
        y = np.array([grade_of(case.recording) for case in graded], dtype=int)
        if np.bincount(y, minlength=3).min() < 2:
            raise StethoError(
                "tconv-ensemble needs recordings of absent, soft and loud murmurs. "
                "Train it on the public corpora, with CirCor among them."
            )
        challenge = [case for case in cases if case.recording.abnormal is not None]
        binary = Tconv.fit([c for c in challenge if c.recording.fold != _VALIDATION_FOLD], options)
        normal = [
            c
            for c in challenge
            if c.recording.fold == _VALIDATION_FOLD and not c.recording.abnormal
        ]
        circor = [case for case in graded if case.recording.source == CIRCOR]
        network = transfer(
            binary.weights,
            cycles(circor + normal),
            np.array([grade_of(case.recording) for case in circor] + [0] * len(normal)),
            options.transfer_steps,
            options.transfer_rate,
            options.seed,
        )
        both = challenge + circor
        found = np.array([bool(c.recording.abnormal or grade_of(c.recording)) for c in both])
        gate = Tconv(refine(binary.weights, cycles(both), found, options.gate_steps, options.seed))
        spectrograms = [case[mel_spectrogram] for case in cases]
        size = (options.frames, options.units, options.autoencoder_steps)
        autoencoders = tuple(
            train_autoencoder(spectrograms, f, *size, options.seed) for f in _FLOORS_DB
        )
        lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=np.ones(3) / 3)
        learners = zip((_svm(1e-2), lda, _svm(1e-2)), _states(autoencoders, graded), strict=True)
        on_states = tuple(Linear.fit(learner, x, y) for learner, x in learners)
        full_band, every = options.compare_sound == "source", options.compare_members == "all"
        functionals = table(graded, [_acoustic_family(full_band=full_band)])
        return cls(
            binary=binary,
            gate=gate,
            network=network,
            acoustic=Linear.fit(_svm(1e-4, tolerance=0.3), functionals, y),
            autoencoders=autoencoders,
            on_states=on_states,
            full_band=full_band,
            acoustic_lda=(Linear.wide_lda(functionals, y),) if every else (),
            acoustic_mlp=(Perceptron.fit(functionals, y, options.seed),) if every else (),
        )

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        from stetho_tools.methods.neural.cnn import probabilities

        states = zip(self.on_states, _states(self.autoencoders, cases), strict=True)
        svm, lda, fused = (learner.margins(x) for learner, x in states)
        functionals = table(cases, [_acoustic_family(full_band=self.full_band)])
        acoustic = self.acoustic.margins(functionals)
        optional = [
            member[0].margins(functionals).argmax(1) if member else np.full(len(cases), -1)
            for member in (self.acoustic_lda, self.acoustic_mlp)
        ]
        members = np.array([acoustic, svm, probabilities(self.network, cycles(cases)), lda, fused])
        stages = [self.binary.predict(cases), self.gate.predict(cases)]
        hierarchies = [hierarchical(stage.score > 0, members[:3]) for stage in stages]
        grades = np.column_stack(
            [*members.argmax(2), *optional, majority(members[:3]), *hierarchies]
        )
        return replace(stages[-1], grades=grades)


def majority(voters: Array) -> Array:
    """From three voters' [cases, grades] preferences. If all differ, the first one decides."""
    first, second, third = voters.argmax(2)
    return np.asarray(np.where(second == third, second, first))


def hierarchical(abnormal: Array, voters: Array) -> Array:
    """The binary network says whether; the voters choose only between soft and loud."""
    return np.asarray(np.where(abnormal, 1 + majority(voters[:, :, 1:]), 0))


def _acoustic_family(*, full_band: bool) -> Family:
    return full_band_functionals if full_band else compare_functionals


def _svm(cost: float, tolerance: float = 1e-3) -> LinearSVC:
    return LinearSVC(C=cost, tol=tolerance, class_weight="balanced", dual=False)


def _states(autoencoders: Sequence[AutoencoderWeights], cases: Sequence[Case]) -> list[Array]:
    """The autoencoders' states at -60 dB, at -60 and -75 dB, and at all four floors."""
    from stetho_tools.methods.neural.autoencoder import encode

    spectrograms = [case[mel_spectrogram] for case in cases]
    states = [encode(weights, spectrograms)[0] for weights in autoencoders]
    return [states[2], np.hstack(states[2:]), np.hstack(states)]
