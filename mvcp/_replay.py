"""A log through an estimator, whole or a window of time at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._core import tracking
from ._errors import InputError
from ._keys import keys_of
from ._options import Options
from ._schedule import Schedule
from ._tables import TIMED, Floats, Indices, Tables, put_rows, taken

MAX_HISTORY = 4 * 10**9  # bytes that smoothing may keep
LAG = 60.0  # seconds that a smoothed row looks ahead at least
WORK_BETWEEN_CALLS = 1_000_000  # measurements and rows; Ctrl-C is heard between calls

Progress = Callable[[int, int], object]


class Window(NamedTuple):
    """The measurements after those of the window before."""

    tables: Tables
    until: int | None  # its last epoch; None for the last window


@dataclass(frozen=True)
class Estimates:
    """Rows in order of time, and then of vehicle."""

    time: Floats
    vehicle: Indices
    position: Floats
    velocity: Floats
    covariance: Floats
    status: NDArray[np.uint8]
    heading: Floats | None  # (n, 2): the yaw and its sigma


@dataclass(frozen=True)
class Outcome:
    """What became of a window."""

    tables: Tables
    fates: dict[str, NDArray[np.uint8]]  # of each row, by table
    residual: NDArray[np.float32]  # of each range
    estimates: Estimates
    offsets: Floats  # (vehicles, 2): the last offset and its sigma, of those that have left


@dataclass(frozen=True)
class Plan:
    """What a replay must know beforehand of the whole log."""

    options: Options
    schedule: Schedule
    turns: bool  # a vehicle may have a heading

    @classmethod
    def of(cls, tables: Tables, options: Options) -> "Plan":
        """The tables need hold only each vehicle's first and last measurement of each kind."""
        if options.smooth and options.method not in ("mvcp", "joint"):
            raise InputError(
                f"the method {options.method} cannot smooth. Use the default method, mvcp, or "
                "joint."
            )
        measured = _measurements(tables)
        schedule = Schedule.of(measured, len(tables.vehicles), options.rate)
        return cls(options, schedule, measured.reckons or bool(tables.antennas.ids))


def _measurements(tables: Tables) -> tracking.Measurements:
    return tracking.Measurements({kind: getattr(tables, kind) for kind in TIMED})


def _starts(tables: Tables) -> Floats:
    starts = np.full((len(tables.vehicles), 4), np.nan)
    starts[tables.starts.vehicle] = np.column_stack([tables.starts.position, tables.starts.sigma])
    return starts


def _too_large_to_smooth(options: Options) -> InputError:
    other = "use the default method, " if options.method == "joint" else ""
    return InputError(
        f"smoothing {2 * LAG:g} s of this fleet takes more than the limit of "
        f"{MAX_HISTORY / 1e9:g} GB. Split the log, {other}or do without smoothing."
    )


def _least_history(plan: Plan) -> float:
    """The bytes that smoothing takes at least, if every vehicle has a position."""
    schedule = plan.schedule
    rows, states = schedule.rows(), 6 + (plan.options.range_bias > 0)
    epochs = (len(schedule.epochs) - 1) // schedule.substeps + 1
    together = max(rows // epochs, 1) if plan.options.method == "joint" else 1
    whole = rows // together * tracking.snapshot_bytes(states * together, together)
    return whole * 2 * LAG / max(schedule.seconds, 2 * LAG)


def _begin(tables: Tables, plan: Plan, history: int) -> tracking.Replay:
    loop = tracking.Loop(
        plan.options.for_stations(tables.station_sigmas),
        len(tables.vehicles),
        tables.station_positions,
        keys_of(tables.stations),
        tables.station_sigmas,
    )
    loop.mount(keys_of(tables.antennas.ids), tables.antennas.arm)
    loop.check_size(plan.schedule.most_at_once)
    run = tracking.Replay(loop, keys_of(tables.vehicles), _starts(tables), plan.schedule)
    if plan.options.smooth and plan.schedule.epochs:
        if _least_history(plan) > MAX_HISTORY:
            raise _too_large_to_smooth(plan.options)
        run.smooth(MAX_HISTORY, history, LAG)
    return run


def _estimates(run: tracking.Replay) -> Estimates:
    out = run.rows
    return Estimates(
        run.time, run.vehicle, out.position, out.velocity, out.covariance, out.status, out.heading
    )


def replay(
    windows: Iterable[Window], plan: Plan, history: int, progress: Progress | None = None
) -> Iterator[Outcome]:
    """Each window's outcome, as soon as its rows are final. They do not depend on the windows.

    Smoothing is by a fixed lag once it holds more than `history` bytes.
    """
    run, total = None, plan.schedule.rows()
    waiting: deque[tuple[Tables, tracking.Measurements, int]] = deque()
    held, first_row = None, 0  # the rows of the waiting windows, and the number of the first
    for tables, until in windows:
        run = run or _begin(tables, plan, history)
        measured, end = _measurements(tables), plan.schedule.rows(until)
        waiting.append((tables, measured, end))
        run.feed(measured, until, first_row, end - first_row, plan.turns)
        if held is not None:
            put_rows(_estimates(run), held)
        held = _estimates(run)
        team, through = plan.options.team_for(len(tables.vehicles)), False
        while not through:
            through = run.run(WORK_BETWEEN_CALLS, team)
            if run.full:
                raise _too_large_to_smooth(plan.options)
            if progress is not None:
                progress((run.rows_done + run.rows_final) // 2, total)
        while waiting and waiting[0][2] <= run.rows_final:
            tables, measured, end = waiting.popleft()
            final = taken(held, slice(end - first_row))
            held, first_row = taken(held, slice(end - first_row, None)), end
            yield Outcome(tables, measured.fates, measured.residual, final, run.offsets)
