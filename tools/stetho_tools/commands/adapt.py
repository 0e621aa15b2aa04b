"""`stetho-tools adapt`."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from stetho.classify.model import Model, load_model
from stetho.commands.reading_options import add_reading_options, reading_from
from stetho.errors import StethoError
from stetho_models.bundle import SHIPPED, read_bundle, write_bundle
from stetho_tools.adapt.fit import PARTS, adapt, split_patients
from stetho_tools.datasets.labels import add_label_options
from stetho_tools.evaluation.intervals import Figure
from stetho_tools.evaluation.labelled import Case, by_patient, labelled_report, read_cases
from stetho_tools.evaluation.titles import TITLES, describe
from stetho_tools.training.parts import others

ENOUGH = 30  # patients with a finding, and without it
WORSE_BY = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="the clinic's recordings")
    parser.add_argument("destination", type=Path, help="the new bundle's folder")
    add_label_options(parser)
    add_reading_options(parser)
    parser.add_argument(
        "--model", type=Path, metavar="DIR", help="the bundle to start from (default: shipped)"
    )
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")


def run(arguments: argparse.Namespace) -> int:
    destination = arguments.destination
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise StethoError(f"{destination} is in use. Name a new folder, so that no model is lost.")
    model = load_model(arguments.model)
    bundle = read_bundle(arguments.model or SHIPPED)
    cases = read_cases(
        model, arguments.folder, arguments.labels, arguments.encoding, reading_from(arguments)
    )
    warnings = _check_amount([case for case in cases if case.trace.evidence.good_beats])

    parts = split_patients(cases)
    adapted = [Model(adapt(bundle, others(parts, index))) for index in range(PARTS)]
    held_back = [(own, adapted[k]) for k in range(PARTS) for own in by_patient(parts[k]).values()]
    before = labelled_report([(own, model) for own, _ in held_back])["figures"]
    after = labelled_report(held_back)["figures"]
    if worse := _worse(before, after):
        warnings.append(f"the adapted model is worse on: {'; '.join(worse)}. Keep the old one.")

    write_bundle(adapt(bundle, cases), destination)
    written = load_model(destination)
    written.self_test()
    if arguments.json:
        print(
            json.dumps(
                {"model": written.name, "before": before, "after": after, "warnings": warnings}
            )
        )
    else:
        print(f"{len(held_back)} patients, each held back in turn (95% intervals):")
        for key in before:
            print(
                f"{TITLES[key]}\n  before {describe(before[key])}\n  after  {describe(after[key])}"
            )
        print(f"Wrote {written.name}, fitted on all of them, to {destination}.")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _check_amount(cases: Sequence[Case]) -> list[str]:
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
    return [title for title, value in gains.items() if value < -WORSE_BY]
