"""Sentences about receivers and links that repeat a value while the vehicle moves."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._log.sheet import counted
from .._tables import Floats
from .evidence import Evidence
from .finding import Finding
from .words import percent, seconds, short

LEAST = 5  # repeated values of one source, to be worth a sentence


def _worst(
    source: NDArray[np.integer], time: Floats, stuck: NDArray[np.bool_], start: float
) -> tuple[int, float, str, int] | None:
    """The source with the most stuck rows, a time at which it is stuck, how much and when in
    words, and the number of other stuck sources."""
    sources, counts = np.unique(source[stuck], return_counts=True)
    if counts.max(initial=0) < LEAST:
        return None
    worst = int(sources[counts.argmax()])
    times = time[stuck & (source == worst)]
    words = (
        f"{percent(len(times), np.sum(source == worst))} of them, from "
        f"{seconds(times[0] - start)} to {seconds(times[-1] - start)}"
    )
    return worst, float(times[len(times) // 2]), words, int(np.sum(counts >= LEAST)) - 1


def _others(count: int, noun: str) -> str:
    return f" So are those of {counted(count, f'more {noun}')}." if count else ""


def stuck_findings(evidence: Evidence) -> Iterator[Finding]:
    tables, names = evidence.log._tables, evidence.residuals.names
    fixes, ranges = tables.fixes, tables.ranges
    if found := _worst(fixes.vehicle, fixes.time, evidence.stuck("fixes"), evidence.start):
        vehicle, time, extent, others = found
        yield Finding(
            f"The fixes of {short(names[vehicle])} are stuck: {extent}, repeat a position while "
            f"it moves, and were not used.{_others(others, 'vehicle')} Check the receiver, and "
            "whether the logger repeats its last fix.",
            [names[vehicle]],
            time,
        )
    if not (stuck := evidence.stuck("ranges")).any():
        return
    low, high = np.sort([ranges.source, ranges.target], axis=0).astype(np.int64)
    if found := _worst(low * len(names) + high, ranges.time, stuck, evidence.start):
        link, time, extent, others = found
        ends = [names[radio] for radio in divmod(link, len(names))]
        yield Finding(
            f"The ranges between {' and '.join(map(short, ends))} are stuck: {extent}, repeat a "
            f"value while an end moves, and were not used.{_others(others, 'link')} Check whether "
            "the logger repeats each link's last range.",
            ends,
            time,
        )
