"""The methods' files: their cache, and dataclasses of arrays as .npz with no pickle in them."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, get_args, get_origin, get_type_hints

import numpy as np

from stetho_tools.folders import cache_folder
from stetho_tools.methods.arrays import Array


def private_cache() -> Path:
    """The methods' cache, closed to other users: some features are whole waveforms."""
    folder = cache_folder("methods")
    with suppress(PermissionError):  # another user's folder, or a file system with no modes
        folder.chmod(0o700)
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def flatten(value: Any, name: str) -> dict[str, Array]:
    """Nested dataclasses and tuples as arrays named `name/field/index/...`."""
    if dataclasses.is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, tuple):
        parts = {"count": len(value)} | {str(index): item for index, item in enumerate(value)}
    else:
        return {name: np.asarray(value)}
    return {k: v for key, part in parts.items() for k, v in flatten(part, f"{name}/{key}").items()}


def rebuild(kind: Any, arrays: Mapping[str, Array], name: str) -> Any:
    """Undo `flatten`. The types come from the code's annotations, never from the file."""
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        hints = get_type_hints(kind)
        names = [field.name for field in dataclasses.fields(kind)]
        return kind(**{n: rebuild(hints[n], arrays, f"{name}/{n}") for n in names})
    if get_origin(kind) is tuple:
        count = int(arrays[f"{name}/count"])
        return tuple(rebuild(get_args(kind)[0], arrays, f"{name}/{i}") for i in range(count))
    return kind(arrays[name].item()) if kind in (bool, int, float, str) else arrays[name]
