"""Finds two stations whose ranges fit each other's position."""

from itertools import combinations

import numpy as np

from .._multilaterate import multilaterate
from .._tables import Floats
from .residuals import Residuals, Sample, some

SUSPECTS = 8  # stations, the worst first
MISFIT = 0.3  # metres; below it there is nothing to explain
GAIN = 3.0  # how many times better the swap must fit
SNAPSHOTS, SNAPSHOT_SECONDS = 60, 0.5


def _fit_each_other(sample: Sample, radios: tuple[int, int], sites: Floats) -> bool:
    """Where GNSS or other stations held the tracks, the tracks can judge the swap."""
    for radio, other in zip(radios, sites[::-1], strict=True):
        rows = sample.radios[1] == radio
        moved = sample.range[rows] - np.linalg.norm(sample.places[0, rows] - other, axis=1)
        if np.median(abs(sample.residual[rows])) < max(MISFIT, GAIN * np.median(abs(moved))):
            return False
    return True


def _snapshots(residuals: Residuals, radios: list[int]) -> Floats:
    """Ranges from one vehicle to four or more of these stations, at nearly one time."""
    ranges = residuals.tables.ranges
    column = np.full(len(residuals.names), -1)
    column[radios] = range(len(radios))
    rows = np.flatnonzero(np.maximum(column[ranges.source], column[ranges.target]) >= 0)[:200_000]
    rows = rows[(ranges.range[rows] > 0) & (ranges.range[rows] < 1e9)]
    vehicle, station = np.sort([ranges.source[rows], ranges.target[rows]], axis=0)
    window = ((ranges.time[rows] - ranges.time[0]) / SNAPSHOT_SECONDS).astype(np.int64)
    keys, snapshot = np.unique(window * len(column) + vehicle, return_inverse=True)
    table = np.full((len(keys), len(radios)), np.nan)
    table[snapshot, column[station]] = ranges.range[rows]
    full = np.flatnonzero(np.isfinite(table).sum(axis=1) >= 4)
    return table[full[some(len(full), SNAPSHOTS)]]


def _misfit(sites: Floats, snapshots: Floats) -> float:
    """The typical snapshot's RMS residual about its own fix."""
    fix = multilaterate(np.broadcast_to(sites, (len(snapshots), *sites.shape)), snapshots, 1.0)
    residuals = snapshots - np.linalg.norm(fix.position[:, None] - sites, axis=2)
    rms = np.sqrt(np.nansum(residuals**2, axis=1) / np.isfinite(snapshots).sum(axis=1))
    return float(np.median(np.where(np.isnan(fix.position[:, 0]), np.inf, rms)))


def _best_refit(sites: Floats, snapshots: Floats) -> list[tuple[int, int]]:
    """Where the swap led the tracks astray, fixes made afresh under each swap can tell."""
    if len(snapshots) < 10 or (as_given := _misfit(sites, snapshots)) < MISFIT / 2:
        return []
    misfits = {}
    for a, b in combinations(range(len(sites)), 2):
        swapped = sites.copy()
        swapped[[a, b]] = sites[[b, a]]
        misfits[a, b] = _misfit(swapped, snapshots)
    best = min(misfits.values())
    # In a symmetric layout, several swaps fit alike.
    alike = [
        pair for pair in sorted(misfits, key=misfits.__getitem__) if misfits[pair] < 1.2 * best
    ]
    return alike if GAIN * best < as_given else []


def swapped_stations(residuals: Residuals) -> list[tuple[int, int]]:
    """The radios of the pair that looks swapped, and of any pair that would explain as much."""
    tables, first = residuals.tables, len(residuals.tables.vehicles)
    misfit = np.nan_to_num(abs(residuals.by_radio[first:, 1:4]).max(axis=1), nan=np.inf)
    heard = np.zeros(len(residuals.names), bool)
    heard[tables.ranges.source] = heard[tables.ranges.target] = True
    worst = [int(s) for s in np.argsort(-misfit, kind="stable") if heard[first + s]][:SUSPECTS]
    suspects = sorted(s for s in worst if MISFIT < misfit[s] < np.inf)
    for a, b in combinations(suspects, 2):
        radios = first + a, first + b
        if _fit_each_other(residuals.sample, radios, tables.station_positions[[a, b]]):
            return [radios]
    if len(worst) < 4 or misfit[worst[0]] <= MISFIT:
        return []
    worst.sort()
    snapshots = _snapshots(residuals, [first + station for station in worst])
    pairs = _best_refit(tables.station_positions[worst], snapshots)
    return [(first + worst[a], first + worst[b]) for a, b in pairs]
