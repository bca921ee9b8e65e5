"""What the page's script draws, thinned so that the page stays small."""

import math
from typing import Any

import numpy as np

from .._tables import Floats
from .._tracks import STATUSES, UNKNOWN
from .evidence import Evidence
from .residuals import SAMPLE, Rows, quantiles, some

POINTS = 45_000  # of all tracks together
MOST_POINTS = 4_000  # of one
MOST_VEHICLES, MOST_STATIONS = 1_000, 2_000
ELLIPSES = 3_000
BINS = 240  # of time
# The statuses as they are stacked, and as the script's colours are ordered.
SEVERITY = ("ok", "coasting", "ambiguous", "degenerate", "inconsistent", "unknown")
_RANK = np.array([SEVERITY.index(status) for status in STATUSES], np.int8)


def _whole(values: Floats, per_unit: float) -> list[int | None]:
    scaled = np.rint(values.clip(-1e9, 1e9) * per_unit).tolist()
    return [None if math.isnan(value) else int(value) for value in scaled]


def _steps(values: Floats, per_unit: float) -> list[int | None]:
    """Differences of whole numbers, which are shorter than the numbers."""
    whole = np.rint(np.nan_to_num(values).clip(-1e9, 1e9) * per_unit)
    steps: list[int | None] = np.diff(whole, prepend=0).astype(np.int64).tolist()
    return steps


def _evenly(rows: Rows, most: int) -> Rows:
    picks: Rows = np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(np.intp)
    return rows[picks]


def _ellipses(covariance: Floats) -> list[list[int | None]]:
    """Sigmas along the two axes in millimetres, and the first one's angle from x in degrees."""
    xx, xy, yy = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
    mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    axes = (_whole(np.sqrt(abs(mean + sign * half)), 1000) for sign in (1, -1))
    return [*axes, _whole(np.degrees(np.arctan2(2 * xy, xx - yy) / 2), 1)]


class _Plots:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.tracks = evidence, evidence.tracks
        tracks, rate = self.tracks, evidence.options.rate
        self.epoch = np.rint((tracks.time - evidence.start) * rate)
        epochs = round(evidence.span * rate) + 1
        self.epochs_a_bin = -(-epochs // BINS)
        self.bins = -(-epochs // self.epochs_a_bin)
        self.bin = (self.epoch // self.epochs_a_bin).astype(np.int32)
        self.sigma = np.sqrt(np.einsum("nii->n", tracks.covariance))
        self.sigma[tracks._status_code == UNKNOWN] = np.nan
        self.error = None if evidence.true is None else tracks.position - evidence.true
        plan = tracks.position[some(len(tracks), 10_000), :2]
        plan = plan[np.isfinite(plan).all(axis=1)]
        self.per_metre = 100 if len(plan) and np.ptp(plan, axis=0).max() > 100 else 1000

    def statuses(self, rows: Rows | slice) -> Rows:
        """How many of the rows are in each bin and rank of SEVERITY."""
        cells = self.bin[rows] * len(SEVERITY) + _RANK[self.tracks._status_code[rows]]
        return np.bincount(cells, minlength=self.bins * len(SEVERITY)).reshape(self.bins, -1)

    def strip(self, rows: Rows) -> list[int]:
        """Runs of bins with one commonest status: the first bin and the rank, -1 for no rows."""
        counts = self.statuses(rows)
        rank = np.append(np.where(counts.any(axis=1), counts.argmax(axis=1), -1), -1)
        starts = np.flatnonzero(np.diff(rank, prepend=-1))
        pairs: list[int] = np.column_stack([starts, rank[starts]]).ravel().tolist()
        return pairs

    def vehicle(self, name: str, every_row: Rows, share: float) -> dict[str, Any]:
        tracks = self.tracks
        rows = _evenly(every_row, min(MOST_POINTS, int(POINTS * share)))
        marked = _evenly(np.arange(len(rows)), min(40, max(int(ELLIPSES * share), 5)))
        return {
            "id": name,
            "thinned": len(rows) < len(every_row),
            "epoch": _steps(self.epoch[rows], 1),
            "position": [_steps(axis, self.per_metre) for axis in tracks.position[rows].T],
            "status": "".join(map(str, _RANK[tracks._status_code[rows]].tolist())),
            "sigma": _whole(self.sigma[rows], 1000),
            "sigmaZ": _whole(np.sqrt(tracks.covariance[rows, 2, 2]), 1000),
            "error": None if self.error is None else [_whole(e, 1000) for e in self.error[rows].T],
            "ellipses": [marked.tolist(), *_ellipses(tracks.covariance[rows[marked]])],
            "strip": self.strip(every_row),
        }

    def vehicles(self) -> list[dict[str, Any]]:
        rows_of = self.tracks._rows_by_vehicle()
        least_ok, worst = self.evidence.least_ok, self.evidence.worst_vehicles
        chosen = {*least_ok[: MOST_VEHICLES // 20], *worst[: MOST_VEHICLES // 20]}
        others = [name for name in rows_of if name not in chosen]
        picks = _evenly(np.arange(len(others)), MOST_VEHICLES - len(chosen))
        chosen.update(others[index] for index in picks)
        rank = {name: place for place, name in enumerate(least_ok)}
        return [
            {**self.vehicle(name, rows, 1 / len(chosen)), "rank": rank[name]}
            for name, rows in rows_of.items()
            if name in chosen
        ]

    def over_time(self, lengths: Floats) -> list[list[int | None]]:
        """The median and the largest in each bin, in millimetres."""
        rows = some(len(lengths), SAMPLE)
        median = quantiles(self.bin[rows], lengths[rows], self.bins, [0.5])[:, 0]
        largest = np.full(self.bins, np.nan)
        np.fmax.at(largest, self.bin, lengths)
        return [_whole(median, 1000), _whole(largest, 1000)]

    def fleet(self) -> dict[str, Any]:
        fleet = {"rows": self.statuses(slice(None)).tolist(), "sigma": self.over_time(self.sigma)}
        if self.error is not None:
            lengths = np.hypot(np.hypot(*self.error.T[:2]), np.nan_to_num(self.error[:, 2]))
            fleet["error"] = self.over_time(lengths)
        return fleet


def plot_data(evidence: Evidence) -> dict[str, Any]:
    tables = evidence.log._tables
    with np.errstate(all="ignore"):
        plots = _Plots(evidence)
        return {
            "span": evidence.span,
            "period": 1 / evidence.options.rate,
            "bin": plots.epochs_a_bin / evidence.options.rate,
            "perMetre": plots.per_metre,
            "axes": ["east", "north"] if evidence.tracks.origin else ["x", "y"],
            "statuses": SEVERITY,
            "stations": [
                [tables.stations[index], *tables.station_positions[index].round(3).tolist()]
                for index in _evenly(np.arange(len(tables.stations)), MOST_STATIONS)
            ],
            "fleetSize": len(evidence.tracks._vehicles),
            "fleet": plots.fleet(),
            "vehicles": plots.vehicles(),
        }
