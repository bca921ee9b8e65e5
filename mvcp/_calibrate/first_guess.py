"""Rough positions for the stations that have none, from which the fit can converge."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._fit.alignment import fix_paths, level_of, within
from .._fit.sample import Rows, some
from .._fit.snapshots import snapshots
from .._options import Options
from .._report.residuals import quantiles
from .._tables import Floats, Tables
from .embedding import embed
from .frame import CLEAR, convention, levelled, onto, thickness

SNAPSHOTS, STATIONS = 150, 200
TIES = 6  # other known points to which each one's distance is given
ABOVE = 1.0  # metres over a plane of vehicles at which a station starts; in it, z has no gradient


def _between_stations(tables: Tables) -> tuple[Rows, Floats]:
    ranges, first, count = tables.ranges, len(tables.vehicles), len(tables.stations)
    valid = (ranges.range > 0) & (ranges.range < 1e8)
    rows = np.flatnonzero((ranges.source >= first) & (ranges.target >= first) & valid)
    rows = rows[some(len(rows), 200_000)]
    low, high = np.sort([ranges.source[rows], ranges.target[rows]], axis=0).astype(np.intp) - first
    links, link = np.unique(low * count + high, return_inverse=True)
    medians = quantiles(link, ranges.range[rows], len(links), [0.5])[:, 0]
    return np.array(np.divmod(links, count)), medians


def _ties(known: Floats) -> tuple[Rows, Floats]:
    """Distances among the points whose places are known."""
    at = np.flatnonzero(np.isfinite(known[:, :2]).all(axis=1))
    pairs = np.array(np.triu_indices(len(at), 1))
    ends = at[pairs[:, some(pairs.shape[1], TIES * len(at))]]
    return ends, np.linalg.norm(np.nan_to_num(known[ends[0]] - known[ends[1]]), axis=1)


def _joined(count: int, ends: Rows, least: int) -> Rows:
    """The largest connected set of points that each have `least` distances, or all there can be."""
    degree = np.bincount(ends.ravel(), minlength=count)
    ends = ends[:, (degree >= min(least, degree.max(initial=0)))[ends].all(axis=0)]
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends.astype(np.int32))), (count, count))
    part = connected_components(graph, directed=False)[1]
    return np.flatnonzero(part == np.argmax(np.bincount(part)))


def _upright(points: Floats, count: int, *, linked: bool) -> Floats:
    """Levelled on the vehicles, or on stations that are in one plane, with the stations on top."""
    stations, vehicles = points[:count], points[count:]
    if len(vehicles) < 3 or (linked and thickness(stations)[2] < 0.02 * thickness(stations)[0]):
        points = levelled(points, stations)
        points[count:, 2] = -abs(points[count:, 2])
    else:
        points = levelled(points, vehicles)
        if not linked and thickness(vehicles)[2] < CLEAR:  # each could be on either side
            points[:count, 2] = abs(points[:count, 2])
        points[:, 2] *= 1 if points[:count, 2].mean() >= 0 else -1
    if len(vehicles):
        points[:, 2] -= np.median(points[count:, 2])
    return points


def _in_frame(points: Floats, count: int, known: Floats, level: float) -> Floats:
    origin, turn = convention(points[:count], mirror=True)
    points[:, :2] = (points[:, :2] - origin) @ turn
    whole, placed = np.isfinite(known).all(axis=1), np.isfinite(known[:, :2]).all(axis=1)
    if points[:, 2].any() and whole.sum() > 3 and thickness(known[whole])[2] > CLEAR / 2:
        return onto(points, points[whole], known[whole])
    if placed.any():
        points[:, :2] = onto(points[:, :2], points[placed, :2], known[placed, :2])
    lifts = (known[:, 2] - points[:, 2])[np.isfinite(known[:, 2])]
    points[:, 2] += np.median(lifts) if len(lifts) else level
    return points


def first_guess(tables: Tables, options: Options) -> tuple[Floats, Floats]:
    """The stations, NaN where too few ranges reach one; and some heights of the vehicles."""
    given, level = tables.station_positions, level_of(tables, options)
    flat = options.limits[0] == options.limits[1]
    axes, count = 2 if flat else 3, len(given)
    seen = snapshots(tables, SNAPSHOTS, STATIONS, 1)
    known = np.vstack([given, np.full((len(seen.time), 3), np.nan)])
    for vehicle, path in fix_paths(tables.fixes, level).items():
        rows = np.flatnonzero(seen.vehicle == vehicle)
        known[count + rows] = within(seen.time[rows], path)
    row, column = np.nonzero(np.isfinite(seen.range))
    heard = np.array([seen.stations[column], count + row]), seen.range[row, column]
    parts = (between := _between_stations(tables)), heard, _ties(known)
    ends, length = np.hstack([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
    weight = np.repeat([5.0, 1.0, 0.5], [len(part[1]) for part in parts])

    kept = _joined(len(known), ends, axes)
    stations = kept[kept < count]
    if len(stations) < 2 - np.isfinite(known[kept[kept >= count], 0]).any():
        return given, np.empty(0)
    inside = np.isin(ends, kept).all(axis=0)
    ends = np.searchsorted(kept, ends[:, inside])
    points = np.zeros((len(kept), 3))
    points[:, :axes] = embed(len(kept), ends, length[inside], weight[inside], axes)
    if not flat:
        points = _upright(points, len(stations), linked=len(between[1]) >= len(stations))
    points = _in_frame(points, len(stations), known[kept], level)
    guess = np.full_like(given, np.nan)
    guess[stations] = points[: len(stations)]
    if flat:
        guess[stations, 2] = level + ABOVE
    return np.where(np.isnan(given), guess, given), points[len(stations) :, 2]
