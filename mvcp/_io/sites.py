"""Stations whose positions come with their ranges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._log.sheet import GEODETIC, LOCAL, Sheet, listed

IMPLIED = "implied"  # among the keys of such a sheet


def split_sites(ranges: Sheet) -> list[Sheet]:
    """Take the coordinates off a sheet of ranges. They are the stations' if they never change."""
    names = [name for name in (*LOCAL, *GEODETIC) if name in ranges.columns]
    if ranges.kind != "ranges" or not names:
        return [ranges]
    points = ranges.stack(names)
    for name in names:
        del ranges.columns[name]
    rows = np.flatnonzero(np.isfinite(points).all(axis=1) & (ranges["to"].index_in([""]) < 0))
    _, first, station = np.unique(ranges["to"].codes[rows], return_index=True, return_inverse=True)
    sites = points[rows[first]]
    distinct = len(sites) == 1 or (sites != sites[:1]).any()
    if len(rows) <= len(sites) or not distinct or (sites[station] != points[rows]).any():
        ranges.remarks += (f"{','.join(names)} not used: they are not one place for each station",)
        return [ranges]
    columns = {"id": ranges["to"][rows[first]], **dict(zip(names, sites.T.copy(), strict=True))}
    stations = replace(ranges, kind="stations", columns=columns, lines=None, undated=False)
    stations.dropped, stations.keys = type(ranges.dropped)(), (*ranges.keys, IMPLIED)
    return [ranges, stations]


def prefer_listed(sheets: Sequence[Sheet]) -> None:
    """A list of stations wins over the positions that a kit reports with its ranges."""
    stations = [sheet for sheet in sheets if sheet.kind == "stations"]
    lists = [sheet for sheet in stations if IMPLIED not in sheet.keys]
    known = sorted({name for sheet in lists for name in sheet["id"].present()})
    for sheet in stations:
        if IMPLIED in sheet.keys and (twice := sheet["id"].index_in(known) >= 0).any():
            names = listed(sorted(sheet["id"][twice].present()))
            sheet.remarks += (f"the positions of {names} are taken from {lists[0].name}",)
            sheet.keep(~twice)
