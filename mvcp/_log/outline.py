"""The few rows of a long table that stand for it in the checks of a whole log.

They are its head, an even sample, the first and last row of each link or vehicle, and the rows on
either side of every long gap. So they give the same vehicles, origin, spans of time and gaps.
"""

import numpy as np
from numpy.typing import NDArray

from .sheet import Sheet, end_to_end
from .spec import SPECS

HEAD, SAMPLE = 30_000, 15_000  # rows
PERIOD = 600.0  # seconds, of which each has its first and last row kept
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _ends(sheet: Sheet) -> NDArray[np.bool_]:
    """The first and last rows of each link or vehicle, and of each period."""
    series = np.zeros(len(sheet), np.int64)
    for name in SPECS[sheet.kind].ids:
        series = series * len(sheet[name].names) + sheet[name].codes
    # NumPy sorts narrow integers in linear time.
    order = np.argsort(series.astype(np.min_scalar_type(series.max())), kind="stable")
    ends = np.zeros(len(sheet), bool)
    for rows, keys in ((order, series[order]), (np.arange(len(sheet)), sheet["time"] // PERIOD)):
        edges = np.flatnonzero(keys[1:] != keys[:-1])
        ends[rows[[0, -1]]] = ends[rows[edges]] = ends[rows[edges + 1]] = True
    return ends


class Outline:
    """Takes a table's tidy parts in order."""

    def __init__(self) -> None:
        self.sheet: Sheet | None = None
        self._numbers = np.empty(0, np.uint64)  # of its rows, among all
        self._count = 0

    def _thinned(
        self, sheet: Sheet, numbers: NDArray[np.uint64]
    ) -> tuple[Sheet, NDArray[np.uint64]]:
        # A row's lot stays the same, so the sample only ever loses rows as the table grows.
        drawn = (numbers * _GOLDEN >> np.uint64(32)) < 2**32 * SAMPLE / self._count
        rows = np.flatnonzero((numbers < HEAD) | drawn | _ends(sheet))
        return sheet.take(rows), numbers[rows]

    def add(self, part: Sheet) -> None:
        numbers = np.arange(self._count, self._count + len(part), dtype=np.uint64)
        self._count += len(part)
        part, numbers = self._thinned(part, numbers)
        if self.sheet is not None:
            both = end_to_end([self.sheet, part]), np.append(self._numbers, numbers)
            part, numbers = self._thinned(*both)
        self.sheet, self._numbers = part, numbers
