"""Finds the thresholds for recordings that were stored without them, as in a log of format 1."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from stetho.errors import StethoError
from stetho_models.bundle import SHIPPED, BundleError, read_bundle
from stetho_tools.programme.visits import Visit

# The model that was shipped while logs had format 1.
_RELEASED: dict[str, Mapping[str, float]] = {"model-26b62615": {"refer": 0.1849, "quality": 0.1764}}


def with_thresholds(visits: Sequence[Visit], bundle: Path | None) -> list[Visit]:
    """A model's name changes with its thresholds, so those of another model are never shown."""
    try:
        at_hand = read_bundle(bundle or SHIPPED)
    except BundleError as error:
        raise StethoError(f"cannot use the model in {bundle or SHIPPED}: {error}.") from None
    known = _RELEASED | {at_hand.name: at_hand.thresholds}

    def filled(visit: Visit) -> Visit:
        if all(take.thresholds or take.result.model not in known for take in visit.takes):
            return visit
        takes = (
            replace(t, thresholds=t.thresholds or known.get(t.result.model)) for t in visit.takes
        )
        return replace(visit, takes=tuple(takes))

    return list(map(filled, visits))
