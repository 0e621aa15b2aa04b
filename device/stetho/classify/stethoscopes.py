"""Recognises the stethoscopes of the 2016 corpus, by the colour of their sound.

Most of what tells normal from abnormal in that corpus holds on one stethoscope only. The bundles
made for its Challenge use those cues, and so do bundles of format 1. The shipped one does not.
"""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stetho.dsp.beat_features import COLOUR
from stetho.dsp.energies import CHANNELS
from stetho.dsp.formats import Bytes, Floats

FAMILIAR = 2.0  # mean squared distance a channel, where a stethoscope's own recordings average 1


class Stethoscope(NamedTuple):
    centre: Floats
    whitening: Floats  # lower triangular
    abnormal: Mapping[str, float]  # its own calibration


def parse_stethoscopes(content: bytes) -> list[Stethoscope]:
    return [
        Stethoscope(
            np.array(entry["centre"], float).reshape(CHANNELS),
            np.array(entry["whitening"], float).reshape(CHANNELS, CHANNELS),
            entry["abnormal"],
        )
        for entry in json.loads(content).values()
    ]


def recognise(known: list[Stethoscope], average_beat: Bytes) -> Stethoscope | None:
    """The likeliest under a Gaussian for each, if the beat is close enough to it."""
    best, least = None, np.inf
    for stethoscope in known:
        distance = np.square(
            (average_beat[COLOUR] - stethoscope.centre) @ stethoscope.whitening
        ).sum()
        cost = distance - 2 * np.log(stethoscope.whitening.diagonal()).sum()
        if cost < least:
            best, least = (stethoscope if distance < FAMILIAR * CHANNELS else None), cost
    return best
