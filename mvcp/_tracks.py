"""Where each vehicle was, and how sure that is."""

from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, require
from ._findings.diagnose import findings_of
from ._findings.finding import Finding
from ._log.columns import as_ids
from ._log.frame import Origin
from ._log.sheet import Ids, listed
from ._options import resolve
from ._report.floor_plan import read_floor_plan
from ._report.plot import plot_tracks
from ._report.reprs import tracks_html, tracks_text
from ._summary import Summary
from ._tables import Floats, Indices
from ._track_table import STATUSES, UNKNOWN, Run, TrackTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["STATUSES", "UNKNOWN", "Tracks"]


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


class Tracks(TrackTable):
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
        yaw: (n,) radians from +x toward +y; NaN where there is no heading. None if no row has one.
        sigma_yaw: (n,) its standard deviation, which is 1.81 while nothing is known; or None.
        origin: Latitude, longitude and height of the frame's origin, or None.
    """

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
        yaw: ArrayLike | None = None,
        sigma_yaw: ArrayLike | None = None,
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
        if yaw is not None:
            self.yaw = _floats("yaw", yaw, (count,))[order]
            self.sigma_yaw = _floats("sigma_yaw", sigma_yaw, (count,))[order]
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
        run: Run | None = None,
        heading: Floats | None = None,
    ) -> Self:
        """Tracks around an estimator's ordered arrays, which are neither checked nor copied."""
        tracks = cls.__new__(cls)
        tracks._vehicles, tracks._vehicle_index = vehicles, vehicle_index
        tracks.time, tracks.position, tracks.velocity = time, position, velocity
        tracks.covariance, tracks._status_code = covariance, status_code
        tracks.origin, tracks._summary = origin, summary
        tracks._run = run
        if heading is not None and not np.isnan(heading).all():
            tracks.yaw, tracks.sigma_yaw = heading.T
        return tracks

    @cached_property
    def vehicle(self) -> NDArray[np.str_]:
        return Ids(self._vehicles, self._vehicle_index).text()

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._status_code]

    @property
    def findings(self) -> list[Finding]:
        """What is wrong with the set-up, the gravest first; empty unless `locate` made these.

        Each has `kind`, `ids`, `value` and `text`. They are worked out on first use.
        """
        return list(findings_of(self))

    def __getitem__(self, vehicle: str) -> Self:
        """The rows of the vehicle with this id."""
        if not isinstance(vehicle, str):
            raise TypeError(
                f'tracks are indexed by a vehicle\'s id, as in tracks["T1"], not by {vehicle!r}. '
                "For rows, index the arrays, or use to_dataframe()."
            )
        if vehicle not in self:
            raise KeyError(f"no vehicle {vehicle!r} among {listed(self._vehicles) or 'none'}")
        return self._take(np.flatnonzero(self._vehicle_index == self._vehicles.index(vehicle)))

    def __contains__(self, vehicle: object) -> bool:
        return vehicle in self._vehicles

    def __repr__(self) -> str:
        return tracks_text(self)

    def _repr_html_(self) -> str:
        return tracks_html(self)

    def __getstate__(self) -> dict[str, Any]:
        state = {**self.__dict__, "_summary": self.summary, "_findings": self.findings}
        left_out = "vehicle", "status", "_run"  # the log can be far larger than the tracks
        return {name: value for name, value in state.items() if name not in left_out}

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with the columns of tracks.csv."""
        columns = self._columns().items()
        return require("pandas", "pandas").DataFrame(
            {name: column.text() if isinstance(column, Ids) else column for name, column in columns}
        )

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        floor_plan: str | PathLike[str] | None = None,
        floor_extent: Sequence[float] | None = None,
    ) -> "Axes":
        """Draw the tracks from above with Matplotlib, and return the axes.

        Args:
            ax: The axes to draw on; by default those of a new figure.
            floor_plan: An image file to draw underneath, with x to the right and y up.
            floor_extent: Where its edges lie: x min, x max, y min, y max.
        """
        return plot_tracks(self, ax, read_floor_plan(floor_plan, floor_extent))

    def save(
        self,
        path: str | PathLike[str],
        *,
        floor_plan: str | PathLike[str] | None = None,
        floor_extent: Sequence[float] | None = None,
    ) -> None:
        """Write by extension: `.csv`, `.parquet`, `.geojson`, `.tum`, `.mcap`, or `.html`.

        A TUM file holds one vehicle, so several go from `name.tum` to `name-<id>.tum`. HTML is the
        report, which takes a floor plan as `plot` does.
        """
        from ._export import save_tracks

        save_tracks(self, Path(path), read_floor_plan(floor_plan, floor_extent))
