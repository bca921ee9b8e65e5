"""Each vehicle's longest time of coasting, over the windows of a run."""

import numpy as np

from .._replay import Estimates
from .._report.evidence import Spells, coasting_spells


class Outages:
    def __init__(self, vehicles: int, rate: float) -> None:
        self._rate = rate
        self._latest = np.full((2, vehicles), np.nan)  # the start and the end of a spell
        self._longest = np.zeros((2, vehicles))  # the start and the length

    def add(self, rows: Estimates) -> None:
        vehicle, start, length = coasting_spells(rows.time, rows.vehicle, rows.status, self._rate)
        end = start + length
        goes_on = start - self._latest[1, vehicle] < 1.5 / self._rate
        start = np.where(goes_on, self._latest[0, vehicle], start)
        last = np.diff(vehicle, append=-1) != 0
        self._latest[:, vehicle[last]] = start[last], end[last]
        length = end - start
        np.maximum.at(self._longest[1], vehicle, length)
        record = length == self._longest[1, vehicle]
        self._longest[0, vehicle[record]] = start[record]

    def spells(self) -> Spells:
        start, length = self._longest
        return Spells(np.arange(len(start), dtype=np.int32), start, length)
