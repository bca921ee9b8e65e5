"""The checked, indexed arrays inside a Log, which is all that an estimator reads.

Arrays are C-contiguous: float64, and int32 for indices. Radios are numbered vehicles first, then
stations. Positions are in the local frame. Measurements are sorted by time, and times are
finite. Bad sensor values (a NaN or negative range) stay in, for the estimator to count.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]


@dataclass(frozen=True)
class Ranges:
    time: Floats
    source: Indices
    target: Indices
    range: Floats
    sigma: Floats  # NaN where the row gives none


@dataclass(frozen=True)
class Fixes:
    time: Floats
    vehicle: Indices
    position: Floats  # (n, 3); z is NaN in a horizontal fix
    sigma: Floats  # (n, 3); NaN where the row gives none


@dataclass(frozen=True)
class Heights:
    time: Floats
    vehicle: Indices
    z: Floats  # from a zero that may be off
    sigma: Floats  # NaN where the row gives none


def no_heights() -> Heights:
    return Heights(np.empty(0), np.empty(0, np.int32), np.empty(0), np.empty(0))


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
