"""Chooses part of a corpus, the same part every time."""

from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


def evenly_spread(items: Sequence[Item], most: int) -> list[Item]:
    count = min(most, len(items))
    return [items[step * len(items) // count] for step in range(count)]
