"""Tells derived development data from the reference copy behind the model card's figures."""

from stetho_tools.datasets.derive import MARKER


def is_derived(data):
    """If so, it has more subjects, other folds, and sound that was resampled in another way."""
    return (data / MARKER).exists()
