"""Vehicles that the geometry or the ids leave without a sure position."""

from collections.abc import Iterator

import numpy as np

from .._fit.sample import along, paths_of
from .._options import Options
from .._report.words import percent
from .._tables import Tables
from .._track_table import STATUSES, TrackTable
from .finding import Finding, who

SHARE, LEAST_SECONDS = 0.5, 3.0  # of the vehicles, and of their time; less may be start-up
SAME_PLACE = 5.0  # metres


def longest_spell(tracks: TrackTable, vehicle: int, status: str) -> float:
    """The middle of the vehicle's longest time in that status."""
    rows = np.flatnonzero(tracks._vehicle_index == vehicle)
    within = tracks._status_code[rows] == STATUSES.index(status)
    starts, ends = np.flatnonzero(np.diff(within, prepend=False, append=False)).reshape(-1, 2).T
    return float(tracks.time[rows[((starts + ends) // 2)[np.argmax(ends - starts)]]])


def _remedy(status: str, options: Options) -> str:
    if status == "unknown":
        return (
            "A vehicle needs GNSS fixes, a row in starts.csv, or ranges to three or more radios "
            "whose positions are known."
        )
    if options.height:
        return (
            "More than one place fits the ranges, as with stations in a line. Narrow --height, "
            "add to starts.csv, or add a station."
        )
    return (
        "A mirror image fits the ranges as well, as with stations in one plane. Settle it with "
        "--height MIN,MAX or starts.csv."
    )


def weak_geometry(tracks: TrackTable, options: Options) -> Iterator[Finding]:
    count = len(tracks._vehicles)
    rows = np.bincount(tracks._vehicle_index, minlength=count)
    for status, state in (("unknown", "without a position"), ("ambiguous", "ambiguous")):
        code = STATUSES.index(status)
        spent = np.bincount(tracks._vehicle_index[tracks._status_code == code], minlength=count)
        long = (spent > SHARE * rows) & (spent / options.rate > LEAST_SECONDS)
        found = np.flatnonzero(long | ((spent == rows) & (rows > 0)))
        # A few vehicles that stray from the rest say nothing of the set-up.
        if len(found) and len(found) >= SHARE * count:
            names = tuple(tracks._vehicles[vehicle] for vehicle in found)
            share = percent(spent[found].sum(), rows[found].sum())
            verb = "is" if len(found) == 1 else "are"
            text = (
                f"{who(names)} {verb} {state} for {share} of the time. {_remedy(status, options)}"
            )
            yield Finding("geometry", text, names, time=longest_spell(tracks, found[0], status))


def one_vehicle_twice(tables: Tables, tracks: TrackTable) -> Iterator[Finding]:
    """One id that has only fixes and one that has only ranges, on the same path."""
    fixed = set(np.unique(tables.fixes.vehicle).tolist())
    if len(tables.vehicles) != 2 or len(fixed) != 1 or len(tracks._vehicles) != 2:
        return
    (receiver,) = fixed
    if (tables.ranges.source == receiver).any() or (tables.ranges.target == receiver).any():
        return
    if len(paths := paths_of(tracks, tables.vehicles)) < 2:
        return
    time, position = paths[1 - receiver]
    apart = np.median(np.linalg.norm(along(time, paths[receiver])[:, :2] - position[:, :2], axis=1))
    if apart < min(SAME_PLACE, np.linalg.norm(position[:, :2].std(axis=0)) / 2):
        ids = tables.vehicles[receiver], tables.vehicles[1 - receiver]
        yield Finding(
            "ids",
            f"The fixes of {who(ids[:1])} and the ranges of {who(ids[1:])} follow one path. If "
            "they are one vehicle, give both the same id, or name them in antennas.csv.",
            ids,
        )
