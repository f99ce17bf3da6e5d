"""The stretches over which a swept quantity goes one way."""

import itertools
from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import RealArray


class Leg(NamedTuple):
    first: int
    last: int
    rises: bool

    @property
    def points(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def size(self) -> int:
        return self.last + 1 - self.first


def legs_of(values: RealArray, jitter: float) -> list[Leg]:
    """In order. A step back of less than ``jitter`` times the range is no turn.

    The point at a turn belongs to both legs. If it is repeated, each leg has its own.
    """
    margin = jitter * np.ptp(values)
    changes = np.flatnonzero(np.diff(values))
    if not changes.size:
        return []
    arrivals, departures = np.r_[0, changes + 1], np.r_[changes, values.size - 1]
    levels = values[arrivals]
    extremes = np.r_[0, np.flatnonzero(np.diff(np.sign(np.diff(levels)))) + 1, levels.size - 1]
    turns: list[int] = []
    low = high = 0
    rises = None
    for index in extremes.tolist():
        low, high = min(low, index, key=levels.item), max(high, index, key=levels.item)
        if rises is not True and levels[index] - levels[low] > margin:
            turns.append(low)
            rises, high = True, index
        elif rises is not False and levels[high] - levels[index] > margin:
            turns.append(high)
            rises, low = False, index
    turns.append(high if rises else low)
    return [
        Leg(int(departures[start]), int(arrivals[stop]), bool(levels[stop] > levels[start]))
        for start, stop in itertools.pairwise(turns)
    ]
