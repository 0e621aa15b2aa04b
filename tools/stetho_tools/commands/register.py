"""`stetho-tools register`: a spreadsheet to fill in, which `merge` takes back."""

import argparse

from stetho.errors import StethoError
from stetho.phrases import counted
from stetho_tools.commands import options
from stetho_tools.programme.blank import write_register
from stetho_tools.programme.folder import open_programme
from stetho_tools.programme.patients import Programme


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_programme(parser, optional=True)
    options.add_output(parser, "register.xlsx", "a new xlsx or CSV file")
    options.add_language(parser, "the headings and choices")
    parser.add_argument("--referrals", action="store_true", help="rows for the referrals only")
    parser.add_argument("--clinic", metavar="NAME", help="rows for this clinic's patients only")
    options.add_semicolons(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output.suffix.lower() in (".xls", ".ods"):
        arguments.usage_error("--output must end in .xlsx or .csv")
    path = options.file_in(arguments.output, "register.xlsx", ".xlsx", ".csv")
    if path.exists():
        raise StethoError(
            f"{path} is there already, and someone may have typed in it. Choose another --output."
        )
    folder = arguments.programme
    programme = open_programme(folder, options.warn) if folder else Programme([])
    visits = [
        each
        for patient in programme.at_clinic(arguments.clinic)
        for each in patient.visits
        if not arguments.referrals or each.flagged
    ]
    visits.sort(key=lambda each: each.visit.id)  # the order of each device's paper register
    write_register(path, programme, visits, arguments.language, semicolons=arguments.semicolons)
    print(
        f"Wrote {path} with {counted(len(visits), 'code')}. Fill it in, then run: "
        f"stetho-tools merge {path} -o {folder or 'PROGRAMME'}"
    )
    return 0
