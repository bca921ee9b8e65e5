"""The steps of a calibration, from a log to a site."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from .._errors import InputError
from .._findings.diagnose import SNAPSHOTS, STATIONS, gross_faults
from .._fit.alignment import align, files_of, fix_paths, level_of
from .._fit.sample import Budget, Paths, paths_of, some
from .._fit.snapshots import snapshots
from .._locate import locate
from .._log import Log
from .._log.index import to_tables
from .._log.survey import with_aside
from .._options import Options, options_in, resolve
from .._site import Site
from .._tables import Tables, no_reckoning, taken
from .standing import standing_radios

BUDGET = Budget(knots=4500, measurements=80_000, seconds=30)
TRACKED = 2_000_000  # ranges, at most, for the tracks from which the fit starts
STEPS = 60  # that the progress bar allows for; most fits take fewer


def _with_stations(log: Log, stations: Any) -> tuple[Log, list[str]]:
    """The log with the stations that are given, or else its own, or else the radios that stand."""
    notes = []
    if stations is None and not log._count("stations") and len(names := standing_radios(log)) > 2:
        stations = {"id": names, "x": np.nan, "y": np.nan, "z": np.nan}
        notes = [
            f"The log lists no stations, so these radios are taken to stand: {' '.join(names)}."
        ]
    if stations is not None:
        sheets = (stations if isinstance(stations, Log) else Log(stations))._sheets
        log = Site([sheet for sheet in sheets if sheet.kind == "stations"], {})._applied_to(log)
    return log, notes


def _unit(log: Log) -> float:
    """How many of the ranges' units make a metre. Faults that no fit can mend are refused."""
    for finding in gross_faults(log, log._tables):
        if finding.kind == "units" and isinstance(finding.value, float) and finding.value > 1:
            return finding.value
        if finding.kind != "shift":
            raise InputError(f"this log cannot be calibrated as it is. {finding.text}")
    return 1.0


def _usable(tables: Tables) -> Tables:
    """Without the ranges to stations that have no position."""
    placed = np.isfinite(tables.station_positions).all(axis=1)
    if placed.all():
        return tables
    known, ranges = np.append(np.ones(len(tables.vehicles), bool), placed), tables.ranges
    return replace(tables, ranges=taken(ranges, known[ranges.source] & known[ranges.target]))


def _for_tracking(tables: Tables, options: Options, doubt: float) -> Tables:
    """As the estimator can take them, with stations that may be `doubt` metres off."""
    ranges = tables.ranges
    rows = np.flatnonzero(np.minimum(ranges.source, ranges.target) < len(tables.vehicles))
    ranges = taken(ranges, rows[some(len(rows), TRACKED)])
    sigma = np.hypot(np.nan_to_num(ranges.sigma, nan=options.range_sigma), doubt)
    positions, ranges = np.nan_to_num(tables.station_positions), replace(ranges, sigma=sigma)
    return replace(tables, ranges=ranges, station_positions=positions, station_sigmas=None)


def _rough_paths(tables: Tables, options: Options) -> Paths:
    """Without dead reckoning, since the stations may be mirrored."""
    unreckoned = replace(tables, odometry=no_reckoning(), imu=no_reckoning())
    log = Log._from_tables(unreckoned, origin=options.origin)
    kept = "height", "range_scale", "gnss_correlation", "gnss_shared"
    tracks = locate(log, rate=5, **{name: getattr(options, name) for name in kept})
    return fix_paths(tables.fixes, level_of(tables, options)) | paths_of(tracks, tables.vehicles)


def calibrate(
    log: Log,
    *,
    stations: Any = None,
    range_bias: float | None = None,
    range_scale: float | None = None,
    gnss_correlation: float | None = None,
    gnss_shared: float | None = None,
    height: Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Site:
    """Survey the stations, and calibrate the radios, clocks and frames, by one fit of a log.

    No truth is needed. A station with a `sigma` is refined, and one with empty coordinates is
    found. Any other is held, unless the ranges decisively contradict it. The options are those
    of `locate`.

    Args:
        log: From `read_log` or `simulate`, or made from arrays.
        stations: A table whose rows take the place of the log's.
        range_bias: The prior sigma of each radio's own offset.
        range_scale: The ranges' scale, if it is known.
        gnss_correlation: The correlation time of the fixes' errors.
        gnss_shared: The share of their slow variance that receivers have in common.
        height: The limits of the vehicles' z.
        origin: Of the east-north-up frame.
        progress: Called now and then with the steps done, and the steps in all.

    Returns:
        The site, for `locate`, `Fleet` and `Node`. Read its `notes`.
    """
    given = options_in(locals())
    # Here, so that `import mvcp` does not load SciPy's solvers.
    from .._fit.problem import Problem
    from .._fit.sensor_clocks import on_one_clock, sensor_clocks
    from .first_guess import first_guess
    from .result import site_from
    from .survey import Survey, limits_below

    if not isinstance(log, Log):
        raise InputError(f"calibrate takes a Log, as read_log returns it, not {type(log).__name__}")
    steps = count(1)

    def tick() -> None:
        if progress is not None:
            progress(min(next(steps), STEPS - 1), STEPS)

    options = resolve(log.options, given)
    log, notes = _with_stations(log._with_origin(options.origin), stations)
    options, unit = replace(options, origin=log.origin), _unit(log)
    tables = to_tables(with_aside(log._sheets), log.vehicles, log.origin)
    ranges = replace(
        tables.ranges, range=tables.ranges.range / unit, sigma=tables.ranges.sigma / unit
    )
    tables = replace(tables, ranges=ranges)
    sheets, files = files_of(log, tables)
    placed = _usable(tables)
    rough = align(placed, files, snapshots(placed, SNAPSHOTS, STATIONS, 3), options)
    tables = rough.applied_to(tables, files)
    tick()

    listed = tables.station_positions
    doubt = 0.0 if tables.station_sigmas is None else float(np.median(tables.station_sigmas))
    if np.isnan(listed).any():
        guess, heights = first_guess(tables, options)
        tables = _usable(replace(tables, station_positions=guess))
        doubt = max(doubt, 0.03 * math.hypot(*np.nan_to_num(guess).std(axis=0)))
        if options.height is None and not len(tables.fixes.time):
            options = replace(options, height=limits_below(guess, heights))
    tracked = _for_tracking(tables, options, doubt)
    clocks = sensor_clocks(tracked, options)
    tables = on_one_clock(tables, clocks)
    paths = _rough_paths(on_one_clock(tracked, clocks), options)
    tick()
    problem = Problem(tables, options, paths, files, BUDGET)
    free = np.isnan(listed[:, :2]).all() and not len(tables.fixes.time)
    if free and problem.body and problem.body.is_mirrored(problem.initial(paths)):
        tables = replace(tables, station_positions=tables.station_positions * [1, -1, 1])
        paths = {vehicle: (t, poses[:, :3] * [1, -1, 1]) for vehicle, (t, poses) in paths.items()}
        problem = Problem(tables, options, paths, files, BUDGET)
    if not len(problem.range_rows):
        raise InputError(
            "there is nothing to calibrate: no range joins two radios that can be placed. A survey "
            "needs fixes, or ranges to three or more stations. List those in stations.csv, with "
            "empty coordinates where they are unknown."
        )
    survey = Survey(log, problem, options, listed, unit)
    survey.run(paths, rough, tick)
    site = site_from(survey, rough, sheets, clocks, notes)
    if progress is not None:
        progress(STEPS, STEPS)
    return site
