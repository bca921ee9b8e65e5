"""Between tidy sheets and an estimator's tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._tables import Fixes, Ranges, Starts, Tables
from .frame import Origin, positions
from .order import sort_rows
from .schema import LAYOUTS, SIGMAS, TEXT
from .sheet import GEODETIC, LOCAL, Ids, Sheet, merge


def empty(kind: str) -> Sheet:
    nothing = Ids((), np.empty(0, np.int32))
    names = LAYOUTS[kind].required
    return Sheet(kind, kind, {name: nothing if name in TEXT else np.empty(0) for name in names})


def in_frame(sheet: Sheet, origin: Origin | None) -> Sheet:
    """The sheet with x,y,z in place of lat,lon,height, if the origin is known."""
    if not sheet.geodetic or origin is None:
        return sheet
    local = dict(zip(LOCAL, positions(sheet, origin).T, strict=True))
    columns: dict[str, Any] = {}
    for name, column in sheet.columns.items():
        if name == "lat":
            columns |= local
        elif name not in GEODETIC:
            columns[name] = column
    return replace(sheet, columns=columns)


def gather(sheets: Sequence[Sheet], kind: str, origin: Origin | None) -> Sheet:
    """All rows of one kind, sorted, and in the local frame if the origin is known."""
    parts = [in_frame(sheet, origin) for sheet in sheets if sheet.kind == kind and len(sheet)]
    whole = merge(parts or [empty(kind)])
    if len(parts) > 1:
        sort_rows(whole)
    return whole


def vehicles_of(sheets: Sequence[Sheet]) -> tuple[str, ...]:
    """Every radio or receiver that has a measurement and is not a station."""
    found: dict[str, set[str]] = {kind: set() for kind in LAYOUTS}
    for sheet in sheets:
        for column in sheet.columns.values():
            if isinstance(column, Ids):
                found[sheet.kind] |= column.present()
    return tuple(sorted((found["ranges"] | found["fixes"]) - found["stations"]))


def to_tables(sheets: Sequence[Sheet], vehicles: tuple[str, ...], origin: Origin | None) -> Tables:
    stations, ranges, fixes, starts = (
        gather(sheets, kind, origin) for kind in ("stations", "ranges", "fixes", "starts")
    )
    station_ids = tuple(stations["id"].text().tolist())
    radios = vehicles + station_ids
    return Tables(
        vehicles,
        station_ids,
        stations.stack(LOCAL),
        Ranges(
            ranges["time"],
            ranges["from"].index_in(radios),
            ranges["to"].index_in(radios),
            ranges["range"],
            ranges["sigma"] if "sigma" in ranges.columns else np.full(len(ranges), np.nan),
        ),
        Fixes(
            fixes["time"],
            fixes["vehicle"].index_in(vehicles),
            fixes.stack(LOCAL),
            fixes.stack(SIGMAS),
        ),
        Starts(starts["vehicle"].index_in(vehicles), starts.stack(LOCAL), starts["sigma"]),
    )


def to_sheets(tables: Tables) -> list[Sheet]:
    """The tables as sheets, sharing their memory."""
    radios = tables.vehicles + tables.stations
    ranges, fixes, starts = tables.ranges, tables.fixes, tables.starts
    columns = {
        "stations": {
            "id": Ids(tables.stations, np.arange(len(tables.stations), dtype=np.int32)),
            **dict(zip(LOCAL, tables.station_positions.T, strict=True)),
        },
        "ranges": {
            "time": ranges.time,
            "from": Ids(radios, ranges.source),
            "to": Ids(radios, ranges.target),
            "range": ranges.range,
            "sigma": ranges.sigma,
        },
        "fixes": {
            "time": fixes.time,
            "vehicle": Ids(tables.vehicles, fixes.vehicle),
            **dict(zip(LOCAL, fixes.position.T, strict=True)),
            **dict(zip(SIGMAS, fixes.sigma.T, strict=True)),
        },
        "starts": {
            "vehicle": Ids(tables.vehicles, starts.vehicle),
            **dict(zip(LOCAL, starts.position.T, strict=True)),
            "sigma": starts.sigma,
        },
    }
    return [Sheet(kind, kind, table) for kind, table in columns.items()]
