"""Radios, receivers and barometers with the faults that real ones have."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._tables import Fixes, Floats, Heights, Ranges
from .routes import Routes, gauss_markov

Mask = NDArray[np.bool_]

RANGE_SIGMA = 0.08  # m
OFFSET_SIGMA = 0.08  # of a radio's own offset, and of the one that all radios share, m
LOST_SHARE = 0.1  # of ranges
SHORTEST_RANGE = 0.05  # m
BLOCKED_SHARE, MEAN_SPELL = 0.08, 3.0  # of a link's spells, and their mean length in s
BLOCKED_EXCESS = (0.4, 3.0)  # m

GNSS_SIGMA, RTK_SIGMA = 1.5, 0.02  # of one horizontal axis, m
AXES = np.array([1.0, 1.0, 2.0])  # each axis's sigma over that
SLOW_SHARE = 0.9  # of the variance without RTK; the rest is white
SHARED_TIME, OWN_TIME = 60.0, 30.0  # correlation times of the slow error's two parts, s
RTK_ODDS = 0.35  # that a fleet has RTK on one or two vehicles

BAROMETER_PERIOD, BAROMETER_SIGMA = 0.2, 0.3  # s, m
ZERO_SIGMA, ZERO_DRIFT = 3.0, 0.03  # of a barometer's zero at first, m, and its walk, m/√s


@dataclass(frozen=True)
class Equipment:
    """What differs from one deployment to the next."""

    range_period: float  # in which each pair of radios has one turn, s
    fix_period: float  # s
    gnss_shared: float  # the share of the slow variance that all receivers have in common
    rtk: int  # the first so many vehicles have it

    @classmethod
    def draw(cls, rng: Generator) -> Self:
        periods = float(rng.choice([0.1, 0.2, 0.5])), float(rng.choice([0.1, 0.2, 1.0]))
        rtk = int(rng.integers(1, 3)) if rng.random() < RTK_ODDS else 0
        return cls(*periods, rng.uniform(0.3, 0.85), rtk)


def ticks(period: float, duration: float) -> Floats:
    return np.round(period * np.arange(math.floor(duration / period + 1e-6) + 1), 6)


def _excess(rng: Generator, shape: tuple[int, ...], period: float) -> Floats:
    """How much too long each turn's range is, (turns, links). It holds for a spell."""
    drawn = (rng.random(shape) < BLOCKED_SHARE) * rng.uniform(*BLOCKED_EXCESS, shape)
    begins = rng.random(shape) < -math.expm1(-period / MEAN_SPELL)
    first_turn = np.maximum.accumulate(begins * np.arange(shape[0])[:, None], axis=0)
    return np.take_along_axis(drawn, first_turn, axis=0)


def ranges_in_turns(
    rng: Generator, routes: Routes, stations: Floats, radio_range: float, period: float, end: float
) -> tuple[Ranges, Mask, Floats]:
    """Ranges in order of time, which of them are blocked, and each radio's offset."""
    vehicles = routes.samples.shape[1]
    radios = vehicles + len(stations)
    offsets = rng.normal(0, OFFSET_SIGMA) + rng.normal(0, OFFSET_SIGMA, radios)
    parts = []
    for source in range(vehicles):
        targets = np.arange(source + 1, radios, dtype=np.int32)
        time = np.round(ticks(period, end)[:, None] + rng.uniform(0, period, len(targets)), 4)
        moving = vehicles - source - 1
        ends = np.empty((*time.shape, 3))
        ends[:, :moving], ends[:, moving:] = routes.at(time[:, :moving], targets[:moving]), stations
        distance = np.linalg.norm(ends - routes.at(time, source), axis=-1)
        excess = _excess(rng, time.shape, period)
        length = rng.normal(distance + offsets[source] + offsets[targets] + excess, RANGE_SIGMA)
        heard = (time <= end) & (distance <= radio_range) & (length >= SHORTEST_RANGE)
        heard &= rng.random(time.shape) >= LOST_SHARE
        columns = np.broadcast_arrays(time, np.int32(source), targets, length, excess > 0)
        parts.append([column[heard] for column in columns])
    columns = tuple(np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(columns[0], kind="stable")
    time, sources, targets, length, blocked = (column[order] for column in columns)
    return Ranges(time, sources, targets, length, np.full(len(time), np.nan)), blocked, offsets


def correlated_fixes(
    rng: Generator,
    routes: Routes,
    receivers: int,
    equipment: Equipment,
    sky_is_open: Callable[[Floats], Mask],
    end: float,
) -> Fixes:
    """Fixes of the first so many vehicles. Each states the sigma of its whole error."""
    period, share = equipment.fix_period, equipment.gnss_shared
    time, vehicle = np.meshgrid(ticks(period, end), np.arange(receivers), indexing="ij")
    shape = (*time.shape, 3)
    slow = math.sqrt(1 - share) * gauss_markov(rng, shape, OWN_TIME / period)
    slow += math.sqrt(share) * gauss_markov(rng, (len(time), 1, 3), SHARED_TIME / period)
    rtk = vehicle[..., None] < equipment.rtk
    slow_share, sigma = np.where(rtk, 0, SLOW_SHARE), np.where(rtk, RTK_SIGMA, GNSS_SIGMA) * AXES
    error = sigma * (np.sqrt(slow_share) * slow + np.sqrt(1 - slow_share) * rng.normal(size=shape))
    truth = routes.at(time, vehicle)
    kept = sky_is_open(truth)
    return Fixes(time[kept], vehicle[kept].astype(np.int32), (truth + error)[kept], sigma[kept])


def barometric_heights(rng: Generator, routes: Routes, end: float) -> Heights:
    """Each vehicle's z, from a zero of its own that is off and drifts."""
    vehicles = np.arange(routes.samples.shape[1], dtype=np.int32)
    time, vehicle = np.meshgrid(ticks(BAROMETER_PERIOD, end), vehicles, indexing="ij")
    walk = rng.normal(0, ZERO_DRIFT * math.sqrt(BAROMETER_PERIOD), time.shape)
    zero = rng.normal(0, ZERO_SIGMA, len(vehicles)) + np.cumsum(walk, axis=0)
    z = rng.normal(routes.at(time, vehicle)[..., 2] + zero, BAROMETER_SIGMA)
    return Heights(time.ravel(), vehicle.ravel(), z.ravel(), np.full(z.size, BAROMETER_SIGMA))
