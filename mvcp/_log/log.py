"""A fleet's measurements."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._keys import check_keys
from .._options import resolve
from .._tables import Tables
from .antennas import check_owners, owners_of
from .clean import check_rows, drop_strangers, lay_level, tidy
from .clocks import check_clocks
from .columns import from_mapping
from .frame import Origin, choose_origin
from .index import gather, stations_of, to_sheets, to_tables, vehicles_of
from .inertial import recognise_units
from .limits import MAX_RADIOS
from .mistakes import check_degrees, check_projected, check_range_unit, check_spelling, drop_totals
from .reading import Reading
from .save import save_folder
from .sheet import Ids, Sheet, merge, warn
from .spec import TABLES
from .survey import dropped_from, for_estimator, with_aside

Table = dict[str, NDArray[Any]]


class Log:
    """Measurements of a fleet, with the options and the truth kept beside them.

    Each table is a DataFrame, or a mapping of column names to arrays, with the columns of the
    CSV file of the same name. A single value stands for a whole column. The attributes of the
    same names give the tables back: sorted, in the local frame, as read-only arrays.

    Args:
        stations: `id`, `x`, `y`, `z`. In any table, `lat`, `lon`, `height` may replace the three.
            A `sigma` makes a position rough, and a NaN coordinate is unknown.
        ranges: `time`, `from`, `to`, `range`, and optionally `sigma`.
        fixes: `time`, `vehicle`, `x`, `y`, `z`, and optionally `sigma_x`, `sigma_y`, `sigma_z`.
        starts: `vehicle`, `x`, `y`, `z`, `sigma`.
        truth: `time`, `vehicle`, `x`, `y`, `z`, and optionally `yaw`. No estimator reads it.
        heights: `time`, `vehicle`, `z`, and optionally `sigma`. Their zero may be off.
        radios: `id`, `offset`, and optionally `sigma`. The offsets are taken off the ranges.
        tdoa: `time`, `vehicle`, `a`, `b`, `difference`: the distance to station b less that to a.
        odometry: `time`, `vehicle`, and either `x`, `y`, `z`, `yaw` or `speed`, `yaw_rate`.
        imu: `time`, `vehicle`, `ax`, `ay`, `az`, `gx`, `gy`, `gz`.
        antennas: `id`, `vehicle`, `x`, `y`, `z` on the body. Other tables may name these ids.
        origin: Latitude, longitude and height of the east-north-up frame's origin. By default it
            is taken from geodetic data, if there are any.
        options: Defaults for `locate`, as in `mvcp.toml`.
        crs: The projection that all `x`, `y` are in, such as "EPSG:32632".
        geoid: Metres of the geoid above the ellipsoid, for columns such as `height_msl`.
        shift: Seconds to add to a table's times, by the table's name.
    """

    _sources: Sequence[str] = ()  # what each file was read as, or why it was not

    def __init__(
        self,
        stations: Any = None,
        ranges: Any = None,
        fixes: Any = None,
        starts: Any = None,
        truth: Any = None,
        *,
        heights: Any = None,
        radios: Any = None,
        tdoa: Any = None,
        odometry: Any = None,
        imu: Any = None,
        antennas: Any = None,
        origin: Sequence[float] | None = None,
        options: Mapping[str, Any] | None = None,
        crs: str | int | None = None,
        geoid: float | None = None,
        shift: Mapping[str, float] | None = None,
    ) -> None:
        given = locals()
        sheets = [from_mapping(kind, given[kind]) for kind in TABLES if given[kind] is not None]
        reading = Reading.of(options or {}, given)
        reading.shift_times(sheets)
        reading.place(sheets)
        self._set_options(Reading.without(options or {}), origin)
        self._take(sheets)

    @classmethod
    def _from_sheets(
        cls,
        sheets: list[Sheet],
        *,
        origin: Sequence[float] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Self:
        log = cls.__new__(cls)
        log._set_options(options, origin)
        log._take(sheets)
        return log

    @classmethod
    def _from_tables(
        cls,
        tables: Tables,
        truth: Any = None,
        *,
        origin: Sequence[float] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Self:
        """A log around ready tables, which are neither checked nor copied.

        `truth` is a table as the constructor takes it, or a Sheet.
        """
        log = cls.__new__(cls)
        log._set_options(options, origin)
        log._sheets = to_sheets(tables)
        if truth is not None:
            log._sheets.append(truth if isinstance(truth, Sheet) else from_mapping("truth", truth))
        log._vehicles, log._dropped = tables.vehicles, dropped_from([])
        log.__dict__["_tables"] = tables
        return log

    def _set_options(
        self, options: Mapping[str, Any] | None, origin: Sequence[float] | None
    ) -> None:
        given = {**(options or {}), **({} if origin is None else {"origin": origin})}
        checked = resolve(given)
        self._options = {name: getattr(checked, name) for name in given if given[name] is not None}

    def _take(self, sheets: list[Sheet]) -> None:
        level = [sheet for sheet in sheets if lay_level(sheet)]
        drop_totals(sheets)
        for sheet in sheets:
            check_rows(sheet)
            recognise_units(sheet)
        check_clocks(sheets)
        check_degrees(sheets)
        for kind in ("stations", "ranges", "antennas"):
            if parts := [sheet for sheet in sheets if sheet.kind == kind]:
                sheets = [merge(parts), *(sheet for sheet in sheets if sheet.kind != kind)]
        stations = stations_of(sheets)
        for sheet in sheets:
            tidy(sheet, stations)
        self._index(sheets, level)

    def _of_tidy_sheets(self, sheets: list[Sheet], options: Mapping[str, Any]) -> "Log":
        """A log from the same sources, whose sheets need no more checks."""
        log = Log.__new__(Log)
        log._set_options(options, None)
        log._index(sheets)
        log._sources = self._sources
        return log

    def _index(self, sheets: list[Sheet], level: Sequence[Sheet] = ()) -> None:
        self._sheets, stations = sheets, stations_of(sheets)
        owners = owners_of(sheets)
        check_owners(owners, stations)
        self._vehicles = vehicles_of(sheets)
        if len(self._vehicles) + len(stations) > MAX_RADIOS:
            raise InputError(f"more than {MAX_RADIOS:,} vehicles and stations. Split the fleet.")
        check_keys([*self._vehicles, *sorted(stations)])
        for sheet in sheets:
            sheet.change(partial(drop_strangers, vehicles=self._vehicles, owners=owners))
        if level:
            self._assume_plane(level[0].name)
        self._dropped = dropped_from(sheets)
        if self.origin is not None or not self._placed(geodetic=True):
            _ = self._tables
        for sheet in sheets:
            sheet.lines = None

    def _assume_plane(self, place: str) -> None:
        """Stations with no heights mean a flat world, unless something else gives a height."""
        measured = (s for s in self._sheets if s.kind in ("fixes", "heights"))
        upright = any(np.isfinite(s.stack(["z", "height"])).any() for s in measured)
        message = f"{place}: there is no column 'z', so the stations are at z = 0"
        if "height" not in self._options and not upright:
            self._options["height"] = (0.0, 0.0)
            if self._vehicles:
                message += ", and vehicles keep to the plane z = 0 unless --height is given"
        warn(message + ".")

    def _placed(self, *, geodetic: bool) -> list[Sheet]:
        """The sheets with positions for the estimator, of one sort of coordinates."""
        return [
            sheet
            for sheet in self._sheets
            if TABLES[sheet.kind].in_world and TABLES[sheet.kind].role != "reference"
            if len(sheet) and sheet.geodetic == geodetic
            if sheet.kind != "stations" or np.isfinite(sheet.coordinates()[:, :2]).any()
        ]

    @cached_property
    def _tables(self) -> Tables:
        # Checked on use and not on reading, because `locate` may yet bring the origin.
        check_projected(self._placed(geodetic=False), self._placed(geodetic=True), self.origin)
        if self.origin is None and (geodetic := self._placed(geodetic=True)):
            if local := self._placed(geodetic=False):
                raise InputError(
                    f"{geodetic[0].name} is in lat,lon and {local[0].name} is in x,y,z, and "
                    "nothing ties the two together. Give the origin of the east-north-up frame "
                    "(--origin LAT,LON,HEIGHT), or write both in the same form."
                )
            raise InputError(f"{geodetic[0].name}: no row has a lat and a lon. Fill them in.")
        tables = to_tables(for_estimator(self._sheets), self._vehicles, self.origin)
        for sheet in self._sheets:
            if sheet.kind == "ranges":
                check_range_unit(tables, sheet)
        check_spelling(tables)
        return tables

    def _with_origin(self, origin: Sequence[float] | None) -> "Log":
        """This log about another origin. Geodetic rows move, and x,y,z rows stay as they are."""
        if origin is None or resolve({"origin": origin}).origin == self._options.get("origin"):
            return self
        log = copy.copy(self)
        log._set_options(self._options, origin)
        log.__dict__.pop("_origin", None)
        if self._placed(geodetic=True):
            log.__dict__.pop("_tables", None)
        return log

    @cached_property
    def _origin(self) -> Origin | None:
        given: Origin | None = self._options.get("origin")
        if given or self._placed(geodetic=False):
            return given
        return choose_origin(self._placed(geodetic=True))

    @property
    def origin(self) -> Origin | None:
        """Latitude, longitude and height of the frame's origin, if it is known."""
        return self._origin

    @property
    def options(self) -> Mapping[str, Any]:
        """The options kept with the log."""
        return dict(self._options)

    @property
    def vehicles(self) -> tuple[str, ...]:
        """The ids of all that have a measurement and are not stations, sorted."""
        return self._vehicles

    def _table(self, kind: str) -> Table:
        columns = gather(self._sheets, kind, self.origin).columns
        table = {
            name: column.text() if isinstance(column, Ids) else column.view()
            for name, column in columns.items()
        }
        for array in table.values():
            array.flags.writeable = False
        return table

    @property
    def stations(self) -> Table:
        return self._table("stations")

    @property
    def ranges(self) -> Table:
        return self._table("ranges")

    @property
    def fixes(self) -> Table:
        return self._table("fixes")

    @property
    def heights(self) -> Table:
        return self._table("heights")

    @property
    def radios(self) -> Table:
        return self._table("radios")

    @property
    def tdoa(self) -> Table:
        return self._table("tdoa")

    @property
    def odometry(self) -> Table:
        return self._table("odometry")

    @property
    def imu(self) -> Table:
        return self._table("imu")

    @property
    def antennas(self) -> Table:
        return self._table("antennas")

    @property
    def starts(self) -> Table:
        return self._table("starts")

    @property
    def truth(self) -> Table | None:
        """The true positions, or None if the log has none."""
        return self._table("truth") if self._count("truth") else None

    def _count(self, kind: str) -> int:
        return sum(len(sheet) for sheet in self._sheets if sheet.kind == kind)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write a log folder that `read_log` reads back exactly.

        A log that was saved there before is replaced. Any other log there is refused.
        """
        save_folder(Path(folder), with_aside(self._sheets), self.origin, self._options)

    def __repr__(self) -> str:
        counts = (f"{self._count(kind):,} {kind}" for kind in ("stations", "ranges", "fixes"))
        return f"<Log: {len(self._vehicles):,} vehicles, {', '.join(counts)}>"
