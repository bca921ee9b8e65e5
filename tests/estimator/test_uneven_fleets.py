"""Fleets whose ranges and best vehicles are far surer than their ordinary fixes."""

import numpy as np
import pytest

from tests.estimator.builders import CALIBRATED, World, joined, straight, ticks

TIME = ticks(10)
pytestmark = pytest.mark.parametrize("options", [CALIBRATED, {}], ids=["white", "defaults"])


def scattered(seed):
    rng = np.random.default_rng(seed)
    starts, speeds = rng.random((10, 3)) * (80, 80, 20), rng.normal(0, (3, 3, 0.3), (10, 3))
    return World((), seed, **{f"v{k}": straight(starts[k], speeds[k]) for k in range(10)})


def gain_and_nees(world, fixes, range_sigma, options):
    """The RMSE, as a share of that without cooperation."""
    ranges = world.ranges(TIME, sigma=range_sigma)
    alone = world.locate(ranges, fixes, rounds=0, **options).during(2.5)
    together = world.locate(ranges, fixes, range_sigma=range_sigma, **options).during(2.5)
    return together.rmse / alone.rmse, together.nees


@pytest.mark.parametrize("sure", [1, 2])
def test_the_fleet_does_not_turn_about_its_rtk_vehicles(seed, options, sure):
    world = scattered(seed)
    names = list(world.paths)
    fixes = joined(world.fixes(TIME, names[:sure], 0.01), world.fixes(TIME, names[sure:], 3))
    share, nees = gain_and_nees(world, fixes, 0.1, options)
    assert share < 0.7
    assert nees < 2


def test_precise_ranges_with_poor_fixes(seed, options):
    world = scattered(seed)
    share, nees = gain_and_nees(world, world.fixes(TIME, sigma=5), 0.02, options)
    assert share < 0.7
    assert nees < 2
