"""The device's own recordings, whose exams are in the records two folders up."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from stetho.errors import StethoError
from stetho.grouping.names import read_name
from stetho.grouping.patient_files import PatientFiles, alone
from stetho.grouping.readings import by
from stetho.phrases import some_of
from stetho.result import Site

_STORED_NAME = re.compile(r"[A-Z]{8}-\d{6,}")


def stored_patients(files: Sequence[Path], *, by_folder: bool) -> Iterator[PatientFiles]:
    """Those of `files` that a device named. With `by_folder`, only those that are on record."""
    stored = (file for file in files if _STORED_NAME.match(file.name))
    for folder, same in by(stored, lambda f: Path(os.path.normpath(f / "../../.."))).items():
        try:
            patients = _exams(folder, same)
        except StethoError:
            patients = []
        yield from patients
        known = {file for patient in patients for file in patient.sites}
        if (unknown := [file for file in same if file not in known]) and not by_folder:
            doubt = (
                f"{some_of(unknown, 1)}: not combined with other recordings, as the device's "
                "records of them are not there. Give the whole log or export, with its audio."
            )
            maybe = frozenset(unknown)
            yield from (alone(file, read_name(file.stem).site, doubt, maybe) for file in unknown)


def _exams(folder: Path, files: Sequence[Path]) -> list[PatientFiles]:
    from stetho.store.reader import open_records
    from stetho.store.records import short_code

    with open_records(folder) as records:
        exams = {exam.id: exam for exam in records.exams()}
        recordings = {recording.id: recording for recording in records.recordings(beats=False)}
    found: defaultdict[str, dict[Path, Site | None]] = defaultdict(dict)
    present = set()
    for file in files:
        if recording := recordings.get(re.split(r"[_. ]", file.name)[0]):
            found[recording.exam or recording.id][file] = recording.result.site
            present.add(recording.id)
    patients = []
    for name, sites in found.items():
        missing = 0
        if exam := exams.get(name):
            lost = set(exam.recordings) - present
            missing = max(len(lost), len(set(exam.sites) - set(sites.values())))
        code = short_code(name)
        patients.append(
            PatientFiles(str(folder / code), code, sites, missing=missing, exam_id=name)
        )
    return patients
