"""Between tidy sheets and an estimator's tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._tables import Tables
from .frame import Origin, positions
from .order import sort_rows
from .sheet import GEODETIC, LOCAL, Ids, Sheet, merge
from .spec import SPECS, TABLES, TEXT, Spec


def empty(kind: str) -> Sheet:
    nothing = Ids((), np.empty(0, np.int32))
    names = SPECS[kind].forms[0].required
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


def stations_of(sheets: Sequence[Sheet]) -> set[str]:
    return {name for sheet in sheets if sheet.kind == "stations" for name in sheet["id"].present()}


def vehicles_of(sheets: Sequence[Sheet]) -> tuple[str, ...]:
    """Every radio or receiver that has a range or a fix, and is not a station."""
    found: set[str] = set()
    for sheet in sheets:
        if TABLES[sheet.kind].adds_vehicles:
            found.update(*(sheet[name].present() for name in TABLES[sheet.kind].ids))
    return tuple(sorted(found - stations_of(sheets)))


def _to_record(spec: Spec, sheet: Sheet, radios: Sequence[str]) -> Any:
    def array(first: str, *others: str) -> Any:
        if others:
            return sheet.stack((first, *others))
        if first in TEXT:
            return sheet[first].index_in(radios)
        if first in sheet.columns:
            return np.ascontiguousarray(sheet[first])
        return np.full(len(sheet), np.nan)

    assert spec.record is not None
    return spec.record(**{field: array(*names) for field, names in spec.arrays.items()})


def to_tables(sheets: Sequence[Sheet], vehicles: tuple[str, ...], origin: Origin | None) -> Tables:
    stations = gather(sheets, "stations", origin)
    station_ids = tuple(stations["id"].text().tolist())
    records = {
        kind: _to_record(spec, gather(sheets, kind, origin), vehicles + station_ids)
        for kind, spec in TABLES.items()
        if spec.record
    }
    # An error that all stations share moves the frame, and does not show in a range.
    relative, whole = stations.stack(("sigma_relative", "sigma")).T
    sigmas = np.nan_to_num(np.where(np.isnan(relative), whole, relative))
    records["station_sigmas"] = sigmas if sigmas.any() else None
    return Tables(vehicles, station_ids, stations.stack(LOCAL), **records)


def _to_sheet(spec: Spec, record: Any, radios: tuple[str, ...]) -> Sheet:
    columns: dict[str, Any] = {}
    for field, names in spec.arrays.items():
        array = getattr(record, field)
        if len(names) > 1:
            columns |= zip(names, array.T, strict=True)
        else:
            columns[names[0]] = Ids(radios, array) if names[0] in TEXT else array
    return Sheet(spec.name, spec.name, columns)


def to_sheets(tables: Tables) -> list[Sheet]:
    """The tables as sheets, sharing their memory."""
    stations = {
        "id": Ids(tables.stations, np.arange(len(tables.stations), dtype=np.int32)),
        **dict(zip(LOCAL, tables.station_positions.T, strict=True)),
    }
    radios = tables.vehicles + tables.stations
    return [
        Sheet("stations", "stations", stations),
        *(_to_sheet(s, getattr(tables, s.name), radios) for s in TABLES.values() if s.record),
    ]
