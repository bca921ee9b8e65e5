"""Gathers rows into epochs, and steps a `Fleet` through them as `locate` would."""

import inspect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._fleet import Fleet
from .._io.rows import Row
from .._keys import check_keys, key_of
from .._live.clock import Epochs
from .._log.frame import choose_origin
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet
from .._log.spec import TABLES
from .._log.survey import less_offsets, naming
from .._options import Options, Scope, options_in
from .._stream import Inbox
from .._track_table import TrackTable
from .notes import Notes
from .setup import Setup, Values, columns_of
from .sheets import Tidier, is_place, put_in_frame, sheet_of, table_of

MOST_PENDING = 1_000_000  # rows that wait for their epoch; a clock that stands still gives more
MOST_SETUP_ROWS = 4096  # of each table, from the lines
LONGEST_ID = 256


class _Fleet(Fleet):
    _SPARE_STATIONS = MOST_SETUP_ROWS


# The radios' offsets are taken off here, since they may come with the lines.
_AT_START = inspect.signature(Fleet).parameters.keys() & TABLES.keys() - {"radios"}
_AT_STEP = inspect.signature(Fleet.step).parameters.keys() & TABLES.keys()
_TAKEN = {*_AT_START, *_AT_STEP, "radios"}


@dataclass(frozen=True)
class Step:
    """What an epoch took in and gave. Other threads may keep it: nothing in it changes."""

    time: float
    tracks: TrackTable | None  # None between the epochs that give rows
    sheets: tuple[Sheet, ...] = ()
    links: tuple[tuple[Ids, ...], NDArray[np.uint8]] | None = None  # the ranges' ends and fates


class Tracker:
    def __init__(self, setup: Setup, options: Options, forget: float, notes: Notes) -> None:
        self.setup, self._options, self._forget, self._notes = setup, options, forget, notes
        self.epochs = Epochs(options.rate)
        self._pending: dict[int, dict[str, list[Values]]] = {}
        self._waiting = 0
        self._done: int | None = None  # the last epoch that was run
        self.idle_until = -math.inf  # no epoch is due before this time
        self._slot: tuple[float, int] = (math.nan, 0)  # the last row's time and epoch
        self._offsets = {name: row["offset"] for name, row in setup.rows["radios"].items()}
        self._tidier = Tidier()
        self.fleet = self._new_fleet()

    def _new_fleet(self) -> Fleet:
        self._untold = {"starts": dict(self.setup.rows["starts"])}  # for its next step
        tables: dict[str, Any] = {k: t for k, t in self.setup.tables().items() if k in _AT_START}
        options = options_in({**vars(self._options), "origin": self.setup.origin}, Scope.FLEET)
        return _Fleet(**tables, **options, forget=self._forget)

    def _restart(self) -> None:
        """For a change of the setup that a running fleet cannot take."""
        old, self.fleet = self.fleet, self._new_fleet()
        for kind, fates in old.counts.items():
            self._notes.dropped.update({(kind, fate): n for fate, n in fates.items()})

    def _has_frame(self, row: Row) -> bool:
        """Whether a geodetic row can be placed. The first may give the origin."""
        setup = self.setup
        if not is_place(row.values):
            self._notes.drop(row.kind, "no fix")
            return False
        if setup.origin is None and not (setup.stations or setup.rows["starts"]):
            point = {name: np.array([row.values.get(name, np.nan)]) for name in ("time", *GEODETIC)}
            setup.origin = choose_origin([Sheet("fixes", "", point)])
            setup.version += 1
            self._restart()
        if setup.origin is None:
            warning = f"{row.kind} in lat,lon are left out: nothing ties them to the stations' "
            warning += "x,y,z. Give the origin of that frame, as --origin LAT,LON,HEIGHT."
            self._notes.drop(row.kind, "no origin", warning=warning)
        return setup.origin is not None

    def takes(self, row: Row) -> bool:
        """Whether a row is fit for `add` or `set_up`. One that is not is counted."""
        if row.kind not in _TAKEN:
            self._notes.drop(row.kind, "not used")
            return False
        return "lat" not in row.values or self._has_frame(row)

    def set_up(self, row: Row) -> None:
        """Take a row that has no time, such as a station's."""
        kind, values, setup = row.kind, dict(row.values), self.setup
        name = values[TABLES[kind].ids[0]]
        if (kind, name) in setup.given:
            return
        if not 0 < len(name) <= LONGEST_ID:
            self._notes.drop(kind, "no id")
            return
        if TABLES[kind].in_world:
            if setup.origin is not None:
                put_in_frame([values], setup.origin)
            if "z" not in values:
                self._notes.warn(f"{kind} that come with no z are put at z = 0.")
            values.setdefault("z", 0.0)
        if (before := setup.rows[kind].get(name)) == values:
            return
        try:
            if before is None and len(setup.rows[kind]) >= MOST_SETUP_ROWS:
                raise InputError("there are too many")
            self._apply(kind, name, values)
        except InputError as error:
            self._notes.drop(kind, "refused", warning=f"{kind}: {name} is left out: {error}")
            return
        if before is not None and kind == "stations":
            self._notes.warn(f"station {name} has moved. A record keeps only its last position.")

    def _apply(self, kind: str, name: str, values: Values) -> None:
        position = np.array([values.get(axis, np.nan) for axis in LOCAL])
        if TABLES[kind].in_world and not (abs(position) <= 1e9).all():
            raise InputError("its position is not finite")
        if kind == "stations":
            self.fleet._place_station(name, position)
        elif kind == "starts":
            self.fleet._read_starts(values)
        elif kind == "radios":
            if not abs(values["offset"]) < 1e6:
                raise InputError("its offset is not finite")
            self._offsets[name] = values["offset"]
        else:
            given: dict[str, Any] = {"stations": self.setup.tables().get("stations"), kind: values}
            Fleet(**given)  # for its checks
        self.setup.put(kind, name, values)
        if kind in _AT_STEP:
            self._untold.setdefault(kind, {})[name] = values
        elif kind not in ("stations", "radios"):
            self._restart()

    def add(self, rows: list[Row]) -> None:
        """Take measurements. One whose epoch has been run counts in the next, if it can."""
        if self._waiting >= MOST_PENDING:
            for row in rows:
                warning = "the stamps do not advance. Use --ignore-stamps."
                self._notes.drop(row.kind, "no room", warning=warning)
            return
        last: tuple[str, float] | None = None
        for kind, values, _ in rows:
            if (kind, values["time"]) != last:
                last = kind, values["time"]
                waiting = self._pending.setdefault(self._epoch_of(*last), {}).setdefault(kind, [])
            waiting.append(values)
        self._waiting += len(rows)

    def _epoch_of(self, kind: str, time: float) -> int:
        if time != self._slot[0]:
            self._slot = time, self.epochs.of(time)
        if self._done is None or self._slot[1] > self._done:
            return self._slot[1]
        if time < self.epochs.time(self._done) - Inbox.MAX_DELAY:
            warning = f"some {kind} come too late to be used. Raise --wait; or if the "
            self._notes.warn(f"{warning}senders' clocks differ, use --ignore-stamps.", "late")
        return self._done + 1

    def next_epoch(self) -> int | None:
        """The next that has a measurement or gives rows."""
        epoch = min(self._pending, default=None)
        if self._done is not None and self.fleet.vehicles:
            output = self.epochs.output_from(self._done + 1)
            return output if epoch is None else min(epoch, output)
        return epoch

    def steps(self, horizon: float) -> Iterator[Step]:
        """Run the epochs before that time."""
        while (epoch := self.next_epoch()) is not None and self.epochs.time(epoch) < horizon - 1e-6:
            yield self._step(epoch)

    def last_steps(self) -> Iterator[Step]:
        """Run on until every measurement has shown in a row."""
        last = max(self._pending, default=self._done)
        if last is not None:
            yield from self.steps(self.epochs.time(self.epochs.output_from(last)) + 1e-4)

    def unused(self) -> tuple[Sheet, ...]:
        """Take out the measurements whose epochs have not been run."""
        return tuple(sheet for epoch in sorted(self._pending) for sheet in self._sheets(epoch))

    def _sheets(self, epoch: int) -> Iterator[Sheet]:
        claimed: dict[int, str] = {}
        for kind, rows in self._pending.pop(epoch, {}).items():
            self._waiting -= len(rows)
            if self.setup.origin is not None and TABLES[kind].in_world:
                put_in_frame(rows, self.setup.origin)
            sheet = sheet_of(kind, rows)
            self._drop_unfit_ids(sheet, claimed)
            if len(sheet):
                yield sheet

    def _step(self, epoch: int) -> Step:
        self._done, time = epoch, self.epochs.time(epoch)
        self.idle_until = self.epochs.time(epoch + 1)
        sheets, tables = tuple(self._sheets(epoch)), dict[str, Any]()
        for sheet in sheets:
            tidied = self._tidier.tidied(sheet, self.setup.stations)
            if sheet.kind == "ranges" and self.setup.unsurveyed:
                tidied.drop(naming(tidied, self.setup.unsurveyed), "station not surveyed")
            for cause, count in tidied.dropped.items():
                self._notes.drop(sheet.kind, cause, count)
            tables[sheet.kind] = table_of(tidied)
            if sheet.kind == "ranges" and self._offsets:
                ends = tidied["from"], tidied["to"]
                tables["ranges"]["range"] = less_offsets(tidied["range"], ends, self._offsets)
        tables |= {k: columns_of([*rows.values()]) for k, rows in self._untold.items() if rows}
        self._untold = {}
        tracks = self.fleet.step(time, **tables)
        gives_rows = epoch % self.epochs.substeps == 0
        return Step(time, tracks if gives_rows else None, sheets, self.fleet._links)

    def _drop_unfit_ids(self, sheet: Sheet, claimed: dict[int, str]) -> None:
        """Leave out the rows of a new id that is none, or for which the fleet would refuse all."""
        for column in TABLES[sheet.kind].ids:
            for name in [name for name in sheet[column].names if name not in self.fleet._radios]:
                key = key_of(name)
                try:
                    if not 0 < len(name) <= LONGEST_ID:
                        raise InputError(f"an id must have 1 to {LONGEST_ID} characters")
                    check_keys([self.fleet._owners.get(key) or claimed.setdefault(key, name), name])
                except InputError as error:
                    rows = sheet[column].index_in([name]) == 0
                    self._notes.drop(sheet.kind, "unfit id", int(rows.sum()))
                    self._notes.warn(f"{sheet.kind} are left out: {error}")
                    sheet.keep(~rows)

    def counts(self) -> dict[str, dict[str, int]]:
        """What became of the lines, and of each table's rows."""
        counts = {kind: dict(fates) for kind, fates in self.fleet.counts.items()}
        for (kind, cause), count in list(self._notes.dropped.items()):
            fates = counts.setdefault(kind, {})
            fates[cause] = fates.get(cause, 0) + count
        counts = {kind: {f: n for f, n in fates.items() if n} for kind, fates in counts.items()}
        return {kind: fates for kind, fates in counts.items() if fates}
