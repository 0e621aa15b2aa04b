import os

import pytest

from stetho_tools.datasets.physionet2016 import load_physionet2016
from stetho_tools.methods.case import Case
from support.method_corpus import write_corpus

os.environ.setdefault("TF_NUM_INTRAOP_THREADS", "1")
os.environ.setdefault("TF_NUM_INTEROP_THREADS", "1")


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    """No test reads or fills the user's own cache."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        yield folder / "stetho" / "methods"


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="module")
def cases(corpus, cache):
    return [Case(r, cached=True) for r in load_physionet2016(corpus / "physionet2016")]
