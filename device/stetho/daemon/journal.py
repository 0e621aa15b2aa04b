"""What the daemon tells scripts and operators, apart from its display."""

import json
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

Describe: TypeAlias = Callable[[str, dict[str, Any]], str]  # an event and its fields, in words


class Journal:
    """Events as JSON lines, and trouble in words on standard error."""

    def __init__(
        self, *, as_json: bool, describe: Describe | None = None, trouble: bool = True
    ) -> None:
        self._as_json = as_json
        self._describe = describe
        self.tells_trouble = trouble

    def emit(self, event: str, **fields: Any) -> None:
        if self._as_json:
            print(json.dumps({"event": event} | fields), flush=True)
        elif self._describe and event in ("ready", "result"):
            print(self._describe(event, fields), flush=True)
        if self.tells_trouble and event in ("fault", "warning"):
            print(f"stetho: {fields['detail']}", file=sys.stderr, flush=True)
