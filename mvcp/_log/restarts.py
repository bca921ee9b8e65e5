"""Clocks that wrap round or restart, which only the order of a file's rows shows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._tables import Floats
from .sheet import Sheet, counted, warn
from .spec import SPECS

# Seconds after which a counter wraps, and what it counts.
PERIODS = {
    2**bits / per_second: f"2^{bits} {unit}"
    for unit, per_second, widths in (
        ("ms", 1e3, (16, 24, 31, 32)),
        ("us", 1e6, (24, 31, 32)),
        ("ns", 1e9, (32,)),
        ("UWB ticks", 128 * 499.2e6, (40,)),
    )
    for bits in widths
} | {86400.0: "a day", 604800.0: "a GPS week"}
IN_ORDER = 0.95  # the share of steps that go forward, in a file that was written as it came
PAUSE = 10.0  # seconds that are put between two runs

Rows = NDArray[np.intp]


def _successive(sheet: Sheet) -> tuple[Rows, Rows]:
    """Each row that has a next one of the same link or vehicle, and that one."""
    series = np.zeros(len(sheet), np.int64)
    for name in SPECS[sheet.kind].ids:
        series = series * len(sheet[name].names) + sheet[name].codes
    order = np.argsort(series, kind="stable")
    same = np.diff(series[order]) == 0
    return order[:-1][same], order[1:][same]


def _period(jumps: Floats, step: float) -> float | None:
    """The counter's period, if these backward jumps each fall just short of one."""
    for period in PERIODS:
        short = np.median(period - jumps)
        if -1e-6 <= short <= max(5 * step, 1e-3 * period) and step < period / 10:
            return period
    return None


def _unwrap(sheet: Sheet, period: float, row: int) -> None:
    turns = np.cumsum(np.rint(-np.diff(sheet["time"], prepend=sheet["time"][0]) / period))
    sheet.columns["time"] = sheet["time"] + period * turns
    warn(f"{sheet.where(row)}: the clock wraps round after {PERIODS[period]}, and is unwrapped.")


def _same_run(sheet: Sheet, before: int, after: int) -> bool:
    """Whether the rows on either side of a backward jump can be parts of one run."""
    spec, time = SPECS[sheet.kind], sheet["time"]
    own = np.all([sheet[name].codes == sheet[name].codes[after] for name in spec.ids], axis=0)
    rows = np.flatnonzero(own)
    earlier, later = rows[rows <= before], rows[rows >= after]
    earlier = earlier[np.argsort(time[earlier])]
    nearest = earlier[np.searchsorted(time[earlier], time[later]).clip(max=len(earlier) - 1)]
    step = np.median(np.diff(time[earlier])) if len(earlier) > 1 else 0
    both = abs(time[nearest] - time[later]) <= step
    if both.sum() < 10:
        return True
    name = next(c for c in sheet.columns if c != "time" and c not in spec.ids)
    value = np.nan_to_num(sheet[name]).clip(-1e12, 1e12)
    apart = np.median(abs(value[nearest] - value[later])[both])
    return bool(apart <= 4 * np.quantile(abs(np.diff(value[earlier])), 0.75))


def _separate_runs(sheet: Sheet, before: Rows, after: Rows, *, alone: bool) -> None:
    time, first = sheet["time"], np.argmin(after)
    message = (
        f"{sheet.where(after[first])}: the time goes back from {time[before[first]]:.10g} to "
        f"{time[after[first]]:.10g} s with other values, as when a device restarts."
    )
    jumps = -np.diff(time)
    starts = np.flatnonzero(jumps > np.min(time[before] - time[after]) / 2) + 1
    runs = np.searchsorted(starts, [before, after], side="right")
    if not alone or (runs[0] == runs[1]).any() or not np.isin(starts, after).all():
        raise InputError(f"{message} Split the log there, or put its rows on one clock.")
    pauses = np.zeros(len(time))
    pauses[starts] = np.ceil(jumps[starts - 1] + PAUSE)
    sheet.columns["time"] = time + np.cumsum(pauses)
    warn(
        f"{message} The {counted(len(starts) + 1, 'run')} are put end to end, {PAUSE:g} s apart: "
        f"from there on, times are {pauses[starts[0]]:g} s later than written."
    )


def _mend(sheet: Sheet, *, alone: bool) -> float | None:
    """Returns the period, if the sheet was unwrapped."""
    time = sheet["time"]
    if np.max(time[:-1] - time[1:], initial=0) < 1:
        return None
    before, after = _successive(sheet)
    steps = time[after] - time[before]
    if not (steps > 0).any() or np.mean(steps >= 0) < IN_ORDER:
        return None
    step = float(np.median(steps[steps > 0]))
    back = steps < -max(1, 10 * step)
    if not back.any():
        return None
    if period := _period(-steps[back], step):
        _unwrap(sheet, period, int(after[back].min()))
        return period
    first = np.argmin(after[back])
    if sheet.kind != "truth" and not _same_run(sheet, before[back][first], after[back][first]):
        _separate_runs(sheet, before[back], after[back], alone=alone)
    return None


def mend_restarts(timed: Sequence[Sheet]) -> None:
    """Sheets must still have their own order of rows. Shuffled ones are left as they are."""
    alone = sum(sheet.kind != "truth" for sheet in timed) == 1
    periods = [_mend(sheet, alone=alone) for sheet in timed]
    for wrapped, period in zip(timed, periods, strict=True):
        if period is None:
            continue
        # A file on the same clock may have begun after it wrapped.
        first, last = wrapped["time"].min(), wrapped["time"].max()
        for sheet in timed:
            if sheet["time"].max() < first and first <= sheet["time"].min() + period <= last:
                sheet.add_seconds(period)
