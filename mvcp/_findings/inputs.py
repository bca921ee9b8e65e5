"""Findings from the ids and the time stamps alone."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._log import Log
from .._log.mistakes import loosely
from .._log.survey import unsurveyed
from .._report.words import percent, seconds
from .._tables import Floats, Tables
from .finding import CALIBRATE, Finding, who

HEAD = slice(200_000)
BURST = 0.25  # seconds between bursts of stamps, from which they harm a track


def spellings(tables: Tables) -> Iterator[Finding]:
    """Ids that differ only in case, padding or punctuation, and never range to each other."""
    names, alike = tables.vehicles + tables.stations, defaultdict(list)
    for radio, name in enumerate(names):
        alike[loosely(name)].append(radio)
    ranges = tables.ranges
    for radios in alike.values():
        if len(radios) < 2 or radios[0] >= len(tables.vehicles):
            continue
        if (np.isin(ranges.source, radios) & np.isin(ranges.target, radios)).any():
            continue
        ids = tuple(names[radio] for radio in radios)
        taken = "separate vehicles" if radios[-1] < len(tables.vehicles) else "different radios"
        yield Finding(
            "ids",
            f"The ids {who([repr(name) for name in ids])} look like one, and are taken for "
            f"{taken}. Ids are text: spell them alike in every file.",
            ids,
        )


def _bunched(time: Floats, series: NDArray[Any], value: Floats) -> tuple[float, float] | None:
    """The share of changing values whose stamp does not move on, and the step of those that do."""
    order = np.argsort(series, kind="stable")
    changes = (np.diff(series[order]) == 0) & (abs(np.diff(value[order])) > 0)
    steps = np.diff(time[order])[changes]
    apart = steps[steps >= BURST]
    bunched = steps < 1e-3
    if len(steps) < 20 or bunched.mean() < 0.45 or bunched.sum() + len(apart) < 0.9 * len(steps):
        return None
    return float(bunched.mean()), float(np.median(apart)) if len(apart) else np.inf


def stamps(tables: Tables) -> Iterator[Finding]:
    ranges, fixes = tables.ranges, tables.fixes
    link = ranges.source[HEAD] * 1e6 + ranges.target[HEAD]
    for kind, time, series, value in (
        ("ranges", ranges.time, link, ranges.range),
        ("fixes", fixes.time, fixes.vehicle, fixes.position[:, 0]),
    ):
        with np.errstate(all="ignore"):
            found = _bunched(time[HEAD], series[HEAD], value[HEAD])
        if found:
            share, step = found
            moves = f"moves in steps of {seconds(step)}" if step < np.inf else "never moves"
            yield Finding(
                "stamps",
                f"The time of the {kind} {moves}: {percent(share, 1)} of them share their stamp "
                "with another value from the same source. A logger may have cut the stamps to "
                "seconds or written them in bursts, or a spreadsheet may have rounded them, as "
                "to 1.70669E+12. Export the times again with all their digits.",
            )


def unplaced(log: Log) -> Iterator[Finding]:
    if unknown := unsurveyed(log._sheets):
        yield Finding(
            "geometry",
            f"The position of {who(unknown)} is unknown, so those ranges are not used. Survey "
            f"with {CALIBRATE}.",
            tuple(unknown),
        )
    elif log._count("ranges") and not any(map(log._count, ("stations", "fixes", "starts"))):
        yield Finding(
            "geometry",
            "Ranges alone cannot place a fleet: add stations.csv, fixes or starts.csv. If some "
            f"radios stand still, survey them with {CALIBRATE}.",
        )
