"""Three grades from the transferred tConv network, autoencoder states and ComParE features.

The paper's graded corpus is not public. CirCor's absent, soft and loud murmurs stand in for it.

ComParE is a standard set of 6,373 acoustic features. Each of four autoencoders reads a spectrogram
less all that is under its floor. They have the paper's size, but it trains them on both corpora for
a time that it does not give. Here they hear the 2016 corpus for 200 batches, which is brief.
Transfer peaks at a rate of 0.003, to learn in 700 batches, where the paper has 0.000045. Neither
longer training nor the paper's rate has been measured. As in the paper, the ComParE LDA and MLP
lose to the SVM, and do not vote.

CirCor is published at 4 kHz. An ensemble that is trained on it has two ComParE SVMs, one for files
of 4 kHz or more and one for the rest, such as stetho's own. The effect of the sound above 1 kHz has
not been measured.

The paper's corpus is private, so its figures are only a rough guide. Ours are mean recalls of
absent, soft (grade I) and loud murmurs on CirCor's subject folds, at 2 kHz, where chance is 0.333.
They come from `compare tconv-ensemble --most 448`, which takes 26 minutes of processor time.

    Grader                 Paper, development set  Paper, hidden set  Ours
    ComParE SVM            0.521                   0.459              0.560
    Autoencoder SVM        0.429                                      0.410
    Transferred `tconv     0.446                   0.395              0.491
    Vote of those three    0.579                   0.393              0.545
    Hierarchical           0.579                   0.421              0.393
    Hierarchical, adapted                                             0.554

In the hierarchy, `tconv` says whether a recording is abnormal, and the vote chooses between soft
and loud. That first stage has never heard CirCor's stethoscope, and calls 72% of its murmur-free
recordings abnormal. The adapted hierarchy, our addition, also learns from CirCor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import LinearSVC

from stetho.errors import StethoError
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.methods.arrays import Array
from stetho_tools.methods.base import Method, Opinions, choice, option
from stetho_tools.methods.case import FEATURES_VERSION, Case, table
from stetho_tools.methods.features.acoustic import (
    compare_functionals,
    full_band_functionals,
    has_full_band,
)
from stetho_tools.methods.features.mel import mel_spectrogram
from stetho_tools.methods.heart import Family
from stetho_tools.methods.learners.linear import Linear
from stetho_tools.methods.learners.perceptron import Perceptron
from stetho_tools.methods.neural.weights import AutoencoderWeights, CnnWeights
from stetho_tools.methods.storage import cache_path, compute_once
from stetho_tools.methods.tconv import Tconv, TconvOptions, cycles, network_sound

GRADES = ("absent", "soft", "loud")
_FLOORS_DB = (-30.0, -45.0, -60.0, -75.0)
_VALIDATION_FOLD = 0  # of the 2016 corpus: kept from the first network, its normals join the second
_PRETRAINED = "pretrained-1"  # a cache folder; raise it when either kind of network learns anew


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
    autoencoder_steps: int = option(200, "batches of 64 recordings for each autoencoder")
    compare_members: str = choice("all", "svm", "all adds an LDA and an MLP, which do not vote")
    compare_sound: str = choice("source", "2khz", "the rate at which ComParE reads a file")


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
    acoustic: Linear  # for sound at 2 kHz
    autoencoders: tuple[AutoencoderWeights, ...]
    on_states: tuple[Linear, ...]
    full_band_acoustic: tuple[Linear, ...]  # one for sound at 4 kHz, if it had such to learn from
    acoustic_lda: tuple[Linear, ...]  # one or none
    acoustic_mlp: tuple[Perceptron, ...]  # the same

    @classmethod
    def needs(cls, recording: Recording, options: EnsembleOptions) -> tuple[Family, ...]:
        if recording.source != CIRCOR:
            return cls.families[:2]
        if options.compare_sound == "source" and has_full_band(recording.path):
            return (*cls.families, full_band_functionals)
        return cls.families

    def reads(self) -> tuple[Family, ...]:
        return (*self.families[:2], _acoustic_family(full_band=bool(self.full_band_acoustic)))

    @classmethod
    def warnings(cls, cases: Sequence[Case], options: EnsembleOptions) -> list[str]:
        if options.compare_sound == "source" and not _all_full_band(_graded_circor(cases)):
            return [
                "the ComParE features hold nothing above 1 kHz, because this copy of CirCor has "
                "recordings below 4 kHz. CirCor as it is published has the paper's 4 kHz."
            ]
        return []

    @classmethod
    def _fit(cls, cases: Sequence[Case], options: EnsembleOptions) -> Self:
        from stetho_tools.methods.neural.cnn import refine, transfer

        circor = _graded_circor(cases)
        y = _grades(circor)
        if np.bincount(y, minlength=3).min() < 2:
            raise StethoError(
                "tconv-ensemble needs recordings of absent, soft and loud murmurs. "
                "Train it on the public corpora, with CirCor among them."
            )
        challenge = [case for case in cases if case.recording.abnormal is not None]
        binary, autoencoders = _pretrained(challenge, options)
        normal = [
            c
            for c in challenge
            if c.recording.fold == _VALIDATION_FOLD and not c.recording.abnormal
        ]
        network = transfer(
            binary.weights,
            cycles(circor + normal),
            np.pad(y, (0, len(normal))),
            options.transfer_steps,
            options.transfer_rate,
            options.seed,
        )
        both = challenge + circor
        found = np.array([bool(c.recording.abnormal or grade_of(c.recording)) for c in both])
        gate = Tconv(refine(binary.weights, cycles(both), found, options.gate_steps, options.seed))
        graded = [case for case in cases if grade_of(case.recording) is not None]
        lda = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=np.ones(3) / 3)
        learners = zip((_svm(1e-2), lda, _svm(1e-2)), _states(autoencoders, graded), strict=True)
        on_states = tuple(Linear.fit(learner, x, _grades(graded)) for learner, x in learners)
        full_band = options.compare_sound == "source" and _all_full_band(circor)
        every = options.compare_members == "all"
        functionals = table(circor, [_acoustic_family(full_band=full_band)])
        return cls(
            binary=binary,
            gate=gate,
            network=network,
            acoustic=_acoustic_svm(table(circor, [compare_functionals]), y),
            autoencoders=autoencoders,
            on_states=on_states,
            full_band_acoustic=(_acoustic_svm(functionals, y),) if full_band else (),
            acoustic_lda=(Linear.wide_lda(functionals, y),) if every else (),
            acoustic_mlp=(Perceptron.fit(functionals, y, options.seed),) if every else (),
        )

    def _predict(self, cases: Sequence[Case]) -> Opinions:
        from stetho_tools.methods.neural.cnn import probabilities

        states = zip(self.on_states, _states(self.autoencoders, cases), strict=True)
        svm, lda, fused = (learner.margins(x) for learner, x in states)
        functionals = table(cases, [_acoustic_family(full_band=bool(self.full_band_acoustic))])
        acoustic = self.acoustic.margins(functionals)
        if self.full_band_acoustic:  # each SVM knows the features of one bandwidth only
            wide = np.array([has_full_band(case.recording.path) for case in cases])
            acoustic[wide] = self.full_band_acoustic[0].margins(functionals[wide])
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


def _pretrained(
    challenge: Sequence[Case], options: EnsembleOptions
) -> tuple[Tconv, tuple[AutoencoderWeights, ...]]:
    """The networks that hear only the 2016 corpus. CirCor's folds share them through the cache."""
    from stetho_tools.methods.neural.autoencoder import train_autoencoder

    def path(name: str, *settings: object) -> Path:
        corpus = [(c.key, c.recording.abnormal, c.recording.fold) for c in challenge]
        return cache_path(_PRETRAINED, name, (FEATURES_VERSION, corpus, settings))

    def autoencoder(floor_db: float) -> AutoencoderWeights:
        settings = floor_db, options.frames, options.units, options.autoencoder_steps, options.seed
        train = partial(train_autoencoder, spectrograms, *settings)
        return compute_once(AutoencoderWeights, path("autoencoder", *settings), train)

    spectrograms = [case[mel_spectrogram] for case in challenge]
    teachers = [case for case in challenge if case.recording.fold != _VALIDATION_FOLD]
    binary = compute_once(
        Tconv, path("tconv", options.steps, options.seed), partial(Tconv.fit, teachers, options)
    )
    return binary, tuple(map(autoencoder, _FLOORS_DB))


def _graded_circor(cases: Sequence[Case]) -> list[Case]:
    return [c for c in cases if c.recording.source == CIRCOR and grade_of(c.recording) is not None]


def _grades(cases: Sequence[Case]) -> Array:
    return np.array([grade_of(case.recording) for case in cases], dtype=int)


def _all_full_band(cases: Sequence[Case]) -> bool:
    return all(has_full_band(case.recording.path) for case in cases)


def _acoustic_svm(functionals: Array, y: Array) -> Linear:
    return Linear.fit(_svm(1e-4, tolerance=0.3), functionals, y)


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
