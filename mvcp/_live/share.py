"""One vehicle's share of a log."""

import numpy as np

from .._errors import InputError
from .._log import Log
from .._log.sheet import listed
from .._node import Node

HALF_TICK = 0.5e-6  # times are compared to the microsecond


class Share:
    """Its fixes and heights, and the ranges with it at either end, to hand to its node."""

    def __init__(self, log: Log, vehicle: str) -> None:
        tables = log._tables
        if vehicle not in tables.vehicles:
            raise InputError(
                f"the log has no vehicle {vehicle!r}. It has {listed(list(tables.vehicles))}."
            )
        me, radios = tables.vehicles.index(vehicle), (*tables.vehicles, *tables.stations)
        self.stations = dict(zip(tables.stations, tables.station_positions, strict=True))
        starts = tables.starts
        mine = np.flatnonzero(starts.vehicle == me)
        self.start = (starts.position[mine[0]], starts.sigma[mine[0]]) if len(mine) else None
        self._radios, self._me = radios, me
        self._ranges, self._fixes, self._heights = tables.ranges, tables.fixes, tables.heights
        self._range_rows = np.flatnonzero((self._ranges.source == me) | (self._ranges.target == me))
        self._fix_rows = np.flatnonzero(self._fixes.vehicle == me)
        self._height_rows = np.flatnonzero(self._heights.vehicle == me)
        self._times = (
            self._ranges.time[self._range_rows],
            self._fixes.time[self._fix_rows],
            self._heights.time[self._height_rows],
        )
        self.first = min(float(times[0]) for times in self._times if len(times))
        self.last = max(float(times[-1]) for times in self._times if len(times))

    def feed(self, node: Node, after: float, until: float) -> None:
        """Add the measurements that are later than `after`, and no later than `until`."""
        limits = after + HALF_TICK, until + HALF_TICK
        ranges, fixes, heights = (slice(*np.searchsorted(times, limits)) for times in self._times)
        r, rows = self._ranges, self._range_rows[ranges]
        others = r.source[rows] + r.target[rows] - self._me
        columns = r.time[rows], others, r.range[rows], r.sigma[rows]
        for time, other, length, sigma in zip(*(c.tolist() for c in columns), strict=True):
            node.add_range(time, self._radios[other], length, sigma)
        for row in self._fix_rows[fixes]:
            node.add_fix(self._fixes.time[row], self._fixes.position[row], self._fixes.sigma[row])
        h = self._heights
        for row in self._height_rows[heights]:
            node.add_height(h.time[row], h.z[row], h.sigma[row])
