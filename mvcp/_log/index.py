"""Between tidy sheets and an estimator's tables."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._tables import Antennas, Tables
from .antennas import as_vehicles, owners_of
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
    """All that have a range or a fix, themselves or by an antenna, and are not stations."""
    found: set[str] = set()
    for sheet in sheets:
        if TABLES[sheet.kind].adds_vehicles:
            found.update(*(sheet[name].present() for name in TABLES[sheet.kind].ids))
    owners = owners_of(sheets)
    return tuple(sorted({owners.get(name, name) for name in found} - stations_of(sheets)))


def carried(spec: Spec) -> tuple[str, ...]:
    """The columns in which an antenna's lever arm counts."""
    if spec.record is None or "antenna" not in {field.name for field in fields(spec.record)}:  # type: ignore[arg-type]
        return ()
    return spec.ids if spec.name == "ranges" else spec.ids[:1]


def _to_record(spec: Spec, sheet: Sheet, radios: Sequence[str], antennas: Antennas) -> Any:
    owners = {name: radios[at] for name, at in zip(antennas.ids, antennas.vehicle, strict=True)}

    def array(first: str, *others: str) -> Any:
        if others:
            return sheet.stack((first, *others))
        if first in TEXT:
            return as_vehicles(sheet[first], owners).index_in(radios)
        if first in sheet.columns:
            return np.ascontiguousarray(sheet[first])
        return np.full(len(sheet), np.nan)

    assert spec.record is not None
    arrays = {field: array(*names) for field, names in spec.arrays.items()}
    if owners and (ends := [sheet[name].index_in(antennas.ids) for name in carried(spec)]):
        arrays["antenna"] = np.column_stack(ends) if ends[1:] else ends[0]
    return spec.record(**arrays)


def to_tables(sheets: Sequence[Sheet], vehicles: tuple[str, ...], origin: Origin | None) -> Tables:
    stations = gather(sheets, "stations", origin)
    station_ids = tuple(stations["id"].text().tolist())
    mounted = gather(sheets, "antennas", origin)
    antennas = Antennas(
        tuple(mounted["id"].text().tolist()),
        mounted["vehicle"].index_in(vehicles),
        mounted.stack(LOCAL),
    )
    records = {
        kind: _to_record(spec, gather(sheets, kind, origin), vehicles + station_ids, antennas)
        for kind, spec in TABLES.items()
        if spec.record
    }
    # An error that all stations share moves the frame, and does not show in a range.
    relative, whole = stations.stack(("sigma_relative", "sigma")).T
    sigmas = np.nan_to_num(np.where(np.isnan(relative), whole, relative))
    records["station_sigmas"] = sigmas if sigmas.any() else None
    return Tables(vehicles, station_ids, stations.stack(LOCAL), antennas=antennas, **records)


def _to_sheet(spec: Spec, record: Any, radios: tuple[str, ...], antennas: Antennas) -> Sheet:
    columns: dict[str, Any] = {}
    for field, names in spec.arrays.items():
        array = getattr(record, field)
        if len(names) > 1:
            columns |= zip(names, array.T, strict=True)
        else:
            columns[names[0]] = Ids(radios, array) if names[0] in TEXT else array
    if carried(spec) and record.antenna is not None:
        ends = record.antenna.reshape(-1, len(carried(spec))).T
        for name, end in zip(carried(spec), ends, strict=True):
            codes = np.where(end < 0, columns[name].codes, len(radios) + end)
            columns[name] = Ids.of(radios + antennas.ids)[codes]
    if spec.mixes_forms:
        absent = [n for n, c in columns.items() if n not in TEXT and len(c) and np.isnan(c).all()]
        columns = {name: column for name, column in columns.items() if name not in absent}
    return Sheet(spec.name, spec.name, columns)


def to_sheets(tables: Tables) -> list[Sheet]:
    """The tables as sheets, sharing their memory."""
    stations = {
        "id": Ids(tables.stations, np.arange(len(tables.stations), dtype=np.int32)),
        **dict(zip(LOCAL, tables.station_positions.T, strict=True)),
    }
    radios, antennas = tables.vehicles + tables.stations, tables.antennas
    mounted = {
        "id": Ids.of(antennas.ids),
        "vehicle": Ids(tables.vehicles, antennas.vehicle),
        **dict(zip(LOCAL, antennas.arm.T, strict=True)),
    }
    recorded = (spec for spec in TABLES.values() if spec.record)
    return [
        Sheet("stations", "stations", stations),
        Sheet("antennas", "antennas", mounted),
        *(_to_sheet(spec, getattr(tables, spec.name), radios, antennas) for spec in recorded),
    ]
