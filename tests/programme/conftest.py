import pytest

from support.browser import Browser
from support.programme import Device


@pytest.fixture(scope="session")
def chromium():
    with Browser() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    errors = chromium.errors()
    if chromium.current_url.startswith("file:"):
        chromium.execute_script("localStorage.clear()")
    assert errors == []


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path / "log")


@pytest.fixture
def folder(tmp_path):
    """Where the programme is to be."""
    return tmp_path / "programme"
