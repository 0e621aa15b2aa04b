"""The chest with its four sites, and the signs that tell results apart without colour."""

from collections.abc import Iterable
from functools import lru_cache

from stetho_bridge.nextion.drawing import (
    AMBER,
    BLACK,
    BLUE,
    GREY,
    RED,
    WHITE,
    Instructions,
    disc,
    fill,
    text,
)
from stetho_bridge.nextion.font import Box
from stetho_bridge.screen import Mark

# In hundredths of the picture. The patient faces the reader, so their right is on the left.
SITE_SPOTS = {"AV": (41, 40), "PV": (59, 40), "TV": (58, 62), "MV": (71, 74)}
_NIPPLES = ((29, 60), (71, 60))
_BODY = ((42, 4, 16, 18), (12, 20, 76, 22), (20, 20, 60, 78), (2, 30, 13, 50), (85, 30, 13, 50))
_SHOULDERS = ((12, 30), (87, 30))
_BONES = ((49, 27, 3, 42), (26, 26, 20, 2), (55, 26, 20, 2))
_BONE = 0x8410
_TARGET = ((10, RED), (6, WHITE), (3, RED))  # rings: radius and colour
_MARKS = {
    Mark.DONE: ((6, BLUE),),
    Mark.REFER: ((8, RED),),
    Mark.MISSING: ((8, BLACK), (7, AMBER), (3, WHITE)),
    Mark.UNCLEAR: ((8, BLACK), (7, AMBER)),
}


def _square(box: Box) -> Box:
    side = min(box.width, box.height) * 94 // 100
    return Box(box.x + (box.width - side) // 2, box.y + (box.height - side) // 2, side, side)


@lru_cache(maxsize=4)
def chest(
    box: Box, site: str | None, right: str, left: str, marks: Iterable[tuple[str, Mark]] = ()
) -> Instructions:
    """`site` is a large target and the others are small rings. `right` and `left` are letters."""
    square = _square(box)

    def size(hundredths: int) -> int:
        return max(hundredths * square.width // 100, 1)

    def part(x: int, y: int, width: int, height: int) -> Box:
        return Box(square.x + size(x), square.y + size(y), size(width), size(height))

    def spot(at: tuple[int, int], radius: int, colour: int) -> Instructions:
        return disc(square.x + size(at[0]), square.y + size(at[1]), size(radius), colour)

    shapes = [fill(part(*limb), GREY) for limb in _BODY]
    shapes += [spot(at, 10, GREY) for at in _SHOULDERS]
    shapes += [fill(part(*bone), _BONE) for bone in _BONES]
    shapes += [spot(at, 2, _BONE) for at in _NIPPLES]
    shapes += [spot(at, 4, BLACK) + spot(at, 3, WHITE) for at in SITE_SPOTS.values()]
    shapes += [spot(SITE_SPOTS[name], *ring) for name, mark in marks for ring in _MARKS[mark]]
    shapes += [spot(SITE_SPOTS[site], *ring) for ring in _TARGET] if site else []
    shapes += [
        text(right, part(16, 0, 20, 20), BLACK, 9),
        text(left, part(64, 0, 20, 20), BLACK, 9),
    ]
    return sum(shapes, ())


def sign(box: Box, symbol: str, ground: int, ink: int) -> Instructions:
    x, y, side, _ = _square(box)
    inner = Box(x + side // 10, y + side // 16, side * 8 // 10, side * 8 // 10)
    middle = x + side // 2, y + side // 2
    return disc(*middle, side * 45 // 100, ground) + text(symbol, inner, ink, side)


def power_symbol(box: Box, ground: int) -> Instructions:
    x, y, radius = box.x + box.width // 2, box.y + box.height // 2, box.width * 3 // 8
    pen = max(radius // 4, 2)
    top = y - radius - 1
    ring = disc(x, y, radius, BLACK) + disc(x, y, radius - pen, ground)
    opening = fill(Box(x - pen * 3 // 2, top, 3 * pen, radius), ground)
    return ring + opening + fill(Box(x - pen // 2, top - pen, pen, radius + pen), BLACK)
