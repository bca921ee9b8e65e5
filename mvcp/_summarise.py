"""From the fate of each measurement to a run's summary."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._options import Options
from ._replay import Outcome
from ._sensors import FATES, USED
from ._summary import Summary, Table
from ._tables import TIMED, Floats, Tables
from ._track_table import STATUSES

MOST_SAMPLED = 100_000  # residuals that are kept from window to window, for the stations' medians


def _by_name(counts: NDArray[Any], earlier: Mapping[str, int]) -> dict[str, int]:
    """Added to earlier counts. Causes that never arose are left out."""
    named = Counter(dict(zip(FATES, counts.tolist(), strict=False)))
    return {"used": 0, "downweighted": 0, **(named + Counter(earlier))}


def _ratio(total: NDArray[Any], count: NDArray[Any]) -> Floats:
    ratio = np.full(len(total), np.nan)
    np.divide(total, count, out=ratio, where=count > 0)
    return ratio


def _summed(group: NDArray[np.intp], size: int, columns: Iterable[NDArray[Any]]) -> Floats:
    return np.array([np.bincount(group, column, size) for column in columns], np.float64)


def _residuals(sums: Floats) -> Table:
    used, rejected, known, total, squares = sums
    return {
        "used": used.astype(np.intp),
        "rejected": rejected.astype(np.intp),
        "mean_residual": _ratio(total, known),
        "rms_residual": np.sqrt(_ratio(squares, known)),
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


class Tally:
    """Sums over the outcomes of a run's windows."""

    def __init__(self, tables: Tables, options: Options) -> None:
        self._options, self._vehicles = options, len(tables.vehicles)
        self._names = np.array([*tables.vehicles, *tables.stations], dtype=np.str_)
        self._fates = {kind: np.zeros(len(FATES), np.intp) for kind in TIMED}
        self._fixes = np.zeros((self._vehicles, 2), np.intp)  # rejected and used
        self._rows = np.zeros((self._vehicles, len(STATUSES)), np.intp)
        self._offsets = np.full((self._vehicles, 2), np.nan)
        self._links, self._sums = np.empty(0, np.intp), np.empty((5, 0))
        # A random share of the ranges to stations: their links and residuals.
        self._sampled, self._misses = np.empty(0, np.intp), np.empty(0)
        self._share, self._random = 1.0, np.random.default_rng(0)

    def add(self, outcome: Outcome) -> None:
        for kind, fates in outcome.fates.items():
            self._fates[kind] += np.bincount(fates, minlength=len(FATES))
        for counts, vehicle, column in (
            (self._fixes, outcome.tables.fixes.vehicle, outcome.fates["fixes"] < USED),
            (self._rows, outcome.estimates.vehicle, outcome.estimates.status),
        ):
            cell = vehicle.astype(np.intp) * counts.shape[1] + column
            counts += np.bincount(cell, minlength=counts.size).reshape(counts.shape)
        self._offsets = outcome.offsets

        ranges = outcome.tables.ranges
        low, high = (
            np.minimum(ranges.source, ranges.target),
            np.maximum(ranges.source, ranges.target),
        )
        link, miss = low.astype(np.intp) * len(self._names) + high, outcome.residual.astype(float)
        used, known = outcome.fates["ranges"] < USED, np.isfinite(miss)
        own = (low < self._vehicles) & (high >= self._vehicles)
        self._sample(link[own], miss[own])
        miss[~known] = 0
        self._links, group = np.unique(np.append(self._links, link), return_inverse=True)
        columns = map(np.append, self._sums, (used, ~used, known, miss, miss**2))
        self._sums = _summed(group, len(self._links), columns)

    def _sample(self, links: NDArray[np.intp], misses: Floats) -> None:
        if len(self._sampled) > MOST_SAMPLED:
            kept = self._random.random(len(self._sampled)) < 0.5
            self._sampled, self._misses = self._sampled[kept], self._misses[kept]
            self._share /= 2
        if self._share < 1:
            kept = self._random.random(len(links)) < self._share
            links, misses = links[kept], misses[kept]
        self._sampled = np.append(self._sampled, links)
        self._misses = np.append(self._misses, misses)

    def _radio_offsets(self, heard: NDArray[np.intp]) -> Table:
        """Of the stations, and of the vehicles that are among the radios `heard`."""
        offsets, listed = self._offsets, np.empty(0, np.intp)
        if self._options.range_bias > 0 and self._options.method != "paper":
            vehicle, station = np.divmod(self._sampled, max(len(self._names), 1))
            stations = station - self._vehicles, len(self._names) - self._vehicles
            shares = _station_offsets(*stations, self._misses, offsets[vehicle])
            offsets = np.vstack([offsets, shares])
            wanted = np.arange(len(offsets)) >= self._vehicles
            wanted[heard] = True
            listed = np.flatnonzero(wanted & np.isfinite(offsets[:, 0]))
        return {
            "id": self._names[listed],
            "offset": offsets[listed, 0],
            "sigma": offsets[listed, 1],
        }

    def summary(self, dropped: Mapping[str, Mapping[str, int]]) -> Summary:
        """`dropped` counts the rows that were left out on reading, by table and cause."""
        names, vehicles, sums = self._names, self._vehicles, self._sums
        ends = low, high = np.array(np.divmod(self._links, max(len(names), 1)))
        own = (low < vehicles) & (high >= vehicles)
        by_station = _summed(high[own] - vehicles, len(names) - vehicles, sums[:, own])
        seconds = dict(zip(STATUSES, self._rows.T / self._options.rate, strict=True))
        del seconds["degenerate"]  # only multilaterate gives it
        counts = {kind: _by_name(fates, dropped[kind]) for kind, fates in self._fates.items()}
        return Summary(
            ranges=counts.pop("ranges"),
            fixes=counts.pop("fixes"),
            links={"from": names[low], "to": names[high], **_residuals(sums)},
            stations={"id": names[vehicles:], **_residuals(by_station)},
            offsets=self._radio_offsets(ends[:, sums[0] > 0].ravel()),
            vehicles={
                "id": names[:vehicles],
                "fixes_used": self._fixes[:, 1],
                "fixes_rejected": self._fixes[:, 0],
                **seconds,
            },
            **{kind: fates for kind, fates in counts.items() if any(fates.values())},
        )
