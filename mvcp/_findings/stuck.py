"""Receivers and links that repeat a value while the vehicle moves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._log.sheet import counted
from .._report.words import percent, seconds, short
from .._tables import Floats, Tables
from .finding import Finding

# Quantised values repeat now and then by chance. A finding takes this many repeats of one source,
# and either this share of its values, or so many seconds on end.
LEAST, SHARE, LASTING = 10, 0.25, 2.0


def _sources(source: NDArray[np.integer], time: Floats, stuck: NDArray[np.bool_]) -> list[int]:
    """Those that are stuck, the worst first."""
    sources, counts = np.unique(source[stuck], return_counts=True)
    rows = np.flatnonzero(np.isin(source, sources[counts >= LEAST]))
    rows = rows[np.argsort(source[rows], kind="stable")]
    found = {}
    for own in np.split(rows, np.flatnonzero(np.diff(source[rows])) + 1) if len(rows) else ():
        edges = np.flatnonzero(np.diff(stuck[own], prepend=False, append=False))
        first, last = own[edges[::2]], own[edges[1::2] - 1]
        lasting = (time[last] - time[first] >= LASTING) & (np.diff(edges)[::2] >= LEAST / 2)
        if lasting.any() or stuck[own].mean() > SHARE:
            found[int(source[own[0]])] = int(stuck[own].sum())
    return sorted(found, key=found.__getitem__, reverse=True)


def _worst(
    source: NDArray[np.integer], time: Floats, stuck: NDArray[np.bool_], start: float
) -> tuple[int, float, str, int] | None:
    """The source with the most stuck rows, a time at which it is stuck, how much and when in
    words, and the number of other stuck sources."""
    if not (sources := _sources(source, time, stuck)):
        return None
    worst = sources[0]
    times = time[stuck & (source == worst)]
    words = (
        f"{percent(len(times), np.sum(source == worst))} of them, from "
        f"{seconds(times[0] - start)} to {seconds(times[-1] - start)}"
    )
    return worst, float(times[len(times) // 2]), words, len(sources) - 1


def _others(count: int, noun: str) -> str:
    return f" So are those of {counted(count, f'more {noun}')}." if count else ""


def stuck_findings(
    tables: Tables, stuck: NDArray[np.bool_], stuck_fixes: NDArray[np.bool_], start: float
) -> Iterator[Finding]:
    names = tables.vehicles + tables.stations
    fixes, ranges = tables.fixes, tables.ranges
    if found := _worst(fixes.vehicle, fixes.time, stuck_fixes, start):
        vehicle, time, extent, others = found
        yield Finding(
            "stuck",
            f"The fixes of {short(names[vehicle])} are stuck: {extent}, repeat a position while "
            f"it moves, and were not used.{_others(others, 'vehicle')} Check the receiver, and "
            "whether the logger repeats its last fix.",
            (names[vehicle],),
            time=time,
        )
    if not stuck.any():
        return
    low, high = np.sort([ranges.source, ranges.target], axis=0).astype(np.int64)
    if found := _worst(low * len(names) + high, ranges.time, stuck, start):
        link, time, extent, others = found
        ends = tuple(names[radio] for radio in divmod(link, len(names)))
        yield Finding(
            "stuck",
            f"The ranges between {' and '.join(map(short, ends))} are stuck: {extent}, repeat a "
            f"value while an end moves, and were not used.{_others(others, 'link')} Check whether "
            "the logger repeats each link's last range.",
            ends,
            time=time,
        )
