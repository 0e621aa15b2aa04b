"""The methods' files: their cache, and dataclasses of arrays as .npz with no pickle in them."""

import dataclasses
import hashlib
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from stetho_tools.folders import cache_folder
from stetho_tools.methods.arrays import Array

T = TypeVar("T")


def private_cache() -> Path:
    """The methods' cache, closed to other users: some features are whole waveforms."""
    folder = cache_folder("methods")
    with suppress(PermissionError):  # another user's folder, or a file system with no modes
        folder.chmod(0o700)
    return folder


def cache_path(folder: str, name: str, facts: object) -> Path:
    """Where to keep a result. `facts` is all that it depends on."""
    digest = hashlib.sha256(repr(facts).encode()).hexdigest()
    return private_cache() / folder / f"{name}-{digest[:20]}.npz"


def read_cached(kind: type[T], path: Path) -> T | None:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            value: T = rebuild(kind, arrays, "")
    except (FileNotFoundError, zipfile.BadZipFile):  # absent, or cut short by a power cut
        return None
    return value


def compute_once(kind: type[T], path: Path, compute: Callable[[], T]) -> T:
    """The dataclass that is kept at `path`, which is computed if it is not there yet."""
    if (value := read_cached(kind, path)) is None:
        value = compute()
        arrays: dict[str, Any] = flatten(value, "")
        with replacing(path) as file:
            np.savez(file, **arrays)
    return value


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
