"""`stetho-tools guide`: the field worker's guide, as one sheet to print."""

import argparse

from stetho_tools.commands import options
from stetho_tools.report.guide import write_guide
from stetho_tools.report.html import check_replaceable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_language(parser, "the guide; choose that of the device's screens")
    options.add_output(parser, ".", "NAME.html, or a folder for field-guide-LANGUAGE.html")


def run(arguments: argparse.Namespace) -> int:
    name = f"field-guide-{arguments.language}.html"
    path = options.file_in(arguments.output, name, ".html", ".htm")
    check_replaceable(path)
    write_guide(path, arguments.language)
    print(f"Open {path} in a browser, and print it.")
    return 0
