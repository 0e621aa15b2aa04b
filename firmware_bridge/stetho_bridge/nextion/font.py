"""Capitals made of rectangles. The panel's own `xstr` would need a font flashed into it.

A rectangle costs about 2 ms on the wire, so the letters are square where they can be.
"""

import unicodedata
from functools import cache
from itertools import product
from typing import NamedTuple

ADVANCE = 6  # five dots and a space
ACCENT_ROWS = 2
HEIGHT = ACCENT_ROWS + 7 + 1  # and a row for the cedilla

_SHEET = """
A     B     C     D     E     F     G     H     I     J     K     L     M
.###. ####. .#### ####. ##### ##### .#### #...# .###. ....# #...# #.... #...#
#...# #...# #.... #...# #.... #.... #.... #...# ..#.. ....# #..#. #.... ##.##
#...# #...# #.... #...# #.... #.... #.... #...# ..#.. ....# #.#.. #.... #.#.#
##### ####. #.... #...# ####. ####. #..## ##### ..#.. ....# ##... #.... #.#.#
#...# #...# #.... #...# #.... #.... #...# #...# ..#.. ....# #.#.. #.... #...#
#...# #...# #.... #...# #.... #.... #...# #...# ..#.. #...# #..#. #.... #...#
#...# ####. .#### ####. ##### #.... .#### #...# .###. .###. #...# ##### #...#
N     O     P     Q     R     S     T     U     V     W     X     Y     Z
#...# .###. ####. .###. ####. .#### ##### #...# #...# #...# #...# #...# #####
##..# #...# #...# #...# #...# #.... ..#.. #...# #...# #...# #...# #...# ....#
##..# #...# #...# #...# #...# #.... ..#.. #...# #...# #...# .#.#. .#.#. ...#.
#.#.# #...# ####. #...# ####. .###. ..#.. #...# #...# #.#.# ..#.. ..#.. ..#..
#..## #...# #.... #.#.# #..#. ....# ..#.. #...# .#.#. #.#.# .#.#. ..#.. .#...
#..## #...# #.... #..#. #...# ....# ..#.. #...# .#.#. ##.## #...# ..#.. #....
#...# .###. #.... .##.# #...# ####. ..#.. .###. ..#.. #...# #...# ..#.. #####
0     1     2     3     4     5     6     7     8     9     ?     !     >
.###. ..#.. .###. ####. ...#. ##### .###. ##### .###. .###. .###. ..#.. .#...
#...# .##.. #...# ....# ..##. #.... #.... ....# #...# #...# #...# ..#.. ..#..
#..## ..#.. ....# ....# .#.#. ####. #.... ...#. #...# #...# ....# ..#.. ...#.
#.#.# ..#.. ..##. .###. #..#. ....# ####. ..#.. .###. .#### ..##. ..#.. ....#
##..# ..#.. .#... ....# ##### ....# #...# ..#.. #...# ....# ..#.. ..#.. ...#.
#...# ..#.. #.... ....# ...#. #...# #...# ..#.. #...# ....# ..... ..... ..#..
.###. .###. ##### ####. ...#. .###. .###. ..#.. .###. .###. ..#.. ..#.. .#...
-     /     :     .     ,     '     ✓
..... ....# ..... ..... ..... ..#.. .....
..... ....# ..... ..... ..... ..#.. ....#
..... ...#. ..#.. ..... ..... ..... ...##
.###. ..#.. ..... ..... ..... ..... #.##.
..... .#... ..... ..... ..##. ..... ###..
..... #.... ..#.. ..... ...#. ..... .#...
..... #.... ..... ..#.. ..#.. ..... .....
"""

Dots = frozenset[tuple[int, int]]  # (column, row)
_ACCENTS = {
    "\N{COMBINING ACUTE ACCENT}": {(3, 0), (4, 0)},
    "\N{COMBINING GRAVE ACCENT}": {(0, 0), (1, 0)},
    "\N{COMBINING TILDE}": {(1, 0), (2, 0), (3, 0)},
    "\N{COMBINING CEDILLA}": {(2, 9), (3, 9)},
}


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def holds(self, x: int, y: int) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height


@cache
def _letters() -> dict[str, Dots]:
    lines = _SHEET.strip().splitlines()
    letters: dict[str, Dots] = {" ": frozenset()}
    for top in range(0, len(lines), 8):
        for index, letter in enumerate(lines[top].split()):
            letters[letter] = frozenset(
                (x, ACCENT_ROWS + y)
                for x, y in product(range(5), range(7))
                if lines[top + 1 + y][index * ADVANCE + x] == "#"
            )
    return letters


def dots(character: str) -> Dots:
    """The capital of `character`, or `?` if there is none."""
    base, *accents = list(unicodedata.normalize("NFD", character.upper()))
    return _letters().get(base, _letters()["?"]).union(*(_ACCENTS.get(a, ()) for a in accents))


@cache
def glyph(character: str) -> tuple[Box, ...]:
    """Few rectangles that together cover the dots of `character`."""
    left = dots(character)
    candidates = {box: _dots_of(box) for box in _boxes_within(left)}
    boxes = []
    while left:
        best = max(candidates, key=lambda box: len(candidates[box] & left))
        boxes.append(best)
        left -= candidates[best]
    return tuple(boxes)


def _boxes_within(dots: Dots) -> list[Box]:
    """Each dot's run to the right, and its run downwards."""
    boxes = []
    for x, y in sorted(dots):
        width = next(n for n in range(1, ADVANCE + 1) if (x + n, y) not in dots)
        height = next(n for n in range(1, HEIGHT + 1) if (x, y + n) not in dots)
        boxes += [Box(x, y, width, 1), Box(x, y, 1, height)]
    return boxes


def _dots_of(box: Box) -> Dots:
    return frozenset(product(range(box.x, box.x + box.width), range(box.y, box.y + box.height)))
