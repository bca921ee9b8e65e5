"""A fleet, an epoch at a time."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._core import tracking
from ._errors import InputError
from ._keys import key_of, keys_of
from ._log import Log
from ._log.limits import MAX_TIME
from ._log.sheet import GEODETIC, LOCAL, Ids
from ._options import _number, resolve
from ._stream import Batch, Columns, Inbox
from ._summarise import count_fates
from ._summary import Table
from ._tables import Fixes, Floats, Indices, Ranges
from ._tracks import Tracks

STATION_BASE = 1 << 30  # vehicles' radios are numbered from 0, and reused when they leave


class Fleet:
    """The estimator of `locate`, fed one epoch at a time.

    Tables are DataFrames, or mappings of column names to arrays, with the columns of the log
    folder's files under exactly those names. A single value stands for a whole column.

    Args:
        stations: `id`, `x`, `y`, `z`. In any table, `lat`, `lon`, `height` may replace the three.
        forget: Seconds without a measurement after which a vehicle leaves; `math.inf` for never.
        origin: As for `locate`, like the other options. By default that of geodetic stations.
    """

    def __init__(
        self,
        stations: Any = None,
        *,
        method: str | None = None,
        rounds: int | None = None,
        accel: Sequence[float] | None = None,
        range_sigma: float | None = None,
        range_bias: float | None = None,
        gnss_correlation: float | None = None,
        height: Sequence[float] | None = None,
        origin: Sequence[float] | None = None,
        threads: int | None = None,
        forget: float = 60.0,
    ) -> None:
        others = ("self", "stations", "forget", "others")
        self._options = resolve({k: v for k, v in locals().items() if k not in others})
        self._forget = _number("forget", forget, 0, math.inf)
        site = Log(stations, origin=origin)
        names, positions = site._tables.stations, site._tables.station_positions
        self._origin = site.origin
        self._loop = tracking.Loop(self._options, STATION_BASE, positions, keys_of(names))
        self._radios = {name: STATION_BASE + index for index, name in enumerate(names)}
        self._unused: list[int] = []
        self._heard = np.empty(0)  # when each radio last was
        self._names: tuple[str, ...] = ()
        self._listing: Indices = np.empty(0, np.int32)  # the radios of `_names`
        self._starts: dict[str, Floats] = {}
        self._ranges = Inbox(Batch.of_ranges({"from": [], "to": [], "range": []}, 0))
        self._fixes = Inbox(Batch.of_fixes({"vehicle": [], "x": [], "y": []}, 0, None))
        self._time: float | None = None
        self._lock = threading.Lock()  # C runs without the GIL

    def step(
        self, time: float, ranges: Any = None, fixes: Any = None, starts: Any = None
    ) -> Tracks:
        """Advance to the epoch at `time`, and return a row for each vehicle.

        A vehicle joins with its first measurement. Each measurement counts at its own time: one
        from after `time` waits for its epoch, and one from more than 0.5 s before the previous
        epoch is dropped and counted. A range serves both its ends, so pass it once.

        Args:
            time: Seconds, later than the last call's.
            ranges: `from`, `to`, `range`, and optionally `sigma` and `time` (the epoch's).
            fixes: `vehicle`, `x`, `y`, and optionally `z`, `sigma_x`, `sigma_y`, `sigma_z` (or
                one `sigma`) and `time`.
            starts: `vehicle`, `x`, `y`, `z`, `sigma`, for vehicles that have yet to join.
        """
        now = _number("time", time, -MAX_TIME, MAX_TIME)
        new_ranges = None if ranges is None else Batch.of_ranges(ranges, now)
        new_fixes = None if fixes is None else Batch.of_fixes(fixes, now, self._origin)
        new_starts = {} if starts is None else self._read_starts(starts)
        with self._lock:
            if self._time is not None and now <= self._time:
                raise InputError(f"time must rise: {now!r} follows {self._time!r}")
            self._starts |= {k: v for k, v in new_starts.items() if k not in self._radios}
            due_ranges = self._ranges.due(new_ranges, self._time, now)
            due_fixes = self._fixes.due(new_fixes, self._time, now)
            self._time = now
            return self._advance(now, due_ranges, due_fixes)

    def _read_starts(self, table: Any) -> dict[str, Floats]:
        given = Columns("starts", table, ("vehicle", *LOCAL, *GEODETIC, "sigma"))
        values = np.column_stack([given.positions(self._origin), given.numbers("sigma")])
        if not (np.isfinite(values).all() and (values[:, 3] >= 0).all()):
            raise InputError("starts: each needs a finite position, and a sigma of 0 or more")
        return dict(zip(given.ids("vehicle").text().tolist(), values, strict=True))

    def _advance(self, now: float, ranges: Batch, fixes: Batch) -> Tracks:
        count = len(self._radios)
        try:
            source, target, vehicle = (self._admit(end, now) for end in ranges.ends + fixes.ends)
        finally:
            if len(self._radios) != count:
                self._list()
        if len(silent := np.flatnonzero(self._heard[self._listing] < now - self._forget)):
            self._dismiss([self._names[index] for index in silent])
        measured = tracking.Measurements(
            Ranges(ranges.time, source, target, ranges.value, ranges.sigma),
            Fixes(fixes.time, vehicle, fixes.value, fixes.sigma),
        )
        self._loop.step(now, measured, self._options.team_for(len(self._names)))
        self._ranges.counts = count_fates(measured.range_fate, self._ranges.counts)
        self._fixes.counts = count_fates(measured.fix_fate, self._fixes.counts)
        rows, _ = self._loop.estimates(self._listing)
        return Tracks._from_codes(
            self._names,
            np.full(len(self._names), now),
            np.arange(len(self._names), dtype=np.int32),
            rows.position,
            rows.velocity,
            rows.covariance,
            rows.status,
            self._origin,
            None,
        )

    def _admit(self, names: Ids, now: float) -> Indices:
        """The rows' radios, which join if they are new."""
        radios = np.array([self._radios.get(name, -1) for name in names.names], np.int32)
        for code in np.unique(names.codes[radios[names.codes] < 0]).tolist():
            radios[code] = self._join(names.names[code], now)
        rows: Indices = radios[names.codes]
        self._heard[rows[rows < STATION_BASE]] = now
        return rows

    def _join(self, name: str, now: float) -> int:
        if not self._unused:
            room = len(self._heard)
            self._heard = np.append(self._heard, np.zeros(room // 8 + 16))
            self._unused = list(range(len(self._heard) - 1, room - 1, -1))
        self._loop.join(self._unused[-1], key_of(name), self._starts.pop(name, None))
        radio = self._radios[name] = self._unused.pop()
        self._heard[radio] = now
        return radio

    def _dismiss(self, names: list[str]) -> None:
        for name in names:
            self._unused.append(self._radios.pop(name))
            self._loop.leave(self._unused[-1])
        self._list()

    def _list(self) -> None:
        self._names = tuple(sorted(k for k, radio in self._radios.items() if radio < STATION_BASE))
        self._listing = np.array([self._radios[name] for name in self._names], np.int32)

    def remove(self, vehicle: str) -> None:
        """Forget a vehicle now. It starts anew if it is heard again."""
        with self._lock:
            if self._radios.get(vehicle, STATION_BASE) >= STATION_BASE:
                raise InputError(f"there is no vehicle {vehicle!r} in the fleet")
            self._dismiss([vehicle])

    @property
    def vehicles(self) -> tuple[str, ...]:
        """The ids of those present, sorted."""
        return self._names

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """For `ranges` and for `fixes`, how many have met each fate, as in a `Summary`."""
        return {"ranges": dict(self._ranges.counts), "fixes": dict(self._fixes.counts)}

    @property
    def offsets(self) -> Table:
        """The vehicles' range offsets: `id`, `offset`, `sigma`."""
        with self._lock:
            _, offsets = self._loop.estimates(self._listing)
            names = np.array(self._names, dtype=np.str_)
        return {"id": names, "offset": offsets[:, 0], "sigma": offsets[:, 1]}

    def __repr__(self) -> str:
        return f"<Fleet: {len(self._names):,} vehicles>"
