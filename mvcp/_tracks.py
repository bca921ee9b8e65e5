"""Where each vehicle was, and how sure that is."""

from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, require
from ._log.columns import as_ids
from ._log.frame import Origin, to_geodetic
from ._log.schema import COVARIANCE, VELOCITY
from ._log.sheet import GEODETIC, LOCAL, Ids, listed
from ._options import resolve
from ._summary import Summary
from ._tables import Floats, Indices

# By their values in mvcp_status.
STATUSES = ("ok", "ambiguous", "inconsistent", "degenerate", "coasting", "unknown")
UNKNOWN = STATUSES.index("unknown")


def _floats(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    if values is None:
        return np.full(shape, np.nan)
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with shape {shape}") from None
    if array.shape != shape and (array.size or shape[0]):
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def _texts(name: str, values: ArrayLike | Ids, count: int) -> Ids:
    if isinstance(values, Ids):
        return values
    array = np.asarray(values)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must have shape ({count},), not {array.shape}")
    return as_ids(np.broadcast_to(array, count))


class Tracks:
    """Estimates, one row for each vehicle and epoch, ordered by time and then by vehicle.

    `locate` and `read_tracks` return these. Build one yourself to score or save the results of
    another method; its rows may come in any order.

    Attributes:
        time: (n,) seconds.
        vehicle: (n,) ids.
        position: (n, 3) metres; NaN where unknown.
        velocity: (n, 3) metres a second; NaN where unknown.
        covariance: (n, 3, 3) of the position, in square metres; NaN where unknown.
        status: (n,) `ok`, `coasting`, `ambiguous`, `inconsistent` or `unknown`.
        origin: Latitude, longitude and height of the frame's origin, or None.
    """

    time: Floats
    position: Floats
    velocity: Floats
    covariance: Floats
    origin: Origin | None
    _vehicles: tuple[str, ...]
    _vehicle_index: Indices
    _status_code: NDArray[np.uint8]
    _summary: Summary | Callable[[], Summary] | None

    def __init__(
        self,
        time: ArrayLike,
        vehicle: ArrayLike | Ids,
        position: ArrayLike,
        *,
        velocity: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        status: ArrayLike | Ids = "ok",
        origin: Sequence[float] | None = None,
    ) -> None:
        count = np.size(time)
        times = _floats("time", time, (count,))
        if not np.isfinite(times).all():
            raise InputError(f"time must be finite, and row {np.argmin(np.isfinite(times))} is not")
        ids, statuses = _texts("vehicle", vehicle, count), _texts("status", status, count)
        if strange := sorted(statuses.present().difference(STATUSES)):
            raise InputError(f"status must be one of {', '.join(STATUSES)}, not {listed(strange)}")
        self._vehicles = tuple(sorted(ids.present()))
        index = ids.index_in(self._vehicles)
        order = np.lexsort((index, times))
        self.time, self._vehicle_index = times[order], index[order]
        self.position = _floats("position", position, (count, 3))[order]
        self.velocity = _floats("velocity", velocity, (count, 3))[order]
        self.covariance = _floats("covariance", covariance, (count, 3, 3))[order]
        self._status_code = statuses.index_in(STATUSES).astype(np.uint8)[order]
        self._status_code[~np.isfinite(self.position).all(axis=1)] = UNKNOWN
        for estimate in (self.position, self.velocity, self.covariance):
            estimate[self._status_code == UNKNOWN] = np.nan
        self.origin = resolve({"origin": origin}).origin
        self._summary = None

    @classmethod
    def _from_codes(
        cls,
        vehicles: tuple[str, ...],
        time: Floats,
        vehicle_index: Indices,
        position: Floats,
        velocity: Floats,
        covariance: Floats,
        status_code: NDArray[np.uint8],
        origin: Origin | None,
        summary: Callable[[], Summary] | None,
    ) -> Self:
        """Tracks around an estimator's ordered arrays, which are neither checked nor copied."""
        tracks = cls.__new__(cls)
        tracks._vehicles, tracks._vehicle_index = vehicles, vehicle_index
        tracks.time, tracks.position, tracks.velocity = time, position, velocity
        tracks.covariance, tracks._status_code = covariance, status_code
        tracks.origin, tracks._summary = origin, summary
        return tracks

    @cached_property
    def vehicle(self) -> NDArray[np.str_]:
        return Ids(self._vehicles, self._vehicle_index).text()

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._status_code]

    @property
    def summary(self) -> Summary | None:
        """What the run made of its measurements; None unless `locate` made these tracks."""
        if callable(self._summary):
            self._summary = self._summary()
        return self._summary

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Tracks: {len(self):,} rows of {len(self._vehicles):,} vehicles>"

    def __getstate__(self) -> dict[str, Any]:
        state = {**self.__dict__, "_summary": self.summary}
        return {name: value for name, value in state.items() if name not in ("vehicle", "status")}

    def _rows_by_vehicle(self) -> dict[str, NDArray[np.intp]]:
        """Each vehicle's rows, in time order."""
        order = np.argsort(self._vehicle_index, kind="stable")
        counts = np.bincount(self._vehicle_index, minlength=len(self._vehicles))
        groups = zip(self._vehicles, np.split(order, np.cumsum(counts)), strict=False)
        return {name: rows for name, rows in groups if len(rows)}

    def _columns(self, rows: slice = slice(None)) -> dict[str, Any]:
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
        return columns

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with the columns of tracks.csv."""
        columns = self._columns().items()
        return require("pandas", "pandas").DataFrame(
            {name: column.text() if isinstance(column, Ids) else column for name, column in columns}
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write by extension: `.csv`, `.geojson` or `.tum`.

        A TUM file holds one vehicle, so several go from `name.tum` to `name-<id>.tum`.
        """
        from ._io.atomic import atomic_files
        from ._io.tracks import write_tracks

        with atomic_files() as create:
            write_tracks(self, Path(path), create)
