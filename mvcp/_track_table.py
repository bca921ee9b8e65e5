"""The arrays inside `Tracks`: all that the scores, the report, the plots and the writers read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._findings.finding import Finding
from ._log import Log
from ._log.frame import Origin, to_geodetic
from ._log.sheet import GEODETIC, LOCAL, Ids
from ._log.spec import COVARIANCE, VELOCITY
from ._options import Options
from ._summary import Summary
from ._tables import Floats, Indices

# By their values in mvcp_status.
STATUSES = ("ok", "ambiguous", "inconsistent", "degenerate", "coasting", "unknown")
UNKNOWN = STATUSES.index("unknown")


@dataclass(frozen=True)
class Run:
    """What `locate` was given, and the fate of each of the log's ranges and fixes."""

    log: Log
    options: Options
    range_fate: NDArray[np.uint8]
    fix_fate: NDArray[np.uint8]


class TrackTable:
    """Rows in order of time, and then of vehicle. Every array has an entry for each row."""

    time: Floats
    position: Floats
    velocity: Floats
    covariance: Floats
    yaw: Floats | None = None
    sigma_yaw: Floats | None = None
    origin: Origin | None
    _vehicles: tuple[str, ...]
    _vehicle_index: Indices
    _status_code: NDArray[np.uint8]
    _summary: Summary | Callable[[], Summary] | None
    _run: Run | None = None
    _findings: list[Finding] | None = None  # once they are worked out

    @property
    def summary(self) -> Summary | None:
        """What the run made of its measurements; None unless `locate` made these tracks."""
        if callable(self._summary):
            self._summary = self._summary()
        return self._summary

    def __len__(self) -> int:
        return len(self.time)

    def _take(self, rows: NDArray[np.intp]) -> Self:
        """These rows, which must rise. The summary tells of all rows, and so is left out."""
        part = object.__new__(type(self))
        for name, value in vars(self).items():
            setattr(part, name, value[rows] if isinstance(value, np.ndarray) else value)
        present, index = np.unique(part._vehicle_index, return_inverse=True)
        part._vehicles = tuple(self._vehicles[vehicle] for vehicle in present)
        part._vehicle_index, part._summary = index.astype(np.int32), None
        part._findings = None
        return part

    def _rows_by_vehicle(self) -> dict[str, NDArray[np.intp]]:
        """Each vehicle's rows, in time order."""
        order = np.argsort(self._vehicle_index, kind="stable")
        counts = np.bincount(self._vehicle_index, minlength=len(self._vehicles))
        groups = zip(self._vehicles, np.split(order, np.cumsum(counts)), strict=False)
        return {name: rows for name, rows in groups if len(rows)}

    def _columns(self, rows: Any = slice(None)) -> dict[str, Any]:
        """The columns of tracks.csv."""
        upper = (self.covariance[rows, i, j] for i, j in zip(*np.triu_indices(3), strict=True))
        columns = {
            "time": self.time[rows],
            "vehicle": Ids(self._vehicles, self._vehicle_index[rows]),
            **dict(zip(LOCAL, self.position[rows].T, strict=True)),
            **dict(zip(VELOCITY, self.velocity[rows].T, strict=True)),
            **dict(zip(COVARIANCE, upper, strict=True)),
            "status": Ids(STATUSES, self._status_code[rows].astype(np.int32)),
        }
        if self.origin is not None:
            columns |= zip(GEODETIC, to_geodetic(self.position[rows], self.origin).T, strict=True)
        if self.yaw is not None and self.sigma_yaw is not None:
            columns |= {"yaw": self.yaw[rows], "sigma_yaw": self.sigma_yaw[rows]}
        return columns
