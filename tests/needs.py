"""What tests need from outside: a newcomer gets a skip with a reason, CI gets a failure."""

import os
import shutil
from pathlib import Path

import pytest


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_program(program, package):
    path = shutil.which(program)
    need(path, f"needs {program}: apt-get install {package}")
    return path


def need_data():
    folder = Path(os.environ.get("STETHO_DATA") or "/nonexistent")
    need(
        (folder / "circor" / "folds.csv").exists(),
        "needs real recordings: run `stetho-tools datasets --data DIR --derive DEV`, "
        "and set STETHO_DATA=DEV",
    )
    return folder.resolve()
