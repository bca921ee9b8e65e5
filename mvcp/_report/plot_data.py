"""What the page's script draws, thinned so that the page stays small."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._tables import Floats
from .._track_table import STATUSES, UNKNOWN
from .document import site_data
from .ellipses import principal_axes
from .evidence import Evidence
from .floor_plan import FloorPlan
from .link_data import link_data
from .packing import pack
from .residuals import SAMPLE, Rows, quantiles, some

POINTS = 100_000  # of all tracks together
MOST_POINTS = 6_000  # of one
NAMED_POINTS, MOST_NAMED = 1_000, 12  # a vehicle that a finding names keeps more
MOST_VEHICLES, MOST_STATIONS = 1_000, 2_000
BINS = 240  # of time
MILLI = 0.001
SIGMA_STEP, ANGLE_STEP = 0.02, 0.03  # of a logarithm, and in radians
# The statuses as they are stacked.
SEVERITY = ("ok", "coasting", "ambiguous", "degenerate", "inconsistent", "unknown")
_RANK = np.array([SEVERITY.index(status) for status in STATUSES], np.int8)


def _evenly(rows: Rows, most: int) -> Rows:
    picks: Rows = np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(np.intp)
    return rows[picks]


def _log_sigma(sigma: Floats) -> dict[str, Any]:
    return pack(np.log(sigma.clip(1e-4, 1e9)), SIGMA_STEP)


class _Plots:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.tracks = evidence, evidence.tracks
        tracks, rate = self.tracks, evidence.rate
        epochs = round(evidence.span * rate) + 1
        self.epochs_a_bin = -(-epochs // BINS)
        self.bins = -(-epochs // self.epochs_a_bin)
        epoch = np.rint((tracks.time - evidence.start) * rate)
        self.bin = (epoch // self.epochs_a_bin).astype(np.int32)
        self.sigma = np.sqrt(np.einsum("nii->n", tracks.covariance))
        self.sigma[tracks._status_code == UNKNOWN] = np.nan
        self.error = None if evidence.true is None else tracks.position - evidence.true

    def statuses(self, rows: Rows | slice) -> Rows:
        """How many of the rows are in each bin and rank of SEVERITY."""
        cells = self.bin[rows] * len(SEVERITY) + _RANK[self.tracks._status_code[rows]]
        counts = np.bincount(cells, minlength=self.bins * len(SEVERITY))
        return counts.reshape(self.bins, -1)

    def strip(self, rows: Rows) -> list[int]:
        """Runs of bins with one commonest status: the first bin and the rank, -1 for no rows."""
        counts = self.statuses(rows)
        rank = np.append(np.where(counts.any(axis=1), counts.argmax(axis=1), -1), -1)
        starts = np.flatnonzero(np.diff(rank, prepend=-1))
        pairs: list[int] = np.column_stack([starts, rank[starts]]).ravel().tolist()
        return pairs

    def drawn(self, named: Sequence[str]) -> dict[str, Rows]:
        """The rows of the vehicles that are named or worst, and of an even share of the others."""
        rows_of = self.tracks._rows_by_vehicle()
        lists = named, self.evidence.least_ok, self.evidence.worst_vehicles
        chosen = {name for names in lists for name in names[: MOST_VEHICLES // 20]} & rows_of.keys()
        others = [name for name in rows_of if name not in chosen]
        picks = _evenly(np.arange(len(others)), MOST_VEHICLES - len(chosen))
        chosen.update(others[index] for index in picks)
        return {name: rows for name, rows in rows_of.items() if name in chosen}

    def columns(self, rows: Rows) -> dict[str, Any]:
        tracks = self.tracks
        position, covariance = tracks.position[rows], tracks.covariance[rows]
        plan = position[np.isfinite(position).all(axis=1), :2]
        unit = 0.01 if len(plan) and np.ptp(plan, axis=0).max() > 100 else MILLI
        major, minor, angle = principal_axes(covariance)
        columns = {
            "time": pack(tracks.time[rows] - self.evidence.start, MILLI),
            **{name: pack(axis, unit) for name, axis in zip("xyz", position.T, strict=True)},
            "status": pack(_RANK[tracks._status_code[rows]]),
            "logMajor": _log_sigma(major),
            "logMinor": _log_sigma(minor),
            "logSigmaZ": _log_sigma(np.sqrt(covariance[:, 2, 2])),
            "angle": pack(angle, ANGLE_STEP),
        }
        if (heading := tracks.yaw) is not None:
            columns["heading"] = pack(heading[rows], ANGLE_STEP)
        if self.error is not None:
            axes = zip("XYZ", self.error[rows].T, strict=True)
            columns |= {f"error{name}": pack(axis, unit) for name, axis in axes}
        return columns

    def over_time(self, lengths: Floats) -> list[dict[str, Any]]:
        """The median and the largest in each bin."""
        rows = some(len(lengths), SAMPLE)
        median = quantiles(self.bin[rows], lengths[rows], self.bins, [0.5])[:, 0]
        largest = np.full(self.bins, np.nan)
        np.fmax.at(largest, self.bin, lengths)
        return [pack(median, MILLI), pack(largest, MILLI)]

    def fleet(self) -> dict[str, Any]:
        fleet = {"rows": self.statuses(slice(None)).tolist(), "sigma": self.over_time(self.sigma)}
        if self.error is not None:
            lengths = np.hypot(np.hypot(*self.error.T[:2]), np.nan_to_num(self.error[:, 2]))
            fleet["error"] = self.over_time(lengths)
        return fleet


def plot_data(
    evidence: Evidence, named: Sequence[str] = (), floor_plan: FloorPlan | None = None
) -> dict[str, Any]:
    """Vehicles that are `named` are drawn however large the fleet."""
    tables, geodetic = evidence.log._tables, evidence.tracks.origin is not None
    placed = np.flatnonzero(np.isfinite(tables.station_positions).all(axis=1))
    stations = _evenly(placed, MOST_STATIONS)
    ids = [tables.stations[index] for index in stations]
    rank = {name: place for place, name in enumerate(evidence.least_ok)}
    with np.errstate(all="ignore"):
        plots = _Plots(evidence)
        drawn = plots.drawn(named)
        most = min(MOST_POINTS, POINTS // max(len(drawn), 1))
        favoured = [name for name in named if name in drawn][:MOST_NAMED]
        kept = {
            name: _evenly(rows, max(most, NAMED_POINTS * (name in favoured)))
            for name, rows in drawn.items()
        }
        return {
            "span": evidence.span,
            "period": 1 / evidence.rate,
            "bin": plots.epochs_a_bin / evidence.rate,
            "statuses": SEVERITY,
            "site": site_data(
                ids, tables.station_positions[stations], geodetic=geodetic, floor_plan=floor_plan
            ),
            "fleetSize": len(evidence.tracks._vehicles),
            "fleet": plots.fleet(),
            "vehicles": [
                {
                    "id": name,
                    "rows": len(kept[name]),
                    "thinned": len(kept[name]) < len(rows),
                    "rank": rank[name],
                    "strip": plots.strip(rows),
                }
                for name, rows in drawn.items()
            ],
            "rows": plots.columns(np.concatenate([np.empty(0, np.intp), *kept.values()])),
            "links": link_data(evidence, [*drawn, *ids]),
        }
