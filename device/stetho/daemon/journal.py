"""What the daemon tells scripts and operators, apart from its display."""

import json
import sys
from typing import Any

from stetho.commands import phrases


class Journal:
    """Events as JSON lines, and trouble in words on standard error."""

    def __init__(self, *, as_json: bool, results: bool = False, trouble: bool = True) -> None:
        self._as_json = as_json
        self._results = results and not as_json
        self.tells_trouble = trouble

    def emit(self, event: str, **fields: Any) -> None:
        if self._as_json:
            print(json.dumps({"event": event} | fields), flush=True)
        elif self._results and event in ("ready", "result"):
            print(_in_words(event, fields), flush=True)
        if self.tells_trouble and event in ("fault", "warning"):
            print(f"stetho: {fields['detail']}", file=sys.stderr, flush=True)


def _in_words(event: str, fields: dict[str, Any]) -> str:
    if event == "ready":
        return f"Listening to {fields['input']}."
    parts = [phrases.VERDICTS[fields["verdict"]]]
    if fields["reason"]:
        parts.append(phrases.cause(fields["reason"]))
    elif fields["heart_rate_bpm"]:
        parts.append(f"pulse {fields['heart_rate_bpm']:.0f}")
    if fields.get("simulated"):
        parts.append("simulated")
    else:
        parts.append(f"code {fields['code']}" if fields["saved"] else "not saved")
    return ", ".join(parts) + "."
