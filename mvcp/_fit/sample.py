"""Which stretches of a log a fit takes, so that its cost is bounded however long the log is."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats, Tables
from .._track_table import UNKNOWN, TrackTable

Rows = NDArray[np.intp]
Paths = dict[
    int, tuple[Floats, Floats]
]  # a vehicle's times and rough positions, and perhaps its yaw
GROUP = 6  # vehicles that are fitted together; the solver's cost grows with its square


@dataclass(frozen=True)
class Budget:
    knots: int  # over all vehicles
    measurements: int  # of each kind
    seconds: float  # of a stretch


@dataclass(frozen=True)
class Block:
    """A few vehicles over a stretch of time. Blocks share only the site's parameters."""

    start: float
    end: float
    vehicles: tuple[int, ...]


def some(count: int, most: int) -> Rows:
    """At most `most` rows, in order. A stride would beat against the order of links."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False, shuffle=False))


def evenly(count: int, most: int) -> Rows:
    return ((np.arange(min(count, most)) + 0.5) * max(count / max(most, 1), 1)).astype(np.intp)


def paths_of(tracks: TrackTable, vehicles: tuple[str, ...]) -> Paths:
    paths, number = {}, {name: index for index, name in enumerate(vehicles)}
    for name, rows in tracks._rows_by_vehicle().items():
        rows = rows[tracks._status_code[rows] != UNKNOWN]
        rows = rows[(abs(tracks.position[rows]) < 1e8).all(axis=1)]
        if len(rows) and name in number:
            poses = tracks.position[rows]
            if tracks.yaw is not None and np.isfinite(yaw := tracks.yaw[rows]).any():
                poses = np.column_stack([poses, np.unwrap(np.nan_to_num(yaw))])
            paths[number[name]] = tracks.time[rows], poses
    return paths


def along(times: Floats, path: tuple[Floats, Floats]) -> Floats:
    return np.column_stack([np.interp(times, path[0], axis) for axis in path[1].T])


def choose(tables: Tables, paths: Paths, budget: Budget) -> tuple[list[Block], float]:
    """Blocks spread evenly over the log and the fleet, and the seconds between their knots."""
    ranges, count = tables.ranges, len(tables.vehicles)
    rows = some(len(ranges.time), 500_000)
    time = np.concatenate([ranges.time[rows], ranges.time[rows], tables.fixes.time])
    vehicle = np.concatenate([ranges.source[rows], ranges.target[rows], tables.fixes.vehicle])
    spans = np.full((count + len(tables.stations), 2), np.nan)
    for index, (times, _) in paths.items():
        spans[index] = times[0] - 1, times[-1] + 1
    placed = (time >= spans[vehicle, 0]) & (time <= spans[vehicle, 1])
    if not len(rows) or not placed.any():
        return [], 1.0
    time, vehicle = time[placed], vehicle[placed]
    first, last = ranges.time[0], ranges.time[-1] + 1e-3
    length = (last - first) / np.ceil((last - first) / budget.seconds)
    ranged = (time >= first) & (time < last)
    window = ((time[ranged] - first) / length).astype(np.int64)
    cells, counts = np.unique(window * count + vehicle[ranged], return_counts=True)
    if not len(cells):
        return [], 1.0
    rate = np.median(counts) / length * len(ranges.time) / len(rows)
    step = float(np.clip(4 / rate, 0.25, 1))

    shuffle, candidates = np.random.default_rng(0).permutation, []
    for at, members in groupby(cells.tolist(), lambda cell: cell // count):
        present = shuffle([cell % count for cell in members])
        groups = np.array_split(present, -(-len(present) // GROUP))
        candidates += [(at, tuple(sorted(group.tolist()))) for group in groups]
    knots = len(cells) / len(candidates) * (length / step + 1)
    blocks: list[Block] = []
    for index in evenly(len(candidates), max(int(budget.knots / knots), 1)):
        at, group = candidates[index]
        start, end = first + at * length, first + (at + 1) * length
        if blocks and (blocks[-1].end, blocks[-1].vehicles) == (start, group):
            start = blocks.pop().start
        blocks.append(Block(start, end, group))
    return blocks, step
