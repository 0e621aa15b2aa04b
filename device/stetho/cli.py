"""The `stetho` command, and the dispatcher that `stetho-tools` shares."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Mapping, Sequence
from itertools import takewhile
from types import ModuleType

from stetho.errors import StethoError
from stetho.version import __version__

COMMANDS = {
    "demo": "run a simulated heart through the real pipeline",
    "run": "listen, show results and log them",
    "analyze": "give a result for each recording or patient",
    "export": "copy the log's results and audio to a folder",
    "doctor": "check the microphone, display, storage, clock, power and model",
    "bench": "measure speed and memory on this computer",
}


def dispatch(
    program: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None
) -> int:
    """Run one command from `package`. Only its module is imported, which keeps start-up short."""
    # The matrices are small: BLAS threads would only cost memory and processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # file names come in any script
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog=program)
    parser.add_argument("--version", action="version", version=f"{program} {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    try:
        for name, summary in commands.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:
                if {"-h", "--help"} & set(takewhile("--".__ne__, words)):
                    module = _import_for_help(f"{package}.{name}")
                else:
                    module = importlib.import_module(f"{package}.{name}")
                module.add_arguments(subparser)
                subparser.set_defaults(run_command=module.run, usage_error=subparser.error)
        arguments = parser.parse_args(words)
        return int(arguments.run_command(arguments))
    except StethoError as error:
        print(f"{program}: {error}", file=sys.stderr)
    except BrokenPipeError:
        # The reader has gone. Without this, Python complains when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(
            f"{program}: {error}. Check the path, its permissions and the free space.",
            file=sys.stderr,
        )
    except KeyboardInterrupt:
        return 130
    return 1


def _import_for_help(name: str) -> ModuleType:
    """A command's module, with stand-ins for the libraries that are not installed.

    They are enough to list its options. The parser exits after that, so none is ever run.
    """
    before = dict(sys.modules)
    stand_ins: list[str] = []
    try:
        while True:
            try:
                return importlib.import_module(name)
            except ModuleNotFoundError as error:
                if not error.name or error.name in stand_ins or error.name.startswith("stetho"):
                    raise
                from unittest.mock import MagicMock

                stand_ins.append(error.name)
                sys.modules[error.name] = MagicMock(__path__=[], __spec__=None)
    finally:
        if stand_ins:  # a program that called `main` must not be left with them
            for loaded in sys.modules.keys() - before.keys():
                if loaded in stand_ins or loaded.startswith("stetho_tools."):
                    del sys.modules[loaded]
            sys.modules.update(before)


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("stetho", "stetho.commands", COMMANDS, argv)
