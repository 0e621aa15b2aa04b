import importlib.util

import pytest
from joblib.externals.loky import get_reusable_executor

from needs import need
from stetho_tools.datasets.physionet2016 import load_physionet2016
from stetho_tools.methods.case import Case
from support.method_corpus import write_corpus


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    """No test reads or fills the user's own cache."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        get_reusable_executor().shutdown()  # an earlier test's workers keep their own environment
        yield folder / "stetho" / "methods"


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="module")
def cases(corpus, cache):
    return [Case(r, cached=True) for r in load_physionet2016(corpus / "physionet2016")]


@pytest.fixture(scope="session")
def real_data(data, tmp_path_factory):
    """The real corpora with few of the 2016 beat annotations, which take seconds to read."""
    folder, corpus = tmp_path_factory.mktemp("real"), data / "physionet2016"
    kept = [path for path in corpus.iterdir() if path.name != "annotations"]
    kept += [data / "circor", *(corpus / "annotations").rglob("*.csv")]
    kept += sorted((corpus / "annotations").rglob("*.mat"))[::100]
    for path in kept:
        link = folder / path.relative_to(data)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    return folder


@pytest.fixture
def ensemble(monkeypatch):
    """Two steps of transfer cost far less than tracing them. test_networks.py runs the graph."""
    need(importlib.util.find_spec("opensmile"), "needs openSMILE: pip install '.[compare]'")
    import tensorflow as tf

    from stetho_tools.methods.neural import cnn

    def eagerly(*arguments, transfer=cnn.transfer):
        tf.config.run_functions_eagerly(True)
        try:
            return transfer(*arguments)
        finally:
            tf.config.run_functions_eagerly(False)

    monkeypatch.setattr(cnn, "transfer", eagerly)
