"""Judges loose recordings, and makes visits of them."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from tqdm import tqdm

from stetho.audio.files.reading import Reading
from stetho.batch import UNREAD, judge_patients
from stetho.classify.model import load_model
from stetho.exam.verdict import combine, conclude
from stetho.grouping.study import Study
from stetho.phrases import some_of
from stetho_tools.programme.visits import Take, Visit, is_made_good


def loose_visits(
    study: Study,
    bundle: Path | None,
    *,
    reading: Reading,
    jobs: int | None,
    warn: Callable[[str], None],
    fail: Callable[[str], None],
) -> tuple[list[Visit], str]:
    """Judged as by `stetho analyze --exam`, with the account of the files."""
    for warning in study.warnings():
        warn(warning)
    model = load_model(bundle)
    visits = []
    unread: dict[Path, str] = {}
    with closing(judge_patients(study.patients, bundle, jobs=jobs, reading=reading)) as patients:
        for judged in tqdm(patients, "judging", len(study.patients), leave=False, disable=None):
            patient, results, errors = judged.patient, judged.results, judged.errors
            heard = {file.path: file.result for file in judged.files if file.result}
            unread |= {file.path: UNREAD for file in judged.files if file.error}
            warnings = [text for file in judged.files for text in file.warnings]
            for report, texts in ((warn, warnings), (fail, errors)):
                for text in texts:
                    report(text)
            if not results:
                continue
            exam = combine(results, model, unreadable=judged.lacking)
            if judged.unsettled and exam.verdict == "retry":
                others = some_of([path.name for path in judged.unsettled], 1)
                warnings.append(f"not cleared, as {others} may be this patient's too")
            place = Path(patient.name or patient.files[0]).resolve()
            # A page is sent to others, who need not see this computer's folders.
            folder = f"{patient.files[0].parent}{os.sep}"
            visits.append(
                Visit(
                    id=f"files-{hashlib.sha256(os.fsencode(place)).hexdigest()[:12]}",
                    code=patient.label,
                    folder=place.parent.name,
                    outcome=exam.verdict,
                    reason=exam.reason,
                    referred_for=exam.referred_for,
                    murmur_score=exam.murmur_score,
                    missing=conclude(results).missing,
                    lost=patient.missing,
                    takes=tuple(
                        Take(
                            result=result,
                            source=path,
                            reading=replace(reading, channel=result.channel or reading.channel),
                            counted=not is_made_good(result, results),
                            thresholds=asdict(model.thresholds),
                        )
                        for path, result in heard.items()
                    ),
                    warnings=tuple(
                        text.removeprefix(folder).removeprefix(f"{patient.name}: ")
                        for text in filter(None, (patient.doubt, *warnings, *errors))
                    ),
                )
            )
    return _told_apart(visits), study.account(unread)


def _told_apart(visits: list[Visit]) -> list[Visit]:
    """Patients 001 of two clinics get as many of the folders above them as it takes."""
    depth = 0
    while twins := {code for code, n in Counter(v.code for v in visits).items() if n > 1}:
        depth += 1
        longer = [_with_folder(v, depth) if v.code in twins else v for v in visits]
        if longer == visits:
            break
        visits = longer
    return visits


def _with_folder(visit: Visit, depth: int) -> Visit:
    above = visit.takes[0].source.resolve().parts[1:-1]
    own = visit.code.split("/")[-1]
    if own in above:
        above = above[: len(above) - 1 - above[::-1].index(own)]
    return replace(visit, code="/".join((*above[-depth:], own)))
