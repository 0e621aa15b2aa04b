"""The PhysioNet/CinC Challenge 2016 corpus, as published (WAV) or as FLAC."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from stetho.dsp.formats import SAMPLE_RATE, Floats
from stetho_tools.datasets.folds import assign_folds
from stetho_tools.datasets.recording import Recording
from stetho_tools.datasets.tables import read_table

SOURCES = "abcdef"
_STATES = {"S1": 0, "systole": 1, "S2": 2, "diastole": 3}


def load_physionet2016(folder: Path) -> list[Recording]:
    annotations = folder / "annotations"
    appendix = _appendix(annotations)
    groups = _derive_groups(appendix)
    references = {s: read_table(folder / f"training-{s}" / "REFERENCE.csv") for s in SOURCES}
    names = [row[0] for rows in references.values() for row in rows]
    places = assign_folds(folder, {name: groups.get(name, name) for name in names})
    clean = {
        row[0]: row[2] == "1"
        for path in annotations.rglob("REFERENCE_withSQI.csv")
        for row in read_table(path)
    }
    state_files = {p.name.split("_")[0]: p for p in annotations.rglob("*_StateAns.mat")}
    recordings = []
    for source, rows in references.items():
        for name, label, *_ in rows:
            stem = folder / f"training-{source}" / name
            path = next((p for s in (".flac", ".wav") if (p := stem.with_suffix(s)).exists()), None)
            # The organisers withdrew the recordings that their updated reference leaves out.
            if path is None or (clean and name not in clean):
                continue
            notes = appendix.get(name, {})
            recordings.append(
                Recording(
                    name=name,
                    path=path,
                    source=source,
                    patient=name,
                    group=places[name].group,
                    fold=places[name].fold,
                    states=_states(state_files.get(name)),
                    murmur=_murmur(source, label == "1", notes),
                    diastolic=notes.get("Murmur Location") in ("3", "4"),
                    abnormal=label == "1",
                    clean=clean.get(name),
                    irregular={"2": False, "4": True, "5": True}.get(notes.get("Arrhythmia", "")),
                    severity=int(degree[0]) if (degree := notes.get("Degree of disease")) else None,
                    diagnosis=notes.get("Diagnosis"),
                    age_group="adult",
                    sex={"F": "female", "M": "male"}.get(notes.get("Gender", "")),
                )
            )
    return recordings


def _murmur(source: str, abnormal: bool, notes: dict[str, str]) -> bool | None:
    """Whether a murmur is audible, where the notes or the diagnosis settle it."""
    if source == "b":
        return {"2": False, "3": True, "4": True}.get(notes.get("Murmurs", ""))
    if source == "c":  # aortic stenosis and mitral regurgitation, against controls
        return abnormal
    # In training-e the label goes with the sensor, so it must teach nothing about murmurs.
    return None if abnormal or source == "e" else False


def _states(path: Path | None) -> Floats:
    """Spans between one onset and the next. `(N` and `N)` enclose noise, which has no states."""
    marks = [] if path is None else loadmat(path, simplify_cells=True)["state_ans"]
    onsets = [((int(at) - 1) / SAMPLE_RATE, str(name)) for at, name in np.reshape(marks, (-1, 2))]
    spans = []
    noisy = False
    for (start, name), (end, _) in pairwise(onsets):
        noisy = name == "(N" or (noisy and name != "N)")
        if name in _STATES and not noisy and end > start:
            spans.append((start, end, _STATES[name]))
    return np.array(spans).reshape(-1, 3)


def _appendix(annotations: Path) -> dict[str, dict[str, str]]:
    path = next(annotations.rglob("Online*Appendix_training*set.csv"), None)
    if path is None:
        return {}
    header, *rows = read_table(path)
    names = [name.split(" (")[0] for name in header]
    return {row[0]: dict(zip(names, row, strict=False)) for row in rows}


def _derive_groups(appendix: dict[str, dict[str, str]]) -> dict[str, str]:
    """Likely subjects. Only training-b's are confirmed by the corpus."""
    groups = {}
    numbered = []
    for name, notes in appendix.items():
        if name[0] == "b":
            groups[name] = f"b-{notes['Subject ID']}"
        elif name[0] == "e":
            groups[name] = f"e-{notes['Diagnosis']}-{notes['# Raw record']}"
        elif name[0] == "a" and (match := re.match(r"C(\d+)S(\d+)", notes["Original record name"])):
            numbered.append((int(match[1]), notes["Diagnosis"], int(match[2]), name))
    # In training-a, a subject is a run of consecutive numbers with one prefix and diagnosis.
    previous, run = (-1, "", -1), ""
    for prefix, diagnosis, number, name in sorted(numbered):
        if (prefix, diagnosis) != previous[:2] or number > previous[2] + 1:
            run = f"a-{prefix}-{diagnosis}-{number}"
        groups[name], previous = run, (prefix, diagnosis, number)
    return groups
