"""A search for clocks and frames that are too far apart for a fit to bring together."""

from dataclasses import dataclass, replace

import numpy as np

from .._log import Log
from .._log.clocks import TIME_ZONE, zones_apart
from .._log.sheet import Sheet
from .._multilaterate import multilaterate
from .._options import Options
from .._tables import Fixes, Floats, Indices, Tables, taken
from .sample import Paths, along, evenly, some
from .snapshots import Snapshots

FURTHER = "odometry", "imu", "heights", "tdoa"  # whose clocks `sensor_clocks` finds
RANGES, FEWEST, VEHICLES = 300, 20, 8
STEP, NEAR = 0.25, 60.0  # seconds between the clocks tried, up to so far from the likely ones
FITTED = 0.7  # seconds; less is left to the fit, which can tell it from a lever arm
LEAP_SECONDS = 18.0  # by which GPS time is ahead of UTC
USUAL_SIGMA = 2.0  # metres, of a fix that states none


def files_of(log: Log, tables: Tables) -> tuple[list[Sheet], Indices]:
    """The files of fixes, and which of them holds each vehicle's; -1 for none."""
    sheets = [sheet for sheet in log._sheets if sheet.kind == "fixes" and len(sheet)]
    files = np.full(len(tables.vehicles), -1, np.int32)
    for index, sheet in enumerate(sheets):
        names = sheet["vehicle"].present()
        files[[vehicle for vehicle, name in enumerate(tables.vehicles) if name in names]] = index
    # Fixes that name an antenna go with the first file.
    files[np.setdiff1d(tables.fixes.vehicle, np.flatnonzero(files >= 0))] = 0
    return sheets, files


def fix_paths(fixes: Fixes, level: float = 0.0) -> Paths:
    """Horizontal fixes are put at the height `level`."""
    rows = np.flatnonzero((abs(np.nan_to_num(fixes.position, nan=0)) < 1e8).all(axis=1))
    rows = rows[np.isfinite(fixes.position[rows, :2]).all(axis=1)]
    rows = rows[np.argsort(fixes.vehicle[rows], kind="stable")]
    groups = np.split(rows, np.flatnonzero(np.diff(fixes.vehicle[rows])) + 1)
    return {
        int(fixes.vehicle[own[0]]): (fixes.time[own], np.nan_to_num(fixes.position[own], nan=level))
        for own in groups
        if len(own) > 1
    }


def _sigma(fixes: Fixes) -> Floats:
    sigma = np.nan_to_num(fixes.sigma[evenly(len(fixes.time), 1000)], nan=USUAL_SIGMA)
    return np.asarray(np.median(sigma.clip(0, 1e6), axis=0))


def within(times: Floats, path: tuple[Floats, Floats]) -> Floats:
    """Positions along a path, and NaN beyond its ends."""
    places = along(times.ravel(), path).reshape(*times.shape, 3)
    places[(times < path[0][0]) | (times > path[0][-1])] = np.nan
    return places


def likely_clocks(time: Floats, stamped: Floats) -> set[float]:
    """By how much `stamped` may be later: not at all, by time zones, or as the files start."""
    return {0.0, zones_apart(time, stamped), round(stamped.min() - time[0])}


def _clock(tables: Tables, paths: Paths, own: list[int]) -> float:
    """By how much these vehicles' fixes are late, if they then fit the ranges and now do not."""
    ranges, first = tables.ranges, len(tables.vehicles)
    own = own[:VEHICLES]
    known = np.zeros(first + len(tables.stations), bool)
    known[first:] = known[own] = True
    rows = np.flatnonzero(known[ranges.source] & known[ranges.target] & (ranges.range < 1e8))
    rows = rows[some(len(rows), RANGES)]
    if len(rows) < FEWEST:
        return 0.0
    time, ends = ranges.time[rows], np.array([ranges.source[rows], ranges.target[rows]])
    stamped = np.concatenate([paths[vehicle][0][[0, -1]] for vehicle in own])

    def misfits(clocks: Floats) -> tuple[Floats, Floats]:
        places = np.empty((len(clocks), *ends.shape, 3))
        places[:, ends >= first] = tables.station_positions[ends[ends >= first] - first]
        for vehicle in own:
            times = time[np.nonzero(ends == vehicle)[1]] + clocks[:, None]
            places[:, ends == vehicle] = within(times, paths[vehicle])
        miss = abs(ranges.range[rows] - np.linalg.norm(places[:, 0] - places[:, 1], axis=2))
        count = np.isfinite(miss).sum(axis=1)
        median = np.sort(miss, axis=1)[np.arange(len(clocks)), count // 2]
        return np.where(count >= FEWEST, median, np.inf), count

    expected = float(_sigma(tables.fixes)[0]) + 0.2
    if (now := misfits(np.zeros(1))[0][0]) < expected + 0.3:
        return 0.0
    likely = likely_clocks(time, stamped)
    near = np.arange(-NEAR, NEAR, STEP)
    wide = np.linspace(stamped.min() - time[-1], stamped.max() - time[0], 500)
    clocks = np.unique(np.concatenate([wide, *(near + centre for centre in likely)]))
    misfit, count = misfits(clocks)
    fits = (misfit < min(2 * expected, 0.6 * now)) & (count >= count.max() / 3)
    if not fits.any():
        return 0.0
    # A path that repeats itself fits at several clocks, of which the true one overlaps most.
    score = count * np.log(3 * expected / np.maximum(misfit.clip(max=1e9), expected / 2))
    best = clocks[np.argmax(np.where(fits, score, -np.inf))]
    fine = best + np.linspace(-1, 1, 41)
    late = float(fine[np.argmin(misfits(fine)[0])])
    return late if abs(late) > FITTED else 0.0


def _shift(tables: Tables, paths: Paths, seen: Snapshots, options: Options) -> Floats:
    """The fixes less the position by ranges, on the axes where that is far beyond their noise."""
    fixed = np.full((len(seen.time), 3), np.nan)
    for vehicle in paths.keys() & set(seen.vehicle.tolist()):
        rows = seen.vehicle == vehicle
        fixed[rows] = within(seen.time[rows], paths[vehicle])
    if np.isfinite(fixed[:, 0]).sum() < FEWEST / 2:
        return np.zeros(3)
    sites = tables.station_positions[seen.stations]
    fix = multilaterate(sites, seen.range, max(2 * seen.noise, 0.3), height=options.height)
    gaps = fixed - fix.position
    if (known := np.isfinite(gaps[:, 0])).sum() < FEWEST / 2:
        return np.zeros(3)
    shift = np.median(gaps[known], axis=0)
    scatter = np.median(abs(gaps[known] - shift), axis=0)
    mirrored = np.median(np.nan_to_num(abs(fix.mirror - fix.position))[known], axis=0)
    beyond = abs(shift) > 2 + 4 * _sigma(tables.fixes) + 4 * scatter + mirrored
    shift[2] *= np.isfinite(tables.fixes.position[:, 2]).any()
    return shift if (beyond & (shift != 0)).any() else np.zeros(3)


@dataclass(frozen=True)
class Alignment:
    """Rough values of the parameters `clock` and `shift`; zeros where nothing is far off."""

    clock: Floats
    shift: Floats

    def __bool__(self) -> bool:
        return bool(self.clock.any() or self.shift.any())

    def applied_to(self, tables: Tables, files: Indices) -> Tables:
        if not self:
            return tables
        fixes = tables.fixes
        time = fixes.time - self.clock[files[fixes.vehicle]]
        moved = replace(fixes, time=time, position=fixes.position - self.shift)
        return replace(tables, fixes=taken(moved, np.argsort(time, kind="stable")))


def snapped(late: float, sigma: float) -> float:
    """The nearest difference of time zones, or of GPS time and UTC, if the fit allows it."""
    zones = TIME_ZONE * round(late / TIME_ZONE)
    usual = min(
        (zones + leap for leap in (0, -LEAP_SECONDS, LEAP_SECONDS)), key=lambda c: abs(c - late)
    )
    return usual if usual and abs(usual - late) < 3 * sigma else late


def level_of(tables: Tables, options: Options) -> float:
    """A likely height of the vehicles."""
    heights = tables.station_positions[:, 2]
    lowest = min(heights[np.isfinite(heights)], default=0.0)
    low, high = options.limits
    return (low + high) / 2 if high - low < np.inf else float(np.clip(lowest, low, high))


def align(tables: Tables, files: Indices, seen: Snapshots, options: Options) -> Alignment:
    found = Alignment(np.zeros(files.max(initial=-1) + 1), np.zeros(3))
    level = level_of(tables, options)

    def paths() -> Paths:
        return fix_paths(found.applied_to(tables, files).fixes, level)

    def seek_clocks() -> None:
        now = paths()
        for file in np.flatnonzero(found.clock == 0)[:VEHICLES]:
            if own := [vehicle for vehicle in now if files[vehicle] == file]:
                found.clock[file] = _clock(tables, now, own)

    if len(tables.fixes.time) and len(tables.ranges.time):
        seek_clocks()
        found.shift[:] = _shift(tables, paths(), seen, options)
        if found.shift.any():
            seek_clocks()
    return found
