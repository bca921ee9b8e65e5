"""Ranges and GNSS fixes along true paths."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables import Fixes, Floats, Indices, Ranges
from .motion import Paths
from .scenes import RATE, Scene

BLOCKED_EXCESS = (0.8, 6.0)  # m


def _chosen(rng: np.random.Generator, count: int, share: float) -> NDArray[np.bool_]:
    return rng.permutation(count) < round(share * count)


def _times(scene: Scene, rng: np.random.Generator, epoch: NDArray[Any]) -> Floats:
    """When measurements are made, given the epochs that they belong to."""
    lead = (epoch > 0) * rng.random(len(epoch)) if scene.asynchronous else 0.0
    return np.asarray((epoch - lead) / RATE, dtype=np.float64)


def _links(radios: Floats, vehicles: int, radio_range: float) -> Indices:
    """Pairs of radios within range, (links, 2), sorted, the first always a vehicle."""
    from scipy.spatial import KDTree

    pairs = KDTree(radios).query_pairs(radio_range, output_type="ndarray")
    pairs = pairs[pairs[:, 0] < vehicles]
    # The tree's own order may differ between SciPy versions, and the noise would follow it.
    key = np.sort(pairs[:, 0] * len(radios) + pairs[:, 1])
    return np.column_stack(np.divmod(key, len(radios))).astype(np.int32)


def measure_ranges(
    scene: Scene, paths: Paths, stations: Floats, epochs: int, rng: np.random.Generator
) -> tuple[Ranges, NDArray[np.bool_]]:
    """Ranges in order of time, and which of them are blocked."""
    # A stream for each effect, so that scenes of one seed differ by their faults alone.
    schedule, timing, noise, faults, blocking = rng.spawn(5)
    vehicles = len(paths.centre)
    radios = paths.with_fixed(stations)
    noisy = np.append(_chosen(faults, vehicles, scene.noisy_share), np.zeros(len(stations), bool))

    columns = []
    for epoch in range(epochs):
        places = radios.at(epoch / RATE)
        links = _links(places, vehicles, scene.radio_range)
        if scene.link_share < 1:
            links = links[schedule.random(len(links)) < scene.link_share]
        source, target = links.T
        time = _times(scene, timing, np.full(len(links), epoch))
        if scene.asynchronous:
            sight = radios.at(time, source) - radios.at(time, target)
        else:
            sight = places[source] - places[target]
        sigma = np.full(len(links), scene.range_sigma)
        if epoch >= scene.noisy_epoch:
            sigma[noisy[source] | noisy[target]] = scene.noisy_sigma
        length = np.sqrt(np.einsum("ij,ij->i", sight, sight)) + noise.normal(0, sigma)
        order = np.argsort(time, kind="stable")
        columns.append([part[order] for part in (time, source, target, length)])
    time, source, target, length = map(np.concatenate, zip(*columns, strict=True))

    blocked = np.zeros(len(time), bool)
    if scene.blocked_share > 0:
        keys, link = np.unique(source.astype(np.int64) << 32 | target, return_inverse=True)
        blocked = _chosen(blocking, len(keys), scene.blocked_share)[link]
        length += blocked * blocking.uniform(*BLOCKED_EXCESS, len(keys))[link]
    return Ranges(time, source, target, length, np.full(len(time), np.nan)), blocked


def measure_fixes(scene: Scene, paths: Paths, epochs: int, rng: np.random.Generator) -> Fixes:
    """Fixes in order of time, each with its true sigma."""
    timing, noise, faults = rng.spawn(3)
    vehicles = len(paths.centre)
    epoch, vehicle = np.divmod(np.arange(epochs * vehicles), vehicles)
    time = _times(scene, timing, epoch)
    position = paths.at(time, vehicle) + noise.normal(0, scene.gnss_sigma, (len(time), 3))
    lost = _chosen(faults, vehicles, scene.outage_share)[vehicle] & (epoch >= scene.outage_epoch)
    order = np.argsort(time, kind="stable")
    rows = order[~lost[order]]
    sigma = np.full((len(rows), 3), scene.gnss_sigma)
    return Fixes(time[rows], vehicle[rows].astype(np.int32), position[rows], sigma)
