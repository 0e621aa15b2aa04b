"""A count of finished work on the terminal's last line, with no desktop library."""

import sys
from typing import TextIO


class ProgressBar:
    """Drawn on standard error, and only if that is a terminal."""

    def __init__(self, total: int, unit: str) -> None:
        self._total, self._unit = total, unit
        self._done = 0
        self._shown = total > 1 and sys.stderr.isatty()
        self._draw()

    def advance(self) -> None:
        self._done += 1
        self._draw()

    def print(self, text: str, file: TextIO) -> None:
        """Write a line above the count."""
        self._erase()
        print(text, file=file, flush=True)
        self._draw()

    def close(self) -> None:
        self._erase()
        self._shown = False

    def _draw(self) -> None:
        if self._shown:
            bar = "#" * (20 * self._done // self._total)
            count = f"{self._done}/{self._total} {self._unit}"
            print(f"\r[{bar:20}] {count}", end="", file=sys.stderr, flush=True)

    def _erase(self) -> None:
        if self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
