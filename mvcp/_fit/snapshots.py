"""A vehicle's ranges to all stations at single moments, which need no filter."""

from dataclasses import dataclass

import numpy as np

from .._tables import Floats, Tables
from .sample import Rows, evenly, some

VEHICLES, GAP = 8, 2.0  # seconds between two ranges that may be interpolated


@dataclass(frozen=True)
class Snapshots:
    time: Floats
    vehicle: Rows
    stations: Rows  # of the columns
    range: Floats  # NaN where a station is not heard
    noise: float  # of single ranges, from their second differences


def _at(times: Floats, time: Floats, length: Floats) -> Floats:
    after = np.searchsorted(time, times).clip(1, len(time) - 1)
    near = (time[after] - time[after - 1] <= GAP) & (times >= time[0]) & (times <= time[-1])
    return np.where(near, np.interp(times, time, length), np.nan)


def snapshots(tables: Tables, most: int, stations: int, least: int) -> Snapshots:
    """Of the vehicles and the `stations` that are heard most, with `least` ranges or more each."""
    ranges, first = tables.ranges, len(tables.vehicles)
    low, high = np.minimum(ranges.source, ranges.target), np.maximum(ranges.source, ranges.target)
    usable = (low < first) & (high >= first) & (ranges.range > 0) & (ranges.range < 1e9)

    def commonest(radios: Rows, count: int) -> Rows:
        heard = np.bincount(radios)
        return np.sort(np.argsort(-heard, kind="stable")[: min(count, np.count_nonzero(heard))])

    vehicles = commonest(low[usable], VEHICLES)
    usable &= np.isin(low, vehicles)
    columns, parts, bends = commonest(high[usable], stations), [], [np.empty(0)]
    for vehicle in vehicles:
        rows = np.flatnonzero(usable & (low == vehicle))
        times = ranges.time[rows[evenly(len(rows), 2 * most)]]
        table, other = np.full((len(times), len(columns)), np.nan), high[rows]
        for column, station in enumerate(columns):
            if len(own := rows[other == station]) > 1:
                table[:, column] = _at(times, ranges.time[own], ranges.range[own])
                bends.append(np.diff(ranges.range[own[:1000]], 2))
        parts.append(np.column_stack([times, np.full(len(times), vehicle), table]))
    whole = np.vstack([np.empty((0, 2 + len(columns))), *parts])
    whole = whole[np.isfinite(whole[:, 2:]).sum(axis=1) >= least]
    whole, bend = whole[some(len(whole), most)], np.concatenate(bends)
    noise = 1.4826 * float(np.median(abs(bend))) / np.sqrt(6) if len(bend) else 0.0
    return Snapshots(whole[:, 0], whole[:, 1].astype(np.intp), columns - first, whole[:, 2:], noise)
