"""A whole log through an estimator."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike

import numpy as np

from ._core import tracking
from ._errors import InputError
from ._keys import keys_of
from ._log import Log
from ._options import Options, Scope, document_options, options_in, resolve
from ._sensors import OWN_SENSORS
from ._site import Site, site_of
from ._summarise import summarise
from ._tables import Floats, Tables
from ._track_table import Run
from ._tracks import Tracks

MAX_ROWS = 200_000_000  # 27 GB
MAX_HISTORY = 4 * 10**9  # bytes that smoothing may keep
MIN_RATE = 10  # of the estimator's own epochs, however few of them give rows
WORK_BETWEEN_CALLS = 1_000_000  # measurements and rows; Ctrl-C is heard between calls


def _starts(tables: Tables) -> Floats:
    starts = np.full((len(tables.vehicles), 4), np.nan)
    starts[tables.starts.vehicle] = np.column_stack([tables.starts.position, tables.starts.sigma])
    return starts


def _too_long_to_smooth(options: Options) -> InputError:
    other = "use the default method, " if options.method == "joint" else ""
    return InputError(
        f"smoothing this log takes more than the limit of {MAX_HISTORY / 1e9:g} GB. "
        f"Split the log, {other}or do without smoothing."
    )


def _least_history(options: Options, rows: int, epochs: int) -> int:
    """The bytes that smoothing takes at least, if every vehicle has a position."""
    states = 6 + (options.range_bias > 0)
    together = max(rows // epochs, 1) if options.method == "joint" else 1
    return rows // together * tracking.snapshot_bytes(states * together, together)


def _plan(tables: Tables, measured: tracking.Measurements, options: Options) -> tracking.Replay:
    loop = tracking.Loop(
        options.for_stations(tables.station_sigmas),
        len(tables.vehicles),
        tables.station_positions,
        keys_of(tables.stations),
        tables.station_sigmas,
    )
    loop.mount(keys_of(tables.antennas.ids), tables.antennas.arm)
    substeps = math.ceil(MIN_RATE / options.rate - 1e-9)
    keys = keys_of(tables.vehicles)
    replay = tracking.Replay(loop, measured, keys, _starts(tables), options.rate, substeps)
    heard = np.flatnonzero(replay.first <= replay.last)
    first, last = replay.first[heard], replay.last[heard]
    rows = int(np.sum((last - first) // substeps + 1))
    if rows > MAX_ROWS:
        span = (last.max() - first.min()) / (options.rate * substeps)
        raise InputError(
            f"{span:,.0f} s at {options.rate:g} Hz would give {rows:,} rows, and the limit is "
            f"{MAX_ROWS:,}. Look for a stray time stamp, lower the rate, or split the log."
        )
    gone = np.searchsorted(np.sort(last), np.sort(first))
    loop.check_size(np.max(np.arange(1, len(heard) + 1) - gone, initial=0))
    if options.smooth and rows:
        if (
            _least_history(options, rows, int(last.max() - first.min()) // substeps + 1)
            > MAX_HISTORY
        ):
            raise _too_long_to_smooth(options)
        replay.smooth(MAX_HISTORY)
    replay.allocate(heard[np.argsort(first, kind="stable")].astype(np.int32), rows)
    return replay


@document_options(Scope.LOG)
def locate(
    log: Log,
    *,
    method: str | None = None,
    rate: float | None = None,
    rounds: int | None = None,
    accel: Sequence[float] | None = None,
    range_sigma: float | None = None,
    range_bias: float | None = None,
    range_scale: float | None = None,
    gnss_correlation: float | None = None,
    gnss_shared: float | None = None,
    height: Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    smooth: bool | None = None,
    threads: int | None = None,
    site: Site | str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Tracks:
    """Track every vehicle of a log.

    An option that is not given comes from the log's own, and then from its default.

    Args:
        log: From `read_log` or `simulate`, or made from arrays.
        {options}
        site: What `calibrate` returns, or its folder. It wins over the log's stations and options.
        progress: Called now and then with the rows done, and the rows in all.

    Returns:
        A row for each vehicle at every epoch from its first measurement to its last, with the
        run's `summary`.
    """
    given = options_in(locals())
    if not isinstance(log, Log):
        raise InputError(f"locate takes a Log, as read_log returns it, not {type(log).__name__}")
    if site is not None:
        log = site_of(site, given)._applied_to(log)
    options = resolve(log.options, given)
    if options.smooth and options.method not in ("mvcp", "joint"):
        raise InputError(
            f"the method {options.method} cannot smooth. Use the default method, mvcp, or joint."
        )
    log = log._with_origin(options.origin)
    options, tables = replace(options, origin=log.origin), log._tables
    measured = tracking.Measurements({k: getattr(tables, k) for k in ("ranges", *OWN_SENSORS)})
    replay = _plan(tables, measured, options)
    team = options.team_for(len(tables.vehicles))
    finished = False
    while not finished:
        done, finished = replay.run(WORK_BETWEEN_CALLS, team)
        if replay.full:
            raise _too_long_to_smooth(options)
        if progress is not None:
            progress(done, len(replay.time))
    rows = replay.rows
    summary = partial(
        summarise, log, options, measured, replay.offsets, replay.vehicle, rows.status
    )
    return Tracks._from_codes(
        tables.vehicles,
        replay.time,
        replay.vehicle,
        rows.position,
        rows.velocity,
        rows.covariance,
        rows.status,
        log.origin,
        summary,
        Run(log, options, measured.fates["ranges"], measured.fates["fixes"]),
        rows.heading,
    )
