"""Makes cases from logs and exports, and from loose recordings."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

from tqdm import tqdm

from stetho.audio.files.names import patient_from_name
from stetho.errors import StethoError
from stetho.result import Result
from stetho.store.reader import open_records
from stetho.store.records import Exam, Recording, completeness
from stetho.store.sound import stored_name
from stetho_tools.report.cases import Case, Take


def stored_cases(folders: Sequence[Path], warn: Callable[[str], None]) -> list[Case]:
    """Oldest first, without beats. A record that is in several folders counts once."""
    exams: dict[str, Exam] = {}
    takes: dict[str, tuple[Recording, Path]] = {}
    for folder in folders:
        with open_records(folder) as records:
            for exam in records.exams():
                exams[exam.id] = max(exams.get(exam.id, exam), exam, key=completeness)
            for recording in records.recordings(beats=False):
                earlier, place = takes.setdefault(recording.id, (recording, folder))
                if (earlier.time, earlier.audio_sha256) != (recording.time, recording.audio_sha256):
                    raise StethoError(
                        f"{place} and {folder} hold different recordings with the id "
                        f"{recording.id}: a log was copied, and both copies went on. "
                        "Make a report of each."
                    )
                if place != folder and not stored_name(place, earlier):
                    takes[recording.id] = recording, folder
            for warning in records.warnings:
                warn(warning)
    groups: defaultdict[str, list[tuple[Recording, Path]]] = defaultdict(list)
    for recording, folder in sorted(takes.values(), key=lambda pair: pair[0].key):
        groups[recording.exam or recording.id].append((recording, folder))
    cases = [_stored_case(name, exams.get(name), groups[name]) for name in exams.keys() | groups]
    return sorted(cases, key=lambda case: (case.time, case.id))


def _stored_case(name: str, exam: Exam | None, recordings: list[tuple[Recording, Path]]) -> Case:
    first = exam or recordings[0][0]
    case = Case(
        id=re.sub(r"[^A-Za-z0-9-]", "_", name),
        code=first.code,
        outcome="unfinished",
        status="interrupted",
        takes=tuple(
            Take(
                result=recording.result,
                source=folder,
                stored=recording,
                counted=not (exam and exam.verdict) or recording.id in exam.counted,
            )
            for recording, folder in recordings
        ),
        device=first.device,
        time=first.time.astimezone(),
        time_trusted=first.time_trusted,
    )
    if isinstance(first, Exam):
        lost = len(first.recordings) - len(recordings)
        case = replace(
            case,
            outcome=first.verdict or "unfinished",
            reason=first.reason,
            murmur_score=first.murmur_score,
            status=first.status,
            planned=first.sites,
            warnings=(f"Recordings of this exam not in this copy: {lost}.",) if lost > 0 else (),
        )
    elif first.exam is None:  # hands-free: the recording is the whole visit
        result = first.result
        case = replace(
            case,
            outcome=result.verdict,
            reason=result.reason,
            murmur_score=result.murmur_score,
            status="complete",
        )
    return case


def with_beats(cases: Sequence[Case]) -> list[Case]:
    """Beats are most of a log, so they are read only for the cases that will be drawn."""
    wanted = {(t.source, t.stored.id) for case in cases for t in case.takes if t.stored}
    results: dict[str, Result] = {}
    for folder in {folder for folder, _ in wanted}:
        with open_records(folder) as records:
            results |= {r.id: r.result for r in records.recordings() if (folder, r.id) in wanted}

    def filled(take: Take) -> Take:
        return (
            replace(take, result=results.get(take.stored.id, take.result)) if take.stored else take
        )

    return [replace(case, takes=tuple(map(filled, case.takes))) for case in cases]


def loose_cases(
    paths: Sequence[Path],
    bundle: Path | None,
    *,
    separate: bool,
    jobs: int | None,
    warn: Callable[[str], None],
    fail: Callable[[str], None],
) -> list[Case]:
    """Judged and grouped as by `stetho analyze --exam`, or with `separate` a case for each file."""
    # Imported here, so that a report of a log needs no interpreter.
    from stetho.api import combine_exam
    from stetho.classify.model import load_model
    from stetho.commands.batch import find_exams, judge_files, several_patients

    exams = find_exams(paths)
    files = [file for group in exams.values() for file in group]
    if separate:
        exams = {str(file): [file] for file in files}
    model = load_model(bundle)
    cases = []
    with closing(judge_files(files, bundle, jobs=jobs)) as judged:
        outcomes = (each for each in tqdm(judged, "judging", len(files), leave=False, disable=None))
        for name, group in exams.items():
            takes, warnings = [], list(filter(None, [several_patients(name, group)]))
            errors = []
            for outcome in islice(outcomes, len(group)):
                warnings += outcome.warnings
                if outcome.result:
                    takes.append(Take(result=outcome.result, source=outcome.path))
                else:
                    errors.append(str(outcome.error))
            for report, texts in ((warn, warnings), (fail, errors)):
                for text in texts:
                    report(text)
            if not takes:
                continue
            exam = combine_exam((t.result for t in takes), unreadable=len(errors), model=model)
            place = Path(name or group[0]).resolve()
            # A page is sent to others, who need not see this computer's folders.
            folder = f"{group[0].parent}{os.sep}"
            cases.append(
                Case(
                    id=f"files-{hashlib.sha256(os.fsencode(place)).hexdigest()[:12]}",
                    code=place.name if name else _name_of_files(group),
                    outcome=exam.verdict,
                    reason=exam.reason,
                    murmur_score=exam.murmur_score,
                    takes=tuple(takes),
                    warnings=tuple(
                        text.removeprefix(folder).removeprefix(f"{name}: ")
                        for text in warnings + errors
                    ),
                )
            )
    return cases


def _name_of_files(files: Sequence[Path]) -> str:
    patients = {patient_from_name(file) for file in files}
    if len(patients) == 1 and all(patients):
        return patients.pop()
    return files[0].name + (" and others" if len(files) > 1 else "")
