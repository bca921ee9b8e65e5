"""Fleets and scores that the methods' tests share."""

import numpy as np

import mvcp
from tests.estimator.builders import ROOM, World, circling, straight

REAL_LOGS = {
    "miluv-3-fast": {"height": (0, 1.8)},
    "tiers-mesh-moving": {"height": (0.1, 0.1)},
    "hanyang-los-a1": {},
    "gnss-nagoya": {},
}


def six(seed=0, stations=ROOM, shift=(0, 0, 0)):
    """Enough vehicles for each to have four neighbours and more."""
    centres = np.add(
        [(10, 8, 2), (3, 3, 1), (17, 3, 6), (17, 13, 1), (3, 13, 7), (10, 8, 9)], shift
    )
    paths = {f"v{i}": circling(centre, 2, 1, i) for i, centre in enumerate(centres)}
    return World({name: np.add(place, shift) for name, place in stations.items()}, seed, **paths)


def convoy(seed=0, count=8, speed=10):
    places = np.random.default_rng(seed).uniform((-30, -30, 0), (30, 30, 30), (count, 3))
    return World(seed=seed, **{f"v{i}": straight(p, (speed, 2, 0)) for i, p in enumerate(places)})


def score(log, after=2.5, **options):
    return mvcp.evaluate(mvcp.locate(log, **options), log.truth, after=after)


def fixes_of(count, time):
    return {"time": time, "vehicle": [f"v{i}" for i in range(count)], "x": 0.0, "y": 0.0, "z": 0.0}
