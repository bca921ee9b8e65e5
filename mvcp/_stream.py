"""Tables that arrive an epoch at a time: checked, but not searched for mistakes as a Log's are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._log.columns import as_ids
from ._log.frame import Origin, to_local
from ._log.schema import SIGMAS
from ._log.sheet import GEODETIC, LOCAL, Ids
from ._tables import Floats


class Columns:
    """A DataFrame or a mapping of arrays, in which a single value stands for a whole column."""

    def __init__(self, name: str, table: Any, known: Sequence[str]) -> None:
        if not hasattr(table, "keys"):
            raise InputError(
                f"{name} must be a DataFrame or a mapping of column names to arrays, "
                f"not a {type(table).__name__}"
            )
        self.name = name
        try:
            self.arrays = {key: np.asarray(table[key]) for key in known if key in table}
        except ValueError:
            raise InputError(f"{name}: each column must hold one value a row") from None
        self.count = next((len(array) for array in self.arrays.values() if array.ndim), 1)
        for key, array in self.arrays.items():
            if array.shape not in ((), (self.count,)):
                raise InputError(
                    f"{name}: column '{key}' has shape {array.shape}, not ({self.count},)"
                )

    def _column(self, key: str) -> NDArray[Any]:
        if key not in self.arrays:
            raise InputError(f"{self.name} has no column '{key}'")
        array = self.arrays[key]
        return array if array.ndim else array.repeat(self.count)

    def ids(self, key: str) -> Ids:
        return as_ids(self._column(key))

    def numbers(self, key: str, absent: float | None = None) -> Floats:
        if absent is not None and key not in self.arrays:
            return np.full(self.count, absent, np.float64)
        column = self._column(key)
        try:
            if column.dtype.kind in "iufO":
                return column.astype(np.float64)
        except (TypeError, ValueError):
            pass
        raise InputError(f"{self.name}: column '{key}' must hold numbers")

    def positions(self, origin: Origin | None) -> Floats:
        geodetic = "lat" in self.arrays and "x" not in self.arrays
        first, second, up = GEODETIC if geodetic else LOCAL
        points = np.column_stack(
            [self.numbers(first), self.numbers(second), self.numbers(up, np.nan)]
        )
        if not geodetic or not self.count:
            return points
        if origin is None:
            raise InputError(f"{self.name} is in lat,lon: give the Fleet an origin")
        points[np.abs(points[:, 0]) > 90] = np.nan
        return to_local(points, origin)


@dataclass(frozen=True)
class Batch:
    """Measurements whose radios are still names. Ranges have two ends, and fixes one."""

    time: Floats
    ends: tuple[Ids, ...]
    value: Floats
    sigma: Floats

    @classmethod
    def of_ranges(cls, table: Any, now: float) -> Self:
        given = Columns("ranges", table, ("time", "from", "to", "range", "sigma"))
        ends = given.ids("from"), given.ids("to")
        return cls(
            given.numbers("time", now), ends, given.numbers("range"), given.numbers("sigma", np.nan)
        )

    @classmethod
    def of_fixes(cls, table: Any, now: float, origin: Origin | None) -> Self:
        given = Columns("fixes", table, ("time", "vehicle", *LOCAL, *GEODETIC, "sigma", *SIGMAS))
        sigmas = [given.numbers(key if key in given.arrays else "sigma", np.nan) for key in SIGMAS]
        return cls(
            given.numbers("time", now),
            (given.ids("vehicle"),),
            given.positions(origin),
            np.column_stack(sigmas),
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Batch":
        ends = tuple(end[rows] for end in self.ends)
        return Batch(self.time[rows], ends, self.value[rows], self.sigma[rows])

    def followed_by(self, later: "Batch") -> "Batch":
        if not len(self) or not len(later):
            return self if len(self) else later
        ends = tuple(
            as_ids(np.concatenate([mine.text(), theirs.text()]))
            for mine, theirs in zip(self.ends, later.ends, strict=True)
        )
        return Batch(
            np.concatenate([self.time, later.time]),
            ends,
            np.concatenate([self.value, later.value]),
            np.concatenate([self.sigma, later.sigma]),
        )


class Inbox:
    """Holds measurements of one kind until their epoch, and counts those that cannot have one."""

    MAX_DELAY = 0.5  # seconds before the last epoch; over longer, velocity is not constant
    MAX_LEAD = 60.0  # seconds after this epoch; beyond that, a clock is wrong
    TICK = 5e-7  # C counts whole microseconds

    def __init__(self, nothing: Batch) -> None:
        self._nothing = self._waiting = nothing
        self.counts = {"used": 0, "downweighted": 0}

    def due(self, new: Batch | None, previous: float | None, now: float) -> Batch:
        """What belongs to the epoch at `now`, in order of time."""
        batch = self._waiting if new is None else self._waiting.followed_by(new)
        if not len(batch):
            return self._nothing
        time = batch.time
        unnamed = np.zeros(len(time), bool)
        for end in batch.ends:
            if "" in end.names:
                unnamed |= end.codes == end.names.index("")
        oldest = (now if previous is None else previous) - self.MAX_DELAY
        keep = np.ones(len(time), bool)
        for cause, rows in (
            ("no time", ~np.isfinite(time)),
            ("no id", unnamed),
            ("late", time < oldest),
            ("early", time > now + self.MAX_LEAD),
        ):
            if count := int(np.count_nonzero(rows & keep)):
                self.counts[cause] = self.counts.get(cause, 0) + count
                keep &= ~rows
        ready = time < now + self.TICK
        self._waiting = self._nothing if ready.all() else batch[keep & ~ready]
        rows = np.flatnonzero(keep & ready)
        return batch[rows[np.argsort(time[rows], kind="stable")]]
