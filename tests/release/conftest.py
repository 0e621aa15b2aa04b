import importlib
import shutil
import tomllib

import pytest

from release import sounds
from release.pins import FORMAT_1, ROOT


@pytest.fixture(autouse=True)
def new_user(monkeypatch, tmp_path):
    """An empty home and working folder, and none of the variables that change defaults."""
    for name in ("LOG_DIR", "DISPLAY", "CONFIG", "DATA"):
        monkeypatch.delenv(f"STETHO_{name}", raising=False)
    for name in ("XDG_DATA_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Runs a program's entry point in this process, checks its exit status and gives its output."""
    entry_points = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]

    def run(program, *words, status=0):
        module, function = entry_points[program].split(":")
        try:
            found = getattr(importlib.import_module(module), function)(list(map(str, words)))
        except SystemExit as stop:
            found = stop.code
        output = capsys.readouterr()
        assert found == status, output.err
        return output.out

    return run


@pytest.fixture
def clinic(tmp_path):
    """Recordings, a file that is none, and a released log, all in the working folder."""
    sounds.write(tmp_path / "patient/AV.wav", sounds.heart())
    sounds.write(tmp_path / "patient/MV.wav", sounds.heart(murmur="holosystolic"))
    sounds.write(tmp_path / "silent/TV.wav", 0 * sounds.heart(5))
    (tmp_path / "broken.wav").write_text("not sound")
    (tmp_path / "broken.toml").write_text("langauge = 'pt'")
    shutil.copytree(FORMAT_1 / "log", tmp_path / "log")
