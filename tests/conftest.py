import gc
import os
from functools import cache

# Each worker has at most one core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("TF_NUM_INTRAOP_THREADS", "1")
os.environ.setdefault("TF_NUM_INTEROP_THREADS", "1")
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")  # as `stetho-tools` sets it

import pytest
from hypothesis import settings

from needs import need_data

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays to the end, so the garbage collector need not keep searching it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """Training takes longest, so it starts first, and the other workers share out the rest."""
    items.sort(key=lambda item: item.path.name != "test_training.py")


@pytest.fixture(scope="session")
def data():
    """The 2016 corpus's beat annotations take seconds to parse, so each is parsed only once."""
    from stetho_tools.datasets import physionet2016

    folder, parse = need_data(), physionet2016._states
    parse_once = cache(parse)

    def states(path):
        if path and path.resolve().is_relative_to(folder):
            return parse_once(path.resolve()).copy()
        return parse(path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(physionet2016, "_states", states)
        yield folder


@pytest.fixture(scope="session")
def model():
    from stetho.classify.model import load_model

    return load_model()
