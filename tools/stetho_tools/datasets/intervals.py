"""Runs of real beat intervals from the MIT-BIH Atrial Fibrillation Database."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from stetho.dsp.formats import Floats
from stetho.errors import StethoError
from stetho_tools.datasets.recording import FOLDS
from stetho_tools.datasets.tables import read_table


@dataclass(frozen=True)
class IntervalRun:
    patient: str
    fibrillation: bool
    fold: int
    seconds: Floats = field(repr=False, compare=False)


def load_intervals(folder: Path) -> list[IntervalRun]:
    """Patients are dealt to the folds in the order of their numbers."""
    path = folder / "intervals.csv"
    rows = read_table(path)[1:]
    patients = sorted({row[0] for row in rows})
    try:
        return [
            IntervalRun(
                patient,
                rhythm == "AFIB",
                patients.index(patient) % FOLDS,
                np.array(milliseconds.split(), float) / 1000,
            )
            for patient, rhythm, milliseconds in rows
        ]
    except ValueError:
        raise StethoError(
            f"{path} is damaged. Remove it, and run `stetho-tools datasets`."
        ) from None
