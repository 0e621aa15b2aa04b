import subprocess
import sys

import pytest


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
