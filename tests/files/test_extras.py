import subprocess
import sys

import pytest

from stetho_tools.cli import COMMANDS


@pytest.mark.parametrize(
    ("command", "extra"), [("evaluate", "desktop"), ("train", "train"), ("adapt", "train")]
)
def test_a_missing_extra_is_named_in_one_step(command, extra):
    code = (
        "import sys; sys.modules['scipy'] = None; "
        "import stetho_tools.cli as cli; sys.exit(cli.main())"
    )
    done = subprocess.run([sys.executable, "-c", code, command], capture_output=True, text=True)
    assert done.returncode == 1
    assert f"`script/setup {extra}`" in done.stderr


WITHOUT_EXTRAS = """
import sys

CORE = {"numpy", "serial", "sounddevice", "soundfile", "soxr", "ai_edge_litert", "cffi"}


class OnlyTheCore:
    def find_spec(self, name, path, target=None):
        top = name.partition(".")[0]
        if not (top in CORE or top in sys.stdlib_module_names or top.startswith(("_", "stetho"))):
            raise ModuleNotFoundError(name=name)


import soundfile

sys.meta_path.insert(0, OnlyTheCore())
from stetho_tools.cli import COMMANDS, main

for command in COMMANDS:
    try:
        main([command, "--help"])
    except SystemExit as stop:
        assert stop.code == 0
assert main(["method", "list"]) == 1
"""


def test_every_commands_help_needs_no_extra():
    done = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for command in COMMANDS:
        assert f"usage: stetho-tools {command} [-h]" in done.stdout
    assert "multidomain" in done.stdout
    assert "Mock" not in done.stdout
    assert done.stderr.count("which is not installed") == 1
