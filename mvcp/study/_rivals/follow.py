"""From a log to tracks, through a method that solves one epoch at a time."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._locate import locate
from ..._log import Log
from ..._multilaterate import multilaterate
from ..._options import DEFAULT_ACCEL, Options, resolve
from ..._tables import Floats, Indices, Ranges
from ..._tracks import STATUSES, UNKNOWN, Tracks
from .snapshot import Snapshot, Solver, apply

OK, COASTING = STATUSES.index("ok"), STATUSES.index("coasting")
SLACK = 1e-6  # times this close are the same, s
MIN_SIGMA = 0.005  # of a range, m
MAX_AGE = 1.0  # the oldest range that an epoch uses, s
# A vehicle that has lost GNSS leans on its last answer. That was made from its neighbours', so it
# must count for little, or the fleet would come to trust its own echo.
CARRIED_SIGMA = 1.0  # m
CARRIED_DRIFT = 3.0  # m/s
LOST_AFTER = 1.0  # s
VELOCITY_MEMORY = 0.3  # s


def no_cooperation(log: Log, **options: Any) -> Tracks:
    """Each vehicle filters its own GNSS fixes and station ranges, and hears no other vehicle."""
    options.update(method="mvcp", rounds=0, smooth=False)
    return locate(log, **options)


def _between_vehicles(log: Log, options: Options) -> Ranges:
    """The usable ranges between vehicles, each with a sigma that covers the radios' offsets."""
    ranges, count = log._tables.ranges, len(log.vehicles)
    sigma = np.where(np.isnan(ranges.sigma), options.range_sigma, ranges.sigma)
    keep = (ranges.source < count) & (ranges.target < count) & (ranges.source != ranges.target)
    keep &= (ranges.range > 0) & (ranges.range < 1e8) & (sigma < 1e4)
    sigma = np.hypot(np.maximum(sigma[keep], MIN_SIGMA), np.sqrt(2) * options.range_bias)
    return Ranges(
        ranges.time[keep], ranges.source[keep], ranges.target[keep], ranges.range[keep], sigma
    )


def _expiry(ranges: Ranges, period: float) -> Floats:
    """Until when each range serves: its own epoch, or on a slower link until the next is due."""
    link = np.minimum(ranges.source, ranges.target).astype(np.int64) << 32
    link |= np.maximum(ranges.source, ranges.target)
    order = np.argsort(link, kind="stable")
    again = np.diff(link[order]) == 0
    earlier, later = order[:-1][again], order[1:][again]
    life = np.zeros(len(link))
    life[later] = np.minimum(ranges.time[later] - ranges.time[earlier], MAX_AGE)
    life[earlier] = np.minimum(life[earlier], ranges.time[later] - ranges.time[earlier])
    return ranges.time + np.maximum(life, period)


class _Follower:
    """Turns the own tracks into a rival's, in place, an epoch at a time."""

    def __init__(self, log: Log, options: Mapping[str, Any]) -> None:
        self.options = resolve(log.options, options)
        log = log._with_origin(self.options.origin)
        self.tracks = no_cooperation(log, **options)
        self.ranges = _between_vehicles(log, self.options)
        self.expiry = _expiry(self.ranges, 1 / self.options.rate)
        self.flat = self.options.height is not None and len(set(self.options.height)) == 1
        self.fixes = log._tables.fixes
        count = len(log.vehicles)
        self.position, self.velocity = np.full((count, 3), np.nan), np.zeros((count, 3))
        self.last_link, self.last_fix = np.full((2, count), -np.inf)
        self.now = -np.inf

    def advance(self, rows: slice) -> tuple[Snapshot, Indices]:
        """The epoch's problem, and the vehicles in it."""
        tracks, before = self.tracks, self.now
        self.now, self.rows = float(tracks.time[rows.start]), rows
        self.dt = self.now - before if np.isfinite(before) else 1 / self.options.rate
        fixes = slice(*np.searchsorted(self.fixes.time, [before + SLACK, self.now + SLACK]))
        self.last_fix[self.fixes.vehicle[fixes]] = self.now
        self.position += self.dt * self.velocity

        present = tracks._vehicle_index[rows]
        mean, covariance = np.full_like(self.position, np.nan), np.zeros((len(self.position), 3, 3))
        mean[present] = tracks.position[rows]
        covariance[present] = tracks.covariance[rows] + 1e-6 * np.eye(3)
        self.weak = self._carry(present, mean, covariance)
        strong = ~self.weak[present]
        self.velocity[present[strong]] = np.nan_to_num(tracks.velocity[rows][strong])

        oldest = self.now - max(MAX_AGE, 1 / self.options.rate)
        links = np.arange(*np.searchsorted(self.ranges.time, [oldest, self.now + SLACK]))
        links = links[self.expiry[links] > self.now + SLACK]
        for vehicle in present[np.isnan(mean[present, 0])]:
            self._first_position(vehicle, links, mean, covariance)
        return self._snapshot(links, mean, covariance)

    def _carry(self, present: Indices, mean: Floats, covariance: Floats) -> NDArray[np.bool_]:
        """Fuse their last answers into the own tracks that have decayed, and mark those."""
        variance = (CARRIED_SIGMA + CARRIED_DRIFT * (self.now - self.last_link)) ** 2
        unknown = np.isnan(mean[:, 0])
        decayed = np.trace(covariance, axis1=1, axis2=2) > variance
        weak = np.zeros(len(mean), bool)
        weak[present] = True
        weak &= np.isfinite(variance) & (
            unknown | decayed & (self.now - self.last_fix > LOST_AFTER)
        )
        own = np.zeros_like(covariance[weak])
        own[~unknown[weak]] = np.linalg.inv(covariance[weak & ~unknown])
        covariance[weak] = np.linalg.inv(own + np.eye(3) / variance[weak, None, None])
        gap = np.nan_to_num(mean[weak] - self.position[weak])
        mean[weak] = self.position[weak] + apply(covariance[weak], apply(own, gap))
        return weak

    def _first_position(
        self, vehicle: int, links: NDArray[np.intp], mean: Floats, covariance: Floats
    ) -> None:
        source, target = self.ranges.source[links], self.ranges.target[links]
        other = np.where(source == vehicle, target, source)
        heard = ((source == vehicle) | (target == vehicle)) & np.isfinite(mean[other, 0])
        if heard.sum() >= 3:
            links, other = links[heard], other[heard]
            fix = multilaterate(
                mean[other],
                self.ranges.range[links],
                self.ranges.sigma[links],
                covariance[other],
                self.options.height,
            )
            if fix.status == "ok":
                mean[vehicle] = fix.position
                covariance[vehicle] = fix.covariance + CARRIED_SIGMA**2 * np.eye(3)

    def _snapshot(
        self, links: NDArray[np.intp], mean: Floats, covariance: Floats
    ) -> tuple[Snapshot, Indices]:
        ranges, known = self.ranges, np.isfinite(mean[:, 0])
        if self.flat:
            covariance[:, 2, :] = covariance[:, :, 2] = 0
            covariance[:, 2, 2] = 1e-6
        links = links[known[ranges.source[links]] & known[ranges.target[links]]]
        source, target = ranges.source[links], ranges.target[links]
        # Each range is brought to the epoch along the velocities, which adds their error.
        lag = self.now - ranges.time[links]
        sight = mean[source] - mean[target]
        then = sight - lag[:, None] * (self.velocity[source] - self.velocity[target])
        growth = np.linalg.norm(sight, axis=1) - np.linalg.norm(then, axis=1)
        length = np.maximum(ranges.range[links] + growth, MIN_SIGMA)
        variance = ranges.sigma[links] ** 2 + (lag * max(self.options.accel or DEFAULT_ACCEL)) ** 2
        self.last_link[source] = self.last_link[target] = self.now
        place = (np.cumsum(known) - 1).astype(np.int32)
        problem = mean[known], covariance[known], place[source], place[target], length, variance
        return Snapshot(*problem), np.flatnonzero(known).astype(np.int32)

    def accept(self, vehicles: Indices, position: Floats, covariance: Floats) -> None:
        if self.options.height:
            position[:, 2] = np.clip(position[:, 2], *self.options.height)
        if self.flat:
            covariance[:, 2, :] = covariance[:, :, 2] = 0 * covariance[:, 2, :]  # NaN stays
        weak = self.weak[vehicles]
        surprise = position[weak] - self.position[vehicles[weak]]
        self.velocity[vehicles[weak]] += surprise / (self.dt + VELOCITY_MEMORY)
        self.position[vehicles] = position

        tracks, linked = self.tracks, self.last_link[vehicles] == self.now
        rows = self.rows.start + np.searchsorted(tracks._vehicle_index[self.rows], vehicles)
        tracks.position[rows], tracks.covariance[rows] = position, covariance
        tracks.velocity[rows] = self.velocity[vehicles]
        # `ambiguous` stays: neighbours cannot settle a mirror image that they may all share.
        status = tracks._status_code[rows]
        unaided = np.isin(status, (COASTING, UNKNOWN))
        tracks._status_code[rows] = np.where(unaided, np.where(linked, OK, COASTING), status)


def follow(log: Log, solve: Solver, **options: Any) -> Tracks:
    """Improve on the own tracks at each epoch. The answers do not feed back into them."""
    follower = _Follower(log, options)
    tracks = follower.tracks
    tracks._summary = None  # it tells of the own tracks only
    if len(follower.ranges.time):
        starts = np.flatnonzero(np.diff(tracks.time, prepend=-np.inf, append=np.inf))
        for start, end in pairwise(starts):
            snapshot, vehicles = follower.advance(slice(start, end))
            answer = (
                solve(snapshot) if len(snapshot.range) else (snapshot.mean, snapshot.covariance)
            )
            follower.accept(vehicles, *answer)
    return tracks
