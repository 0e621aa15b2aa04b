"""Holding one part back."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def without(parts: Sequence[T], held_back: int) -> list[T]:
    return [part for index, part in enumerate(parts) if index != held_back]


def others(parts: Sequence[Sequence[T]], held_back: int) -> list[T]:
    """Everything in the other parts."""
    return [item for part in without(parts, held_back) for item in part]
