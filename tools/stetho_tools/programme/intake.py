"""Adds registers, doctors' answers and other programmes' entries to a programme's folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stetho.errors import StethoError
from stetho_tools.programme import answers
from stetho_tools.programme.entries import Entry, read_entries, union, updating
from stetho_tools.programme.joining import SharedNumber
from stetho_tools.programme.patients import Disagreement, Programme
from stetho_tools.programme.register import Intake, Options, take_register
from stetho_tools.programme.stored import stored_visits


@dataclass(slots=True)
class Merged:
    intakes: dict[Path, Intake] = field(default_factory=dict)
    disagreements: list[Disagreement] = field(default_factory=list)  # those that are new
    shared_numbers: list[SharedNumber] = field(default_factory=list)  # likewise


def merge_entries(
    folder: Path,
    exports: Sequence[Path],
    files: Sequence[Path],
    options: Options,
    warn: Callable[[str], None],
) -> Merged:
    """A file that cannot be read is a problem of its intake, and holds up no other."""
    merged = Merged()
    with updating(folder, warn) as entries:
        held = list(entries)
        for export in exports:
            try:
                entries += read_entries([export], warn)
            except StethoError as error:
                merged.intakes[export] = Intake(problems=[str(error)])
        if not (files or len(union(entries)) > len(held) or any(e.by_code for e in entries)):
            return merged
        visits = stored_visits([folder], warn)
        programme = Programme(visits, held)
        known = {_said(each) for each in programme.disagreements()}
        # Once its exam is here, an entry no longer depends on the code staying unique.
        entries += [
            replace(entry, exam=visit.id)
            for entry in entries
            if entry.by_code and (visit := programme.codes.only(entry.exam))
        ]
        for path in files:
            intake = _take(path, Programme(visits, union(entries)), union(entries), options)
            merged.intakes[path] = intake
            entries += intake.entries
        after = Programme(visits, union(entries))
        merged.disagreements = [each for each in after.disagreements() if _said(each) not in known]
        shared = set(map(_sharing, programme.shared_numbers))
        merged.shared_numbers = [s for s in after.shared_numbers if _sharing(s) not in shared]
    return merged


def _said(disagreement: Disagreement) -> frozenset[str]:
    return frozenset(entry.id for entry in disagreement.entries)


def _sharing(shared: SharedNumber) -> frozenset[str]:
    return frozenset(each.visit.id for each in shared.visits)


def _take(path: Path, programme: Programme, held: Sequence[Entry], options: Options) -> Intake:
    try:
        if not (path.name.casefold().startswith(answers.KIND) or answers.is_answers_file(path)):
            return take_register(path, programme, options)
        found = answers.read_answers(path)
    except StethoError as error:
        return Intake(problems=[str(error)])
    except OSError as error:
        return Intake(problems=[f"it cannot be read ({error.strerror}). Close it, and try again."])
    ids = {entry.id for entry in held}
    intake = Intake(entries=[entry for entry in found if entry.id not in ids])
    if absent := sorted({entry.exam for entry in found} - programme.visits.keys()):
        intake.warnings.append(
            f"it answers for exams that are not in this programme, such as {absent[0]}. These "
            "answers are kept, and will count once the device's export is merged."
        )
    return intake
