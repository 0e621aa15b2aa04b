"""What the papers report, on the whole of their corpora."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    validation: float | None = None  # by cross-validation, or on a development set
    hidden: float | None = None  # on a challenge's hidden test set
    measure: str = "score"  # the figure in our rows that is of the same kind

    @property
    def headline(self) -> float | None:
        return self.hidden if self.validation is None else self.validation


SCORES = {
    "mrmr": Paper(hidden=0.782),
    "multidomain": Paper(0.88),
    "tensor": Paper(0.919, 0.845),
    "sparse": Paper(0.865, 0.812),  # unofficial, on a part of the hidden set
    "tconv": Paper(0.871, measure="accuracy"),
}
# The mRMR and sparse-coding papers do not give a number of folds.
SHUFFLED_FOLDS = {"mrmr": 10, "multidomain": 10, "tensor": 10, "sparse": 5, "tconv": 4}
DOMAIN_SCORES = {
    "state-spectra": 0.85,
    "entropy": 0.82,
    "energy": 0.78,
    "cepstrum": 0.75,
    "moments": 0.73,
    "record-spectrum": 0.71,
    "intervals": 0.70,
    "cyclostationarity": 0.65,
    "amplitude": 0.61,
}
MEAN_RECALLS = {
    "ComParE SVM": Paper(0.521, 0.459, "mean_recall"),
    "autoencoder SVM": Paper(0.429, None, "mean_recall"),
    "tConv": Paper(0.446, 0.395, "mean_recall"),
    "autoencoder LDA": Paper(0.514, 0.344, "mean_recall"),
    "majority vote": Paper(0.579, 0.393, "mean_recall"),
    "hierarchical": Paper(0.579, 0.421, "mean_recall"),
}
