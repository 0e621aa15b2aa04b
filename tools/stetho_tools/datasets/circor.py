"""The CirCor DigiScope corpus, as published (WAV) or as FLAC."""

from pathlib import Path
from typing import cast, get_args

import numpy as np

from stetho.dsp.formats import Floats
from stetho.result import Murmur, Site, Timing
from stetho_tools.datasets.folds import assign_folds
from stetho_tools.datasets.recording import CIRCOR, Recording
from stetho_tools.datasets.tables import read_published

_GRADES = {"I": 1, "II": 2, "III": 3}
_COLUMNS = {
    *("Patient ID", "Additional ID", "Age", "Sex", "Murmur", "Murmur locations"),
    *("Systolic murmur grading", "Systolic murmur timing"),
    *("Diastolic murmur grading", "Diastolic murmur timing"),
}


def load_circor(folder: Path) -> list[Recording]:
    rows = [
        {name: "" if cell == "nan" else cell for name, cell in row.items()}
        for row in read_published(folder / "training_data.csv", _COLUMNS)
    ]
    places = assign_folds(folder, {row["Patient ID"]: _subject(row) for row in rows})
    paths: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("training_data/*")):
        if path.suffix in (".wav", ".flac"):
            paths.setdefault(path.stem.split("_")[0], []).append(path)
    recordings = []
    for row in rows:
        patient = row["Patient ID"]
        label = cast(Murmur, row["Murmur"].lower())
        grades = (
            row[f"{phase} murmur grading"].split("/")[0] for phase in ("Systolic", "Diastolic")
        )
        grade = max(_GRADES.get(g, 0) for g in grades)
        timing = row["Systolic murmur timing"].lower().replace("-", "_")
        diastolic = bool(row["Diastolic murmur timing"])
        for path in paths.get(patient, []):
            site = path.stem.split("_")[1]
            heard = site in row["Murmur locations"].split("+")
            recordings.append(
                Recording(
                    name=path.stem,
                    path=path,
                    source=CIRCOR,
                    patient=patient,
                    group=places[patient].group,
                    fold=places[patient].fold,
                    site=cast(Site, site) if site in get_args(Site) else None,
                    states=read_states(path.with_suffix(".tsv")),
                    patient_murmur=label,
                    murmur=None if label == "unknown" else heard,
                    grade=grade or None,
                    timing=cast(Timing | None, timing or ("diastolic" if diastolic else None)),
                    shape=row.get("Systolic murmur shape", "").lower() or None,
                    diastolic=diastolic,
                    clean=label != "unknown",
                    abnormal_outcome={"Abnormal": True, "Normal": False}.get(
                        row.get("Outcome", "")
                    ),
                    age_group=row["Age"].lower() or None,
                    sex=row["Sex"].lower() or None,
                )
            )
    return recordings


def read_states(path: Path) -> Floats:
    """The annotated spans of a .tsv file. A few published files are missing or have bad lines."""
    spans = []
    for line in path.read_text(errors="replace").splitlines() if path.exists() else []:
        try:
            start, end, state = map(float, line.split())
        except ValueError:
            continue
        if state in (1, 2, 3, 4) and 0 <= start < end < np.inf:
            spans.append((start, end, state - 1))
    return np.array(sorted(spans)).reshape(-1, 3)


def _subject(row: dict[str, str]) -> str:
    """A child who came twice has two ids, and goes by the lower."""
    patient = row["Patient ID"]
    return min(patient, row["Additional ID"].removesuffix(".0") or patient, key=int)
