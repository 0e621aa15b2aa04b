"""`stetho-tools adapt`."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stetho.audio.files.options import add_reading_options, reading_from
from stetho.classify.model import Model, load_model
from stetho.errors import StethoError
from stetho.grouping.options import add_grouping_options
from stetho_models.bundle import SHIPPED, Bundle, read_bundle, write_bundle
from stetho_tools.adapt.fit import PARTS, adapt, split_patients
from stetho_tools.commands.options import labelled_folder, rehearse, tell, warn
from stetho_tools.datasets.labels import add_label_options
from stetho_tools.evaluation.intervals import Figure
from stetho_tools.evaluation.labelled import LabelledCase, by_patient, labelled_report, read_cases
from stetho_tools.evaluation.titles import TITLES, describe
from stetho_tools.programme import accuracy
from stetho_tools.programme.checked import cases_to_fit, is_programme, make_audit
from stetho_tools.programme.folder import open_programme
from stetho_tools.training.parts import others

ENOUGH = 30  # patients with a finding, and without it
_CONCLUSIONS = {
    "better": "The adapted model is better on held-back patients.",
    "worse": "The adapted model is worse on held-back patients. Keep the old one.",
    "unclear": "The adapted model is not clearly better. Keep the old one for now.",
}


@dataclass(frozen=True)
class _HeldBack:
    """How adapting did on held-back patients."""

    cases: list[LabelledCase]
    before: Mapping[str, Figure]
    after: Mapping[str, Figure]
    titles: Mapping[str, str]
    warnings: list[str]
    comparison: accuracy.Comparison | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, help="the clinic's recordings, or a programme with doctors' answers"
    )
    parser.add_argument("destination", type=Path, help="the new bundle's folder")
    add_label_options(parser)
    add_grouping_options(parser)
    add_reading_options(parser)
    parser.add_argument(
        "--model", type=Path, metavar="DIR", help="the bundle to start from (default: shipped)"
    )
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")


def run(arguments: argparse.Namespace) -> int:
    destination = arguments.destination
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise StethoError(f"{destination} is in use. Name a new folder, so that no model is lost.")
    wanted = bool(arguments.labels) or not is_programme(arguments.folder)
    if (labelled := labelled_folder(arguments, wanted=wanted)) and arguments.dry_run:
        return rehearse(labelled.study())
    model = load_model(arguments.model)
    bundle = read_bundle(arguments.model or SHIPPED)
    if labelled:
        cases, account = read_cases(model, labelled, reading_from(arguments))
        held = _try_on_labels(cases, bundle, model)
    else:
        held, account = _try_on_programme(arguments.folder, bundle, model), ""

    write_bundle(adapt(bundle, held.cases), destination)
    written = load_model(destination)
    written.self_test()
    if arguments.json:
        found: dict[str, Any] = {
            "before": held.before,
            "after": held.after,
            "warnings": held.warnings,
        }
        if held.comparison:
            found |= {"conclusion": held.comparison.conclusion, "gain": held.comparison.gain}
        print(json.dumps({"model": written.name, **found}))
    else:
        print(f"{len(by_patient(held.cases))} patients, each held back in turn (95% intervals):")
        for key in held.before:
            before, after = describe(held.before[key]), describe(held.after[key])
            print(f"{held.titles[key]}\n  before {before}\n  after  {after}")
        if held.comparison:
            print(
                f"Gain in murmurs referred, less that in others: {describe(held.comparison.gain)}"
            )
            print(_CONCLUSIONS[held.comparison.conclusion])
        print(f"Wrote {written.name}, fitted on all of them, to {destination}.")
    for warning in held.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if account:
        tell(account)
    return 0


def _try_on_labels(cases: list[LabelledCase], bundle: Bundle, model: Model) -> _HeldBack:
    warnings = _check_amount(cases)
    adapted = _held_back_models(cases, bundle)
    patients = by_patient(cases)
    before = labelled_report([(own, model) for own in patients.values()])["figures"]
    after = labelled_report([(own, adapted[name]) for name, own in patients.items()])["figures"]
    if worse := _worse(before, after):
        warnings.append(f"the adapted model is worse on: {'; '.join(worse)}. Keep the old one.")
    return _HeldBack(cases, before, after, TITLES, warnings)


def _try_on_programme(folder: Path, bundle: Bundle, model: Model) -> _HeldBack:
    audit = make_audit(open_programme(folder, warn), model, warn)
    answered = [case for subject in audit.subjects for case in subject.cases]
    warnings = [*_check_amount(answered), *audit.caveats()]
    cases = cases_to_fit(audit)
    adapted = _held_back_models(cases, bundle)
    before = [subject.is_referred(model) for subject in audit.subjects]
    after = [subject.is_referred(adapted[subject.patient]) for subject in audit.subjects]
    comparison = accuracy.compare(audit, before, after)
    if comparison.reasons:
        reasons = "; ".join(comparison.reasons)
        warnings.append(f"the adapted model is worse: {reasons}. Keep the old one.")
    old, new = (accuracy.programme_figures(audit, verdicts) for verdicts in (before, after))
    return _HeldBack(cases, old, new, accuracy.TITLES, warnings, comparison)


def _held_back_models(cases: Sequence[LabelledCase], bundle: Bundle) -> dict[str, Model]:
    """For each patient, a model that was adapted without them."""
    parts = split_patients(cases)
    models = [Model(adapt(bundle, others(parts, index))) for index in range(PARTS)]
    return {case.label.patient: models[k] for k in range(PARTS) for case in parts[k]}


def _check_amount(cases: Sequence[LabelledCase]) -> list[str]:
    cases = [case for case in cases if case.evidence.good_beats]
    warnings, usable = [], False
    for finding in ("murmur", "abnormal"):
        labels = ([getattr(c.label, finding) for c in own] for own in by_patient(cases).values())
        found = [any(own) for own in labels if set(own) != {None}]
        fewer = min(sum(found), len(found) - sum(found))
        usable |= fewer >= PARTS
        if found and fewer < ENOUGH:
            warnings.append(
                f"too little data to trust: {sum(found)} patients with `{finding}` and "
                f"{len(found) - sum(found)} without. Collect at least {ENOUGH} of each."
            )
    if not usable:
        raise StethoError(
            f"adapting needs at least {PARTS} patients with a finding and {PARTS} without it, in "
            f"whose recordings a heart is heard. Collect more: {ENOUGH} of each is a fair start."
        )
    return warnings


def _worse(before: Mapping[str, Figure], after: Mapping[str, Figure]) -> list[str]:
    def gain(key: str) -> float:
        return (after[key]["value"] or 0) - (before[key]["value"] or 0) if key in before else 0

    keys = ("murmur_auroc_known", "abnormal_auroc", "abnormal_balanced_accuracy")
    gains = {TITLES[key]: gain(key) for key in keys}
    gains["Referring the right patients"] = (gain("present_referred") - gain("absent_referred")) / 2
    return [title for title, value in gains.items() if value < -accuracy.WORSE_BY]
