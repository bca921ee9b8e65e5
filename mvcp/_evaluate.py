"""Scores of tracks against the truth."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import compress
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._io.log_folder import read_truth
from ._log import Log
from ._log.clean import check_rows, tidy
from ._log.columns import from_mapping
from ._log.frame import positions, to_geodetic, to_local
from ._log.index import gather
from ._log.sheet import GEODETIC, Sheet, listed
from ._tables import Floats, Indices
from ._track_table import TrackTable

# Truth is interpolated across steps of up to this many times its median step.
GAP_STEPS = 5
# Times this close are the same: files hold them to a microsecond.
SAME_TIME = 1e-5


@dataclass(frozen=True)
class Score:
    """Errors in metres, over the rows that have both a position and a truth; NaN if none has.

    Attributes:
        rows: Rows from `after` on: the sum of the next three.
        scored: Rows that were compared with the truth.
        unknown: Rows that have a truth, but no position.
        no_truth: Rows outside the truth, or in one of its gaps.
        rmse: Root of the mean squared 3D error.
        mse: Its square, in square metres.
        nees: NEES/3, the mean of eᵀP⁻¹e / 3. It is 1 for an honest covariance. Where a covariance
            is singular, as at a fixed height, only its other directions count, and 3 is its rank.
        median, p95, max: Percentiles of the 3D error.
        vehicles: The same scores for each vehicle.
    """

    rows: int
    scored: int
    unknown: int
    no_truth: int
    rmse: float
    rmse_horizontal: float
    rmse_vertical: float
    mse: float
    nees: float
    median: float
    p95: float
    max: float
    vehicles: dict[str, Score] = field(default_factory=dict, repr=False)


def _truth_sheet(truth: Any) -> Sheet:
    if isinstance(truth, str | PathLike):
        sheet = read_truth(truth)
    elif isinstance(truth, Sheet):
        sheet = truth
    elif isinstance(truth, Log):
        if not truth._count("truth"):
            raise InputError("the log has no truth to score against")
        return replace(gather(truth._sheets, "truth", None), name="the log's truth")
    elif truth is None:
        raise InputError("there is no truth to score against")
    else:
        sheet = from_mapping("truth", truth)
    check_rows(sheet)
    tidy(sheet)
    return sheet


def _percentiles(values: Floats, group: Indices, size: int, *shares: float) -> list[Floats]:
    """For each share, its percentile in each of `size` groups. NaN is passed over."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    order = np.argsort(values)
    ordered = np.append(values[order[np.argsort(group[order], kind="stable")]], np.nan)
    count = np.bincount(group, minlength=size)
    first = np.cumsum(count) - count
    results = []
    for share in shares:
        place = share * (count - 1)
        low, high = (
            ordered[np.where(count > 0, first + index.astype(np.intp), -1)]
            for index in (np.floor(place), np.ceil(place))
        )
        with np.errstate(invalid="ignore"):
            results.append(np.where(low == high, low, low + place % 1 * (high - low)))
    return results


def _interpolate(
    at: Floats, asker: Indices, time: Floats, owner: Indices, values: Floats
) -> Floats:
    """Each asker's own values at its time, or NaN. They are in order of owner, and then of time."""
    size = max(owner[-1], asker.max()) + 1
    count = np.bincount(owner, minlength=size)
    last = np.cumsum(count) - 1
    # Complex numbers sort by their real part first.
    after = np.searchsorted(owner + 1j * time, asker + 1j * at)
    after = np.minimum(after, last[asker])
    before = np.minimum(np.maximum(after - 1, (last - count + 1)[asker]), after)
    steps = np.diff(time)
    real = (steps > 0) & (owner[1:] == owner[:-1])
    longest = GAP_STEPS * _percentiles(steps[real], owner[1:][real], size, 0.5)[0][asker]
    step = time[after] - time[before]
    inside = (time[before] <= at) & (at <= time[after]) & (step > 0) & (step <= longest)
    share = np.where(inside, at - time[before], np.nan) / np.where(inside, step, 1)
    result: Floats = values[before] + share[:, None] * (values[after] - values[before])
    for nearest in (before, after):
        same = (abs(time[nearest] - at) <= SAME_TIME) & (count[asker] > 0)
        result[same] = values[nearest[same]]
    return result


def _vehicles(tracks: TrackTable) -> tuple[list[str], Indices]:
    """Those that have rows, and each row's place among them."""
    present = np.bincount(tracks._vehicle_index, minlength=len(tracks._vehicles)) > 0
    places = np.cumsum(present, dtype=np.int32) - 1
    return list(compress(tracks._vehicles, present)), places[tracks._vehicle_index]


def true_positions(tracks: TrackTable, truth: Any) -> Floats:
    """The truth at each row's time in the tracks' frame, or NaN."""
    sheet = _truth_sheet(truth)
    if sheet.geodetic and tracks.origin is None:
        raise InputError(
            f"{sheet.name} is in {','.join(GEODETIC)}, but the tracks have no origin. "
            "Locate with --origin LAT,LON,HEIGHT, or give the truth as x,y,z."
        )
    points = positions(sheet, tracks.origin)
    own = truth.origin if isinstance(truth, Log) and truth._placed(geodetic=True) else None
    if own and tracks.origin and own != tracks.origin and not sheet.geodetic:
        points = to_local(to_geodetic(points, own), tracks.origin)
    points[abs(points) > 1e12] = np.nan  # a logger's mark for no value
    names, vehicle = _vehicles(tracks)
    owner = sheet["vehicle"].index_in(names)
    if len(tracks) and (owner < 0).all():
        raise InputError(
            f"{sheet.name} has no vehicle of the tracks: it has "
            f"{listed(sorted(sheet['vehicle'].present())) or 'none'}, and the tracks have "
            f"{listed(names)}. Use the same ids in both."
        )
    usable = np.flatnonzero((owner >= 0) & np.isfinite(points[:, :2]).all(axis=1))
    usable = usable[np.lexsort((sheet["time"][usable], owner[usable]))]
    result = np.full((len(tracks), 3), np.nan)
    if len(usable):
        known = sheet["time"][usable], owner[usable], points[usable]
        rows = np.argsort(vehicle, kind="stable")  # so that the search runs through memory in order
        result[rows] = _interpolate(tracks.time[rows], vehicle[rows], *known)
    if len(tracks) and np.isnan(result[:, 0]).all():
        raise InputError(
            f"{sheet.name} does not overlap the tracks: it runs from {sheet['time'].min():.3f} to "
            f"{sheet['time'].max():.3f} s, and they from {tracks.time[0]:.3f} to "
            f"{tracks.time[-1]:.3f} s. Put both on one clock."
        )
    return result


def _nees(error: Floats, covariance: Floats) -> Floats:
    """eᵀP⁻¹e over the rank of P, by an LDLᵀ factorisation that passes over null pivots."""
    error, covariance = error.copy(), covariance.copy()
    covariance[np.isnan(error[:, 2]), 2, :] = 0  # a truth with no height
    scale = np.diagonal(covariance, axis1=1, axis2=2).copy()
    total, rank = np.zeros(len(error)), np.zeros(len(error))
    for axis in range(3):
        pivot = covariance[:, axis, axis].copy()
        # A variance under (1 µm)², or a billionth of what it was, is a constraint.
        full = (pivot > 1e-12) & (pivot > 1e-9 * scale[:, axis])
        pivot[~full] = np.inf
        total += np.where(full, error[:, axis] ** 2 / pivot, 0)
        rank += full
        gain = covariance[:, :, axis] / pivot[:, None]
        error -= gain * np.where(full, error[:, axis], 0)[:, None]
        covariance -= gain[:, :, None] * covariance[:, None, axis, :]
    return total / np.where(rank > 0, rank, np.nan)


def _scores(
    error: Floats, nees: Floats, has_truth: NDArray[np.bool_], group: Indices, size: int
) -> list[Score]:
    """One for each of `size` groups of rows."""

    def count(rows: NDArray[np.bool_]) -> NDArray[np.intp]:
        return np.bincount(group[rows], minlength=size)

    def mean(values: Floats) -> Floats:
        known = ~np.isnan(values)
        means: Floats = np.bincount(group[known], values[known], size) / count(known)
        return means

    squares = error**2
    level = squares[:, 0] + squares[:, 1]
    total = level + squares[:, 2]
    rows, true = np.bincount(group, minlength=size), count(has_truth)
    scored, mse = count(~np.isnan(error[:, 0])), mean(total)
    fields: list[NDArray[Any]] = [
        *(rows, scored, true - scored, rows - true),
        *np.sqrt([mse, mean(level), mean(squares[:, 2])]),
        *(mse, mean(nees)),
        *_percentiles(np.sqrt(total), group, size, 0.5, 0.95, 1),
    ]
    return list(map(Score, *(column.tolist() for column in fields)))


def score(tracks: TrackTable, true: Floats, after: float = 0.0) -> Score:
    """Scores against the true position of each row."""
    counts = tracks.time >= tracks.time[:1] + after - SAME_TIME
    has_truth = ~np.isnan(true[:, 0])
    with np.errstate(all="ignore"):
        error = tracks.position - true
        nees = _nees(error, tracks.covariance)
        names, vehicle = _vehicles(tracks)
        rows, vehicle = (error[counts], nees[counts], has_truth[counts]), vehicle[counts]
        (overall,) = _scores(*rows, np.zeros_like(vehicle), 1)
        each = _scores(*rows, vehicle, len(names))
    return replace(overall, vehicles=dict(zip(names, each, strict=True)))


def evaluate(tracks: TrackTable, truth: Any, *, after: float = 0.0) -> Score:
    """Score tracks against the truth, overall and by vehicle.

    The truth is interpolated linearly to the rows' times, but not across a gap of more than five
    times its median step.

    Args:
        tracks: The estimates.
        truth: A `Log` with truth, a table such as `log.truth`, or the path of a truth file or of
            a log folder.
        after: Seconds to leave out, counted from the tracks' first row.
    """
    if not isinstance(tracks, TrackTable):
        raise InputError("tracks must be an mvcp.Tracks; mvcp.read_tracks reads one from a file")
    if not 0 <= after < math.inf:
        raise InputError(f"after must be 0 or more seconds, not {after!r}")
    return score(tracks, true_positions(tracks, truth), after)
