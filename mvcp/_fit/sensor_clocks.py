"""The clocks of odometry, IMUs, heights and TDoA, by correlation with tracks made without them.

Each sensor shows something of the motion that needs no heading, such as the speed. Its clock is the
lag at which that shares the most information with the same on the tracks.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, median_filter

from .._core import linearise
from .._options import Options
from .._replay import Plan, Window, replay
from .._tables import Floats, Tables, taken
from .._track_table import STATUSES
from .alignment import FURTHER, NEAR, VEHICLES, likely_clocks, snapped
from .hypotheses import DECISIVE
from .sample import Rows, evenly

VEHICLE_SECONDS = 1200.0  # that are tracked
HISTORY = 10**8  # bytes, which are enough to smooth those
STEP, SMOOTHING, GAP = 0.1, 0.5, 2.0  # seconds: of the grid, of a Gaussian window, of a dropout
INDEPENDENT = 2.0  # seconds between samples that count as such, after that window
SHORTEST = 15.0  # seconds of overlap
PAIRS = 4  # of stations, for each vehicle's TDoA
# In nats a sample: what the signals must share at the lag, and what the lag must add to that.
SHARED, ADDED = 0.5, 0.1
LEAST = 0.1  # seconds; a sensor's own filter may take as long


@dataclass(frozen=True)
class Clock:
    late: float  # seconds by which the sensor is stamped later than the tracks
    sigma: float


def _tracks(tables: Tables, options: Options, vehicles: Rows) -> tuple[Floats, dict[int, Floats]]:
    """A grid of times amid the log, and those vehicles' smoothed positions there."""
    times = max(tables.ranges.time, tables.fixes.time, key=len)
    half = VEHICLE_SECONDS / len(vehicles) / 2
    period = times[len(times) // 2] + np.array([-half, half])
    kept = np.append(np.isin(range(len(tables.vehicles)), vehicles), [True] * len(tables.stations))

    def part(table: Any, *ends: str) -> Any:
        table = taken(table, slice(*np.searchsorted(table.time, period)))
        return taken(table, np.all([kept.astype(bool)[getattr(table, e)] for e in ends], axis=0))

    without = {kind: taken(getattr(tables, kind), slice(0)) for kind in FURTHER}
    ranges, fixes = part(tables.ranges, "source", "target"), part(tables.fixes, "vehicle")
    ranges = taken(ranges, np.minimum(ranges.source, ranges.target) < len(tables.vehicles))
    if not len(ranges.time) + len(fixes.time):
        return np.empty(0), {}
    smoothing = replace(options, method="mvcp", rate=1 / STEP, smooth=True, threads=1)
    # By ranges alone if they suffice, since the fixes' clock may be off too.
    for used in (taken(fixes, slice(0)), fixes)[not len(ranges.time) : 1 + bool(len(fixes.time))]:
        rest = replace(tables, ranges=ranges, fixes=used, **without)
        (outcome,) = replay([Window(rest, None)], Plan.of(rest, smoothing), HISTORY)
        tracks = outcome.estimates
        if np.sum(tracks.status == STATUSES.index("ok")) > 0.8 * len(tracks.time):
            break
    if not len(tracks.time):
        return np.empty(0), {}
    grid = np.arange(tracks.time[0], tracks.time[-1] + STEP / 2, STEP)
    paths = {}
    for vehicle in np.unique(tracks.vehicle).tolist():
        rows = (tracks.vehicle == vehicle) & (tracks.status != STATUSES.index("coasting"))
        paths[vehicle] = _on(grid, tracks.time[rows], tracks.position[rows])
    return grid, paths


def _on(grid: Floats, time: Floats, values: Floats) -> Floats:
    """Columns of values on a grid, and NaN in dropouts."""
    valid = (abs(values) < 1e9).all(axis=1)
    time, values = time[valid], values[valid]
    if len(time) < 2:
        return np.full((len(grid), values.shape[1]), np.nan)
    after = np.searchsorted(time, grid).clip(1, len(time) - 1)
    near = (time[after] - time[after - 1] <= GAP) & (grid >= time[0]) & (grid <= time[-1])
    columns = np.column_stack([np.interp(grid, time, column) for column in values.T])
    return np.where(near[:, None], columns, np.nan)


def _smoothed(values: Floats) -> Floats:
    return np.asarray(
        gaussian_filter1d(values, SMOOTHING / STEP, 0, mode="constant", cval=np.nan, truncate=3)
    )


def _rate(values: Floats) -> Floats:
    return np.asarray(np.gradient(values, STEP, axis=0))


def _motion(path: Floats) -> Floats:
    """The speed, and the acceleration along the path and across it."""
    velocity = _rate(_smoothed(path[:, :2])) @ [1, 1j]
    turned = _rate(velocity) * np.exp(-1j * np.angle(velocity))
    return np.column_stack([abs(velocity), turned.real, turned.imag])


def _reckoned(options: Options, rows: Any, grid: Floats) -> Floats:
    """The path by odometry, in a frame of its own."""
    x, y, turn = linearise.reckon(options, grid, rows.time, rows.values, rows.sigma)[:, :3].T
    yaw = np.nancumsum(turn) - turn
    path = np.nancumsum((x + 1j * y) * np.exp(1j * yaw))
    # A step may hold no row where the odometry is slower than the grid.
    known = np.isfinite(x)
    return _on(grid, grid[known], np.column_stack([path.real, path.imag])[known])


def _signals(
    kind: str, tables: Tables, options: Options, rows: Any, grid: Floats, path: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """What one vehicle's path predicts, and what its sensor's `rows` show on their `grid`."""
    if kind == "odometry":
        yield _motion(path)[:, ::2], _motion(_reckoned(options, rows, grid))[:, ::2]
    elif kind == "imu":
        # Through the integral, since a sample at each step would alias the vibration.
        sums = np.cumsum(np.nan_to_num(rows.values[1:]) * np.diff(rows.time)[:, None], axis=0)
        yield _motion(path)[:, 1:], _rate(_smoothed(_on(grid, rows.time[1:], sums)))
    elif kind == "heights":
        z = _on(grid, rows.time, rows.z[:, None])
        yield _rate(_smoothed(path[:, 2:])), _rate(_smoothed(z))
    else:
        pairs, counts = np.unique(np.column_stack([rows.a, rows.b]), axis=0, return_counts=True)
        for a, b in pairs[np.argsort(-counts)[:PAIRS]]:
            own = taken(rows, (rows.a == a) & (rows.b == b))
            sites = tables.station_positions[np.array([a, b]) - len(tables.vehicles)]
            predicted = np.diff(np.linalg.norm(path[:, None] - sites, axis=2))
            measured = _on(grid, own.time, median_filter(own.difference, 5)[:, None])
            yield _rate(_smoothed(predicted)), _rate(_smoothed(measured))


def _standardised(values: Floats) -> tuple[Floats, Floats]:
    """With outliers clipped and 0 where unknown; and a column of 1 where they are known."""
    known = np.asarray(np.isfinite(values).all(axis=1))
    scaled = np.zeros_like(values)
    if known.any():
        clipped = values[known].clip(*np.quantile(values[known], [0.02, 0.98], axis=0))
        scaled[known] = (clipped - clipped.mean(axis=0)) / (clipped.std(axis=0) + 1e-3)
    return scaled, known[:, None].astype(float)


def _information(short: Floats, long: Floats) -> Floats:
    """As `short` slides along `long`: their Gaussian mutual information, and its samples."""
    (x, has_x), (y, has_y) = _standardised(short), _standardised(long)
    p, q = x.shape[1], y.shape[1]
    # The products of these two columns, row by row, are 1, x and y where both are known.
    left, right = np.hstack([has_x, x, has_x.repeat(q, 1)]), np.hstack([has_y.repeat(p + 1, 1), y])
    size = fft.next_fast_len(len(long), real=True)
    a, b = (fft.rfft(z[:, :, None] * z[:, None], size, axis=0) for z in (left, right))
    sums = fft.irfft(a.conj() * b, size, axis=0)[: len(long) - len(short) + 1]
    count = np.rint(sums[:, 0, 0])
    moments = sums / count.clip(min=1)[:, None, None]
    covariance = moments[:, 1:, 1:] - moments[:, 1:, :1] * moments[:, :1, 1:] + 1e-3 * np.eye(p + q)
    own, other, both = (
        np.linalg.slogdet(covariance[:, at, at])[1]
        for at in (slice(p), slice(p, None), slice(None))
    )
    samples = np.where(count * STEP >= SHORTEST, count * STEP / INDEPENDENT, 0)
    # Unrelated signals share p q / 2 nats by chance.
    return np.array([samples * (own + other - both) / 2 - p * q / 2 * (samples > 0), samples])


def _clock(
    kind: str, tables: Tables, options: Options, grid: Floats, paths: Mapping[int, Floats]
) -> Clock | None:
    table, reach, scans = getattr(tables, kind), round(NEAR / STEP), {}
    trusted = max(tables.ranges.time, tables.fixes.time, key=len)
    for centre in likely_clocks(trusted, table.time):
        wide = grid[0] + centre + STEP * np.arange(-reach, len(grid) + reach)
        near = taken(table, slice(*np.searchsorted(table.time, wide[[0, -1]])))
        scans[centre] = np.zeros((2, 2 * reach + 1))
        for vehicle, path in paths.items():
            if len((rows := taken(near, near.vehicle == vehicle)).time) > 1:
                for signals in _signals(kind, tables, options, rows, wide, path):
                    scans[centre] += _information(*signals)
    centre = max(scans, key=lambda each: scans[each][0].max())
    (nats, samples), (now, overlap) = scans[centre], scans[0.0][:, reach]
    best = int(np.argmax(nats))
    if not 0 < best < 2 * reach or nats[best] - now < DECISIVE:
        return None
    if nats[best] / samples[best] < max(SHARED, now / max(overlap, 1) + ADDED):
        return None
    before, peak, after = nats[best - 1 : best + 2]
    curvature = 2 * peak - before - after
    late = centre + STEP * (best - reach + (after - before) / (2 * curvature))
    sigma = STEP / np.sqrt(curvature)
    return Clock(snapped(float(late), sigma), float(sigma)) if abs(late) > LEAST else None


def sensor_clocks(tables: Tables, options: Options) -> dict[str, Clock]:
    """Those that are decisively off the clock of the ranges, or else of the fixes."""
    kinds = [kind for kind in FURTHER if len(getattr(tables, kind).time)]
    if not kinds or not len(tables.ranges.time) + len(tables.fixes.time):
        return {}
    carriers = [np.unique(getattr(tables, kind).vehicle) for kind in kinds]
    chosen = [own[evenly(len(own), VEHICLES // len(kinds))] for own in carriers]
    grid, paths = _tracks(tables, options, np.unique(np.concatenate(chosen)))
    if len(grid) * STEP < SHORTEST:
        return {}
    return {kind: clock for kind in kinds if (clock := _clock(kind, tables, options, grid, paths))}


def on_one_clock(tables: Tables, clocks: Mapping[str, Clock]) -> Tables:
    for kind, clock in clocks.items():
        table = getattr(tables, kind)
        tables = replace(tables, **{kind: replace(table, time=table.time - clock.late)})
    return tables
