"""The QR code by which a phone takes a visit's code and result from the referral note."""

from dataclasses import dataclass
from itertools import groupby

import segno

from stetho_tools.programme.visits import Visit

_BORDER = 4  # modules of white that a scanner needs around the code


@dataclass(frozen=True, slots=True)
class QrCode:
    text: str
    size: int  # modules across, with the border
    path: str  # SVG data, to be drawn with a stroke one module wide


def qr_code(visit: Visit) -> QrCode | None:
    """As on the device's screen: none without a register's code, or for one cleared site alone."""
    if visit.time is None or (visit.hands_free and visit.outcome == "no_finding"):
        return None
    text = f"{visit.code} {'retry' if visit.outcome == 'unfinished' else visit.outcome}"
    # Trying all eight masks is most of the cost of a page, so it is done for referrals only.
    rows = segno.make_qr(text, error="m", mask=None if visit.referred else 2).matrix
    strokes = []
    for y, row in enumerate(rows, _BORDER):
        runs = ((dark, len(list(run))) for dark, run in groupby(row))
        strokes += [f"M{_BORDER} {y}.5", *(f"h{n}" if dark else f"m{n} 0" for dark, n in runs)]
    return QrCode(text, len(rows) + 2 * _BORDER, "".join(strokes))
