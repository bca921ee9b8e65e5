"""One vehicle's share of a log."""

import numpy as np

from .._errors import InputError
from .._log import Log
from .._log.sheet import listed
from .._log.spec import MEASUREMENTS, TABLES
from .._node import Node
from .._tables import Indices
from .lines import Difference, Fix, Height, Measurement, Motion, Range, apply

HALF_TICK = 0.5e-6  # times are compared to the microsecond


class Share:
    """Its own measurements, and the ranges with it at either end, to hand to its node."""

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
        self.antennas = log.antennas if tables.antennas.ids else None
        self._tables, self._radios, self._me = tables, radios, me
        ranges = tables.ranges
        self._rows = {
            kind: np.flatnonzero(
                (ranges.source == me) | (ranges.target == me)
                if kind == "ranges"
                else getattr(tables, kind).vehicle == me
            )
            for kind in MEASUREMENTS
        }
        self._times = {kind: getattr(tables, kind).time[rows] for kind, rows in self._rows.items()}
        self.first = min(float(times[0]) for times in self._times.values() if len(times))
        self.last = max(float(times[-1]) for times in self._times.values() if len(times))

    def _antenna(self, column: Indices | None, *at: int) -> str | None:
        return None if column is None or column[at] < 0 else self._tables.antennas.ids[column[at]]

    def _measurement(self, kind: str, row: int) -> Measurement:
        table = getattr(self._tables, kind)
        time, sigma = table.time[row], table.sigma[row]
        if kind == "ranges":
            ends = table.source[row], table.target[row]
            far = int(ends[0] == self._me)
            other = self._antenna(table.antenna, row, far) or self._radios[ends[far]]
            mine = self._antenna(table.antenna, row, 1 - far)
            return Range(time, other, table.range[row], sigma, mine)
        if kind in ("odometry", "imu"):
            names = (*TABLES[kind].arrays["values"], *TABLES[kind].arrays["sigma"])
            return Motion(time, kind, dict(zip(names, (*table.values[row], *sigma), strict=True)))
        antenna = self._antenna(table.antenna, row)
        if kind == "tdoa":
            stations = self._radios[table.a[row]], self._radios[table.b[row]]
            return Difference(time, *stations, table.difference[row], sigma, antenna)
        if kind == "heights":
            return Height(time, table.z[row], sigma, antenna)
        return Fix(time, table.position[row], sigma, antenna)

    def feed(self, node: Node, after: float, until: float) -> None:
        """Add the measurements that are later than `after`, and no later than `until`."""
        limits = after + HALF_TICK, until + HALF_TICK
        for kind, rows in self._rows.items():
            for row in rows[slice(*np.searchsorted(self._times[kind], limits))].tolist():
                apply(self._measurement(kind, row), node)
