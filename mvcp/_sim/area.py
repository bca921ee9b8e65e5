"""The ground that a scene's vehicles move on, and how it is fitted to a user's stations."""

from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .._io import read_log
from .._log import Log
from .._tables import Floats

LEAST_SIDE = 2.0  # m; stations in a line still get a strip to move on
MOUNTING = 2.0  # of the lowest station, where the ground cannot be z = 0, m
GROUND_IS_ZERO = (-1.0, 50.0)  # if the lowest station's z is within these, m
TURN_GAIN = 0.8  # a turned rectangle is taken if it is this much smaller than the upright one


@dataclass(frozen=True)
class Area:
    """A rectangle. Its own frame has x along its length, and the origin at a corner."""

    length: float
    width: float
    corner: tuple[float, float, float] = (0.0, 0.0, 0.0)
    heading: float = 0.0  # of its length, from +x toward +y, rad

    def to_world(self, points: Floats) -> Floats:
        return points @ _rotation(self.heading).T + self.corner

    def to_own(self, points: Floats) -> Floats:
        return (points - self.corner) @ _rotation(self.heading)

    @classmethod
    def around(cls, points: Floats, ground: float, *, upright: bool = False) -> Self:
        """The least rectangle that holds the points, along the axes unless they lie askew."""

        def sides(heading: float) -> Floats:
            spans: Floats = np.ptp(points @ _rotation(heading), axis=0)
            return np.maximum(spans[:2], LEAST_SIDE)

        heading = 0.0
        if not upright:
            best = min(np.radians(np.arange(0, 90, 0.25)).tolist(), key=lambda h: sides(h).prod())
            heading = best if sides(best).prod() < TURN_GAIN * sides(0).prod() else 0.0
            heading += np.pi / 2 if sides(heading)[1] > sides(heading)[0] else 0.0
        turned, size = points @ _rotation(heading), sides(heading)
        middle = (turned.min(axis=0) + turned.max(axis=0))[:2] / 2
        x, y, z = _rotation(heading) @ (*(middle - size / 2), ground)
        return cls(float(size[0]), float(size[1]), (float(x), float(y), float(z)), heading)


def _rotation(heading: float) -> Floats:
    cos, sin = np.cos(heading), np.sin(heading)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


@dataclass(frozen=True)
class Layout:
    """A user's stations."""

    ids: tuple[str, ...]
    positions: Floats
    origin: tuple[float, float, float] | None

    @classmethod
    def read(cls, stations: Any) -> Self:
        """From a table, a file or a log folder."""
        log = read_log(stations) if isinstance(stations, str | PathLike) else Log(stations)
        tables = log._tables
        if not tables.stations:
            name = stations if isinstance(stations, str | PathLike) else "stations"
            raise InputError(f"{name}: there is no station. Give the columns id,x,y,z.")
        if not np.isfinite(tables.station_positions).all():
            raise InputError("stations: each needs a position, to be simulated.")
        return cls(tables.stations, tables.station_positions, log.origin)

    def area(self, *, upright: bool = False) -> Area:
        lowest = float(self.positions[:, 2].min())
        # A geodetic layout's origin is one of its stations, and so not on the ground.
        on_a_station = self.origin is not None and np.abs(self.positions).sum(axis=1).min() < 1e-3
        at_zero = GROUND_IS_ZERO[0] <= lowest <= GROUND_IS_ZERO[1] and not on_a_station
        return Area.around(self.positions, 0.0 if at_zero else lowest - MOUNTING, upright=upright)
