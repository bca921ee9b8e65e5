"""A fleet, an epoch at a time."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from os import PathLike
from typing import Any

import numpy as np

from ._core import tracking
from ._corrections import Corrections
from ._errors import InputError
from ._keys import check_keys, key_of, keys_of
from ._log.antennas import as_vehicles
from ._log.columns import as_ids
from ._log.index import carried
from ._log.limits import MAX_TIME
from ._log.sheet import GEODETIC, LOCAL, Ids
from ._log.spec import TABLES
from ._mounts import Mounts
from ._options import Scope, _number, document_options, options_in, resolve
from ._sensors import OWN_SENSORS
from ._site import Site
from ._stream import Batch, Columns, Inbox
from ._summary import Table
from ._tables import Floats, Indices
from ._tracks import Tracks

STATION_BASE = 1 << 30  # vehicles' radios are numbered from 0, and reused when they leave


@document_options(Scope.FLEET)
class Fleet:
    """The estimator of `locate`, fed one epoch at a time.

    Tables are DataFrames, or mappings of column names to arrays, with the columns of the log
    folder's files under exactly those names. A single value stands for a whole column.

    Args:
        stations: `id`, `x`, `y`, `z`. In any table, `lat`, `lon`, `height` may replace the three.
        radios: `id`, `offset`. The offsets are taken off the ranges.
        site: What `calibrate` returns, or its folder. It wins over those two tables.
        antennas: `id`, `vehicle`, `x`, `y`, `z` on the body. Other tables may name these ids.
        forget: Seconds without a measurement after which a vehicle leaves; `math.inf` for never.
        {options}
    """

    _SPARE_STATIONS = 0  # room for `_place_station`

    def __init__(
        self,
        stations: Any = None,
        *,
        radios: Any = None,
        site: Site | str | PathLike[str] | None = None,
        antennas: Any = None,
        method: str | None = None,
        rounds: int | None = None,
        accel: Sequence[float] | None = None,
        range_sigma: float | None = None,
        range_bias: float | None = None,
        range_scale: float | None = None,
        gnss_correlation: float | None = None,
        gnss_shared: float | None = None,
        height: Sequence[float] | None = None,
        origin: Sequence[float] | None = None,
        threads: int | None = None,
        forget: float = 60.0,
    ) -> None:
        self._corrections = Corrections(stations, radios, site, options_in(locals(), Scope.FLEET))
        self._options = resolve(self._corrections.options)
        self._forget = _number("forget", forget, 0, math.inf)
        tables, self._origin = self._corrections.log._tables, self._corrections.log.origin
        names, positions = tables.stations, tables.station_positions
        self._options = replace(self._options, origin=self._origin)
        spare = (0, self._SPARE_STATIONS)
        self._stations = np.pad(positions, (spare, (0, 0))), np.pad(keys_of(names), spare)
        sigmas = None if tables.station_sigmas is None else np.pad(tables.station_sigmas, spare)
        options = self._options.for_stations(sigmas)
        self._loop = tracking.Loop(options, STATION_BASE, *self._stations, sigmas)
        self._owners = {key_of(name): name for name in names}  # of the keys in use
        self._radios = {name: STATION_BASE + index for index, name in enumerate(names)}
        self._unused: list[int] = []
        self._heard = np.empty(0)  # when each radio last was; infinite if it is unused
        self._listing: tuple[tuple[str, ...], Indices] | None = None  # None if out of date
        self._starts: dict[str, Floats] = {}
        self._inboxes = {kind: Inbox.empty(Batch.empty(kind)) for kind in ("ranges", "fixes")}
        self._time: float | None = None
        self._lock = threading.Lock()  # C runs without the GIL
        self._mounts = Mounts()
        self._mount(self._corrections.mounts(antennas, names))

    def _mount(self, mounts: Mounts) -> None:
        self._mounts = mounts
        self._loop.mount(keys_of(tuple(mounts.arms)), [*mounts.arms.values()])

    def _station_ids(self) -> list[str]:
        return [name for name, radio in self._radios.items() if radio >= STATION_BASE]

    def _among_stations(self, tdoa: Batch) -> Batch:
        stations = self._station_ids()
        strange = np.any([end.index_in(stations) < 0 for end in tdoa.ends[1:]], axis=0)
        return replace(tdoa, faults=(*tdoa.faults, ("no such station", strange)))

    def _record(self, kind: str, batch: Batch, radios: Sequence[Indices]) -> Any:
        record = batch.record(kind, radios)
        if not self._mounts.arms or not (count := len(carried(TABLES[kind]))):
            return record
        ends = [end.index_in([*self._mounts.arms]) for end in batch.ends[:count]]
        return replace(record, antenna=np.column_stack(ends))

    def step(
        self,
        time: float,
        ranges: Any = None,
        fixes: Any = None,
        starts: Any = None,
        *,
        heights: Any = None,
        tdoa: Any = None,
        odometry: Any = None,
        imu: Any = None,
        antennas: Any = None,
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
            heights: `vehicle`, `z`, and optionally `sigma` and `time`.
            tdoa: `vehicle`, `a`, `b`, `difference`, and optionally `sigma` and `time`.
            odometry: `vehicle`, `time`, and `x`, `y`, `z`, `yaw` or `speed`, `yaw_rate`.
            imu: `vehicle`, `time`, `ax`, `ay`, `az` in m/s², and `gx`, `gy`, `gz` in rad/s.
            antennas: Further ones, or new places for known ones. They hold from now on.
        """
        given = {
            kind: table for kind, table in locals().items() if kind in ("ranges", *OWN_SENSORS)
        }
        now = _number("time", time, -MAX_TIME, MAX_TIME)
        new = {
            k: Batch.of(k, table, now, self._origin)
            for k, table in given.items()
            if table is not None
        }
        new = {kind: self._corrections.batch(kind, batch) for kind, batch in new.items()}
        new_starts = {} if starts is None else self._read_starts(starts)
        with self._lock:
            if self._time is not None and now <= self._time:
                raise InputError(f"time must rise: {now!r} follows {self._time!r}")
            mounts = self._mounts
            if antennas is not None:
                mounts = mounts.with_table(antennas, self._station_ids())
            if "tdoa" in new:
                new["tdoa"] = self._among_stations(new["tdoa"])
            # A sensor gets its inbox with its first table, so that the others cost nothing.
            inboxes = self._inboxes | {
                kind: Inbox.empty(Batch.empty(kind)) for kind in new if kind not in self._inboxes
            }
            due = {}
            for kind, inbox in inboxes.items():
                due[kind], inboxes[kind] = inbox.due(new.get(kind), self._time, now)
            ends = [as_vehicles(end, mounts.owners) for batch in due.values() for end in batch.ends]
            radios = iter(self._muster(now, ends, new_starts))
            self._time, self._inboxes = now, inboxes
            if antennas is not None:
                self._mount(mounts)
            tables = {k: self._record(k, b, [next(radios) for _ in b.ends]) for k, b in due.items()}
            measured = tracking.Measurements(tables)
            self._links = due["ranges"].ends, measured.fates["ranges"]  # for a live view
            return self._advance(now, measured)

    def _read_starts(self, table: Any) -> dict[str, Floats]:
        given = Columns("starts", table, ("vehicle", *LOCAL, *GEODETIC, "sigma"))
        values = np.column_stack([given.positions(self._origin), given.numbers("sigma")])
        if not (np.isfinite(values).all() and (values[:, 3] >= 0).all()):
            raise InputError("starts: each needs a finite position, and a sigma of 0 or more")
        return dict(zip(given.ids("vehicle").text().tolist(), values, strict=True))

    def _advance(self, now: float, measured: tracking.Measurements) -> Tracks:
        names, radios = self._listed()
        self._loop.step(now, measured, self._options.team_for(len(names)))
        for kind, fates in measured.fates.items():
            self._inboxes[kind].count(fates)
        rows, _ = self._loop.estimates(radios)
        return Tracks._from_codes(
            names,
            np.full(len(names), now),
            np.arange(len(names), dtype=np.int32),
            rows.position,
            rows.velocity,
            rows.covariance,
            rows.status,
            self._origin,
            None,
            heading=rows.heading,
        )

    def _radios_of(self, ids: Ids) -> Indices:
        """Each row's radio, or -1 if it has yet to join."""
        radios = np.fromiter(map(self._radios.get, ids.names, repeat(-1)), np.int32, len(ids.names))
        return radios[ids.codes]

    def _muster(self, now: float, ends: Sequence[Ids], starts: dict[str, Floats]) -> list[Indices]:
        """The rows' radios, once the silent have left and the new have joined; or no change."""
        columns = [self._radios_of(end) for end in ends]
        named = np.concatenate(columns)
        new: dict[str, None] = {}
        if named.min(initial=0) < 0:
            for end, radios in zip(ends, columns, strict=True):
                new |= {end.names[code]: None for code in np.unique(end.codes[radios < 0]).tolist()}
            named = named[named >= 0]
        heard = self._heard.copy()
        heard[named[named < STATION_BASE]] = now
        silent = []
        if heard.min(initial=now) < now - self._forget:
            names, radios = self._listed()
            silent = [names[index] for index in np.flatnonzero(heard[radios] < now - self._forget)]
        self._loop.check_size(len(heard) - len(self._unused) - len(silent) + len(new))
        if new:
            holders = {self._owners.get(key_of(name), name) for name in new}
            check_keys([*holders.difference(silent, new), *new])

        self._heard = heard
        self._starts |= {name: start for name, start in starts.items() if name not in self._radios}
        for name in silent:
            self._dismiss(name)
        for name in new:
            self._join(name, now)
        return [self._radios_of(end) for end in ends] if new else columns

    def _join(self, name: str, now: float) -> None:
        if not self._unused:
            room = len(self._heard)
            self._heard = np.append(self._heard, np.full(room // 8 + 16, np.inf))
            self._unused = list(range(len(self._heard) - 1, room - 1, -1))
        self._loop.join(self._unused[-1], key_of(name), self._starts.pop(name, None))
        radio = self._radios[name] = self._unused.pop()
        self._owners[key_of(name)] = name
        self._heard[radio], self._listing = now, None

    def _dismiss(self, name: str) -> None:
        radio = self._radios.pop(name)
        del self._owners[key_of(name)]
        self._loop.leave(radio)
        self._unused.append(radio)
        self._heard[radio], self._listing = np.inf, None

    def _place_station(self, name: str, position: Floats) -> None:
        """Add or move a station between epochs. C reads these arrays anew in each."""
        if self._radios.get(name, STATION_BASE) < STATION_BASE:
            self._dismiss(name)
        check_keys([self._owners.get(key_of(name), name), name])
        positions, keys = self._stations
        if name not in self._radios:
            count = sum(radio >= STATION_BASE for radio in self._radios.values())
            if count == len(keys):
                raise InputError(f"there is no room for more than {count:,} stations")
            self._radios[name], self._owners[key_of(name)] = STATION_BASE + count, name
        index = self._radios[name] - STATION_BASE
        positions[index], keys[index] = position, key_of(name)

    def _listed(self) -> tuple[tuple[str, ...], Indices]:
        """The vehicles' ids, sorted, and their radios."""
        if self._listing is None:
            names = tuple(sorted(k for k, radio in self._radios.items() if radio < STATION_BASE))
            self._listing = names, np.array([self._radios[name] for name in names], np.int32)
        return self._listing

    def remove(self, vehicle: str | int) -> None:
        """Forget a vehicle now. It starts anew if it is heard again."""
        name = as_ids(np.fromiter([vehicle], object)).names[0]
        with self._lock:
            if self._radios.get(name, STATION_BASE) >= STATION_BASE:
                raise InputError(f"there is no vehicle {vehicle!r} in the fleet")
            self._dismiss(name)

    @property
    def vehicles(self) -> tuple[str, ...]:
        """The ids of those present, sorted."""
        with self._lock:
            return self._listed()[0]

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """For `ranges`, `fixes` and each other table given: how many have met each fate."""
        return {kind: dict(inbox.counts) for kind, inbox in self._inboxes.items()}

    @property
    def offsets(self) -> Table:
        """The vehicles' range offsets: `id`, `offset`, `sigma`."""
        with self._lock:
            names, radios = self._listed()
            _, offsets = self._loop.estimates(radios)
        return {"id": np.array(names, np.str_), "offset": offsets[:, 0], "sigma": offsets[:, 1]}

    def __repr__(self) -> str:
        return f"<Fleet: {len(self.vehicles):,} vehicles>"
