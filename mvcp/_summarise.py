"""From the fate of each measurement to a run's summary."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core.tracking import Measurements
from ._log import Log
from ._options import Options
from ._sensors import FATES, USED
from ._summary import Summary, Table
from ._tables import Floats, Indices
from ._track_table import STATUSES


def count_fates(fates: NDArray[np.uint8], earlier: Mapping[str, int]) -> dict[str, int]:
    """Counts by name, added to earlier ones. Causes that never arose are left out."""
    counts = Counter(dict(zip(FATES, np.bincount(fates).tolist(), strict=False)))
    return {"used": 0, "downweighted": 0, **(counts + Counter(earlier))}


def _ratio(total: NDArray[Any], count: NDArray[Any]) -> Floats:
    ratio = np.full(len(total), np.nan)
    np.divide(total, count, out=ratio, where=count > 0)
    return ratio


def _residuals(group: NDArray[np.intp], size: int, used: NDArray[np.bool_], miss: Floats) -> Table:
    known = np.isfinite(miss)
    count = np.bincount(group[known], minlength=size)
    return {
        "used": np.bincount(group[used], minlength=size),
        "rejected": np.bincount(group[~used], minlength=size),
        "mean_residual": _ratio(np.bincount(group[known], miss[known], size), count),
        "rms_residual": np.sqrt(_ratio(np.bincount(group[known], miss[known] ** 2, size), count)),
    }


def _station_offsets(
    station: NDArray[np.intp], size: int, miss: Floats, vehicle_offsets: Floats
) -> Floats:
    """Each station's share of its residuals, after the vehicles' own offsets; and its sigma.

    The median serves, and rejected ranges count: a station may be off by more than the gate allows.
    """
    share = miss - vehicle_offsets[:, 0]
    known = np.isfinite(share)
    station, share, sigma = station[known], share[known], vehicle_offsets[known, 1]
    count = np.bincount(station, minlength=size)
    ordered = np.append(share[np.lexsort((share, station))], np.nan)
    low, median, high = (
        ordered[np.where(count > 0, np.cumsum(count) - count + (part * count).astype(int), -1)]
        for part in (0.16, 0.5, 0.84)
    )
    variance = _ratio(np.bincount(station, sigma**2, size) + (high - low) ** 2 / 2, count)
    return np.column_stack([median, np.sqrt(variance)])


def summarise(
    log: Log,
    options: Options,
    measured: Measurements,
    offsets: Floats,
    row_vehicle: Indices,
    row_status: NDArray[np.uint8],
) -> Summary:
    tables = log._tables
    vehicles, stations = len(tables.vehicles), len(tables.stations)
    names = np.array([*tables.vehicles, *tables.stations], dtype=np.str_)
    low = np.minimum(tables.ranges.source, tables.ranges.target).astype(np.intp)
    high = np.maximum(tables.ranges.source, tables.ranges.target).astype(np.intp)
    used, miss = measured.fates["ranges"] < USED, measured.residual.astype(np.float64)
    pairs, link = np.unique(low * len(names) + high, return_inverse=True)
    own = (low < vehicles) & (high >= vehicles)
    station = high[own] - vehicles

    if options.range_bias > 0 and options.method != "paper":
        heard = np.bincount(np.append(low[used], high[used]), minlength=len(names)) > 0
        shares = _station_offsets(station, stations, miss[own], offsets[low[own]])
        offsets = np.vstack([offsets, shares])
        heard[vehicles:] = True
        listed = np.flatnonzero(heard & np.isfinite(offsets[:, 0]))
    else:
        listed = np.empty(0, np.intp)

    fixed, fix_used = tables.fixes.vehicle, measured.fates["fixes"] < USED
    cell = row_vehicle.astype(np.intp) * len(STATUSES) + row_status
    rows = np.bincount(cell, minlength=vehicles * len(STATUSES)).reshape(vehicles, len(STATUSES))
    seconds = dict(zip(STATUSES, rows.T / options.rate, strict=True))
    del seconds["degenerate"]  # only multilaterate gives it
    counts = {
        kind: count_fates(fates, log._dropped[kind]) for kind, fates in measured.fates.items()
    }
    return Summary(
        ranges=counts.pop("ranges"),
        fixes=counts.pop("fixes"),
        links={
            "from": names[pairs // max(len(names), 1)],
            "to": names[pairs % max(len(names), 1)],
            **_residuals(link, len(pairs), used, miss),
        },
        stations={"id": names[vehicles:], **_residuals(station, stations, used[own], miss[own])},
        offsets={"id": names[listed], "offset": offsets[listed, 0], "sigma": offsets[listed, 1]},
        vehicles={
            "id": names[:vehicles],
            "fixes_used": np.bincount(fixed[fix_used], minlength=vehicles),
            "fixes_rejected": np.bincount(fixed[~fix_used], minlength=vehicles),
            **seconds,
        },
        **{kind: fates for kind, fates in counts.items() if any(fates.values())},
    )
