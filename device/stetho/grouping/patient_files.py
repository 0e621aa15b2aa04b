"""One patient's recordings, and how sure that is."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from stetho.phrases import some_of
from stetho.result import AgeGroup, Site


@dataclass(frozen=True, slots=True)
class PatientFiles:
    """One patient's recordings. Where that is in doubt, each file stands alone."""

    name: str | None  # a folder, FOLDER/PATIENT, or a file; None for loose files of one patient
    label: str  # the name without this computer's folders
    sites: Mapping[Path, Site | None]  # for each file, in order
    doubt: str | None = None  # a warning, the same for all the files that it is about
    missing: int = 0  # recordings that a log's or an export's exam should have, and lacks
    exam_id: str | None = None  # in a log or an export
    maybe: frozenset[Path] = frozenset()  # files that may be theirs too, and so must be clear too
    age_group: AgeGroup | None = None
    assumed: str | None = None  # how the names were read, if they could be read otherwise

    @property
    def files(self) -> list[Path]:
        return list(self.sites)


def alone(
    file: Path, site: Site | None, doubt: str | None = None, maybe: frozenset[Path] = frozenset()
) -> PatientFiles:
    return PatientFiles(str(file), file.name, {file: site}, doubt, maybe=maybe)


def assumptions(patients: Sequence[PatientFiles]) -> list[str]:
    """A warning for each way in which names were read that is likely, but not certain."""
    names: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for patient in patients:
        if patient.assumed:
            names[patient.assumed][patient.name or patient.label] = None
    remedy = "Check with --dry-run, and if that is wrong, give --pattern or --sheet."
    return [f"{some_of(list(some), 3)}: {what}. {remedy}" for what, some in names.items()]
