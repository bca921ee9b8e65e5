"""The checked, indexed arrays inside a Log, which is all that an estimator reads.

Arrays are C-contiguous: float64, and int32 for indices. Radios are numbered vehicles first, then
stations. Positions are in the local frame. Measurements are sorted by time, and times are
finite. Bad sensor values (a NaN or negative range) stay in, for the estimator to count.

A row that names an antenna has that antenna's vehicle as its radio. Its `antenna` is then an index
into `Tables.antennas`, and else -1; the whole field is None if the log has no antennas.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._sensors import OWN_SENSORS

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Record = TypeVar("Record")  # a dataclass of arrays that have the same rows, or are None

TIMED = ("ranges", *OWN_SENSORS)  # the tables of measurements


@dataclass(frozen=True)
class Ranges:
    time: Floats
    source: Indices
    target: Indices
    range: Floats
    sigma: Floats  # NaN where the row gives none
    antenna: Indices | None = None  # (n, 2), of the source and the target


@dataclass(frozen=True)
class Fixes:
    time: Floats
    vehicle: Indices
    position: Floats  # (n, 3); z is NaN in a horizontal fix
    sigma: Floats  # (n, 3); NaN where the row gives none
    antenna: Indices | None = None


@dataclass(frozen=True)
class Heights:
    time: Floats
    vehicle: Indices
    z: Floats  # from a zero that may be off
    sigma: Floats  # NaN where the row gives none
    antenna: Indices | None = None


def no_heights() -> Heights:
    return Heights(np.empty(0), np.empty(0, np.int32), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Tdoa:
    time: Floats
    vehicle: Indices
    a: Indices
    b: Indices
    difference: Floats  # the distance to station b, less that to a
    sigma: Floats
    antenna: Indices | None = None


def no_tdoa() -> Tdoa:
    floats, indices = np.empty(0), np.empty(0, np.int32)
    return Tdoa(floats, indices, indices, indices, floats, floats)


@dataclass(frozen=True)
class Reckoning:
    """Rows for dead reckoning: of odometry, or of an IMU."""

    time: Floats
    vehicle: Indices
    values: Floats  # (n, 6): x, y, z, yaw, speed, yaw_rate, NaN where absent; or ax to gz
    sigma: Floats  # (n, 2): of the travel or the force, and of the turn


def no_reckoning() -> Reckoning:
    return Reckoning(np.empty(0), np.empty(0, np.int32), np.empty((0, 6)), np.empty((0, 2)))


@dataclass(frozen=True)
class Antennas:
    ids: tuple[str, ...]
    vehicle: Indices
    arm: Floats  # (n, 3), in the body's frame


NO_ANTENNAS = Antennas((), np.empty(0, np.int32), np.empty((0, 3)))


@dataclass(frozen=True)
class Starts:
    vehicle: Indices
    position: Floats  # (n, 3)
    sigma: Floats


@dataclass(frozen=True)
class Tables:
    vehicles: tuple[str, ...]
    stations: tuple[str, ...]
    station_positions: Floats  # (stations, 3)
    ranges: Ranges
    fixes: Fixes
    starts: Starts
    heights: Heights = field(default_factory=no_heights)
    station_sigmas: Floats | None = None  # (stations,), 0 where exact; None if all are
    tdoa: Tdoa = field(default_factory=no_tdoa)
    odometry: Reckoning = field(default_factory=no_reckoning)
    imu: Reckoning = field(default_factory=no_reckoning)
    antennas: Antennas = NO_ANTENNAS


def taken(record: Record, rows: Any) -> Record:
    """Some of a record's rows."""
    return type(record)(**{n: a if a is None else a[rows] for n, a in vars(record).items()})


def joined(records: Sequence[Record]) -> Record:
    """Records of one type, end to end."""
    columns = {name: [vars(record)[name] for record in records] for name in vars(records[0])}
    arrays = {
        n: None if parts[0] is None else np.concatenate(parts) for n, parts in columns.items()
    }
    return type(records[0])(**arrays)


def put_rows(record: Record, first: Record) -> None:
    """Overwrite a record's first rows."""
    for name, array in vars(first).items():
        if array is not None:
            vars(record)[name][: len(array)] = array
