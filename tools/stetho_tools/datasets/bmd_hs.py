"""BMD-HS: adults whose valve disease was confirmed by echocardiogram, and controls."""

import re
from pathlib import Path

from stetho.result import Site
from stetho_tools.datasets.folds import assign_folds
from stetho_tools.datasets.recording import BMD_HS, LESIONS, Recording
from stetho_tools.datasets.tables import read_published

_SITES: dict[str, Site] = {"Aor": "AV", "Pul": "PV", "Tri": "TV", "Mit": "MV"}
# One published name has stray characters after its site.
_NAME = re.compile(r"[A-Z]+_(\d+)_(sit|sup)_(Aor|Pul|Tri|Mit).*\.(wav|flac)")


def load_bmd_hs(folder: Path) -> list[Recording]:
    labels = read_published(folder / "train.csv", {"patient_id", *LESIONS})
    lesions = {r["patient_id"]: tuple(name for name in LESIONS if r[name] == "1") for r in labels}
    places = assign_folds(folder, {patient: patient for patient in lesions})
    recordings = []
    for path in sorted(folder.glob("train/*")):
        match = _NAME.fullmatch(path.name)
        if match and (patient := f"patient_{match[1]}") in lesions:
            recordings.append(
                Recording(
                    name=path.stem,
                    path=path,
                    source=BMD_HS,
                    patient=f"{patient}_{match[2]}",
                    group=places[patient].group,
                    fold=places[patient].fold,
                    site=_SITES[match[3]],
                    murmur=None if lesions[patient] else False,
                    lesions=lesions[patient],
                    age_group="adult",
                )
            )
    return recordings
