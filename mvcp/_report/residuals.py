"""Single ranges against the tracks, since means cannot tell one fault from another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._tables import Floats, Indices, Tables
from .._track_table import TrackTable

Rows = NDArray[np.intp]
SAMPLE = 200_000
EXTRAPOLATION = 0.11  # seconds for which a row's velocity is trusted
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Sample:
    """Ranges whose two ends have positions. Of a station and a vehicle, the vehicle is first."""

    time: Floats
    radios: Indices  # (2, n)
    places: Floats  # (2, n, 3)
    range: Floats

    def __getitem__(self, rows: Rows) -> "Sample":
        return Sample(self.time[rows], self.radios[:, rows], self.places[:, rows], self.range[rows])

    @cached_property
    def residual(self) -> Floats:
        distance: Floats = np.linalg.norm(self.places[0] - self.places[1], axis=1)
        return self.range - distance


def quantiles(group: NDArray[np.integer], values: Floats, groups: int, at: ArrayLike) -> Floats:
    """Each group's quantiles, as (groups, len(at)), over the values that are not NaN."""
    known = ~np.isnan(values)
    group, values = group[known], values[known]
    counts = np.bincount(group, minlength=groups)[:, None]
    ranks = np.cumsum(counts)[:, None] - counts + np.rint((counts - 1) * np.asarray(at)).astype(int)
    ordered = np.append(values[np.lexsort((values, group))], np.nan)
    return ordered[np.where(counts > 0, ranks, -1)]


def some(count: int, most: int) -> Rows:
    """At most `most` rows, in order. A stride would beat against the order of links."""
    if count <= most:
        return np.arange(count)
    return np.unique(np.random.default_rng(0).integers(count, size=most))


class Residuals:
    def __init__(self, tables: Tables, tracks: TrackTable, ignored: NDArray[np.bool_]) -> None:
        """Ranges that are `ignored` have a known fault, which would be taken for another."""
        self.tables, self.tracks, self._ignored = tables, tracks, ignored
        self.names = tables.vehicles + tables.stations
        fresh = np.diff(tracks.time, prepend=-np.inf) > 0
        self._epochs = tracks.time[fresh]
        # Rows are ordered by time and then by vehicle, so these keys rise.
        self._keys = (np.cumsum(fresh) - 1) * len(self.names) + tracks._vehicle_index

    def _rows(self, radio: Indices, time: Floats) -> tuple[Rows, NDArray[np.bool_]]:
        """The row of the tracks for each radio and time, and whether there is one."""
        tracks = self.tracks
        epoch = np.searchsorted(self._epochs, time - 1e-6).clip(max=len(self._epochs) - 1)
        keys = epoch * len(self.names) + radio
        row = np.searchsorted(self._keys, keys).clip(max=len(tracks) - 1)
        return row, (self._keys[row] == keys) & (abs(time - tracks.time[row]) <= EXTRAPOLATION)

    def stretch_at(self, time: Floats) -> Rows:
        """How many gaps in the tracks lie before each time. A long log's excerpts have them."""
        steps = np.diff(self._epochs)
        return np.searchsorted(self._epochs[:-1][steps > 1.5 * steps.min(initial=np.inf)], time)

    def track_sigma(self, sample: Sample) -> Floats:
        """Of each distance, by the tracks' covariances; infinite unless both ends are ok."""
        line = sample.places[0] - sample.places[1]
        line /= np.linalg.norm(line, axis=1, keepdims=True).clip(min=1e-9)
        variance = np.zeros(len(line))
        for end in sample.radios:
            row, moves = self._rows(end, sample.time)
            own = np.einsum("ni,nij,nj->n", line, self.tracks.covariance[row], line)
            variance[moves] += np.where(self.tracks._status_code[row] == 0, own, np.inf)[moves]
        return np.asarray(np.sqrt(variance.clip(min=0)))

    def _reach(self, antenna: Indices, row: Rows) -> Floats:
        """From vehicles to their antennas, as far as the headings are known."""
        arm, tracks = np.vstack([self.tables.antennas.arm, np.zeros(3)])[antenna], self.tracks
        level = np.zeros(len(row), complex)
        if tracks.yaw is not None and tracks.sigma_yaw is not None:
            heading = np.exp(1j * tracks.yaw[row] - tracks.sigma_yaw[row] ** 2 / 2)
            level = np.nan_to_num(heading) * (arm[:, 0] + 1j * arm[:, 1])
        return np.column_stack([level.real, level.imag, arm[:, 2]])

    def _places(self, radio: Indices, time: Floats, antenna: Indices | None = None) -> Floats:
        vehicles, tracks = len(self.tables.vehicles), self.tracks
        places = np.full((len(radio), 3), np.nan)
        if len(tracks):
            row, found = self._rows(radio, time)
            moved = np.nan_to_num(tracks.velocity[row]) * (time - tracks.time[row])[:, None]
            if antenna is not None:
                moved += self._reach(antenna, row)
            places[found] = (tracks.position[row] + moved)[found]
        fixed = radio >= vehicles
        places[fixed] = self.tables.station_positions[radio[fixed] - vehicles]
        return places

    def of(self, rows: Rows) -> Sample:
        ranges = self.tables.ranges
        time, length = ranges.time[rows], ranges.range[rows]
        ends = np.array([ranges.source[rows], ranges.target[rows]])
        antennas = (None, None) if ranges.antenna is None else ranges.antenna[rows].T
        places = np.array([self._places(ends[k], time, antennas[k]) for k in range(2)])
        radios, places = (
            np.sort(ends, axis=0),
            np.where((ends[0] > ends[1])[:, None], places[::-1], places),
        )
        usable = (abs(places) < 1e12).all(axis=(0, 2)) & (length > 0) & (length < 1e12)
        return Sample(time, radios, places, length)[np.flatnonzero(usable & ~self._ignored[rows])]

    def of_links(self, links: list[tuple[str, str]]) -> list[Sample]:
        """The ranges of each link, or an even share of them if they are very many."""
        ranges, number = self.tables.ranges, {name: i for i, name in enumerate(self.names)}
        pairs = [(number[a], number[b]) for a, b in links]
        involved = np.zeros(len(self.names), bool)
        involved[[radio for pair in pairs for radio in pair]] = True
        near = np.flatnonzero(involved[ranges.source] & involved[ranges.target])
        source, target = ranges.source[near], ranges.target[near]
        low, high = np.minimum(source, target), np.maximum(source, target)
        rows = [near[(low == min(pair)) & (high == max(pair))] for pair in pairs]
        return [self.of(own[:: 1 + len(own) // 20_000]) for own in rows]

    @cached_property
    def sample(self) -> Sample:
        return self.of(some(len(self.tables.ranges.time), SAMPLE))

    @cached_property
    def by_radio(self) -> Floats:
        """The QUANTILES of each radio's residuals."""
        both = np.tile(self.sample.residual, 2)
        return quantiles(self.sample.radios.ravel(), both, len(self.names), QUANTILES)

    @cached_property
    def common(self) -> float:
        """The residual that all ranges share."""
        return float(np.median(self.sample.residual)) if len(self.sample.time) else 0.0

    @cached_property
    def robust_sigma(self) -> float:
        """A sigma of the residuals that outliers do not move."""
        deviations = abs(self.sample.residual - self.common)
        return 1.4826 * float(np.median(deviations)) if len(deviations) else 0.0
