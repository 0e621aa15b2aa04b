"""Keeping the daemon small."""

import importlib
import sys
from importlib.util import find_spec


def hash_without_openssl() -> None:
    """Load hashlib as in a Python built without OpenSSL, which is 3.6 MB for a few checksums."""
    has_own_sha256 = find_spec("_sha2") or find_spec("_sha256")  # since and before Python 3.12
    if has_own_sha256 and "_hashlib" not in sys.modules:
        sys.modules["_hashlib"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("hashlib")
        finally:
            del sys.modules["_hashlib"]
