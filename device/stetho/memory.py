"""Keeping a command's process small and cheap. The library leaves its host's process alone."""

import ctypes
import importlib
import sys
from importlib.util import find_spec

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # see mallopt(3)
_KEPT_BYTES = 4 << 20  # more than a block of sound needs on its way through


def keep_freed_memory() -> None:
    """Otherwise glibc returns each block's arrays to the kernel, and pays page faults for more."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_ARENA_MAX, 1)  # what one thread has freed, another can use


def hash_without_openssl() -> None:
    """Load hashlib as in a Python built without OpenSSL, which is 3.6 MB for a few checksums."""
    has_own_sha256 = find_spec("_sha2") or find_spec("_sha256")  # since and before Python 3.12
    if has_own_sha256 and "_hashlib" not in sys.modules:
        sys.modules["_hashlib"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("hashlib")
        finally:
            del sys.modules["_hashlib"]
