"""Tells the user of something that has no effect, or less than they would expect."""

import sys


def warn(text: str) -> None:
    print(f"stetho-tools: warning: {text}", file=sys.stderr)
