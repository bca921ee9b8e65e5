import numpy as np
import pytest

import mvcp
from tests.estimator.builders import ROOM, World, circling, only, ticks
from tests.methods.fleets import convoy, score, six


@pytest.mark.parametrize("seed", range(3))
def test_all_links_meets_the_published_figure(seed):
    got = score(mvcp.simulate("all-links", seed), method="paper")
    assert got.rmse <= 0.098
    assert got.nees < 1


def test_three_rounds_by_default():
    log = mvcp.simulate("sparse", duration=1)
    default, three, four = (mvcp.locate(log, method="paper", rounds=n) for n in (None, 3, 4))
    assert np.array_equal(default.position, three.position)
    assert not np.array_equal(default.position, four.position)


def test_nothing_is_fed_back():
    world = convoy()
    ranges, fixes = world.ranges(ticks(4)), world.fixes(ticks(4))
    always = world.locate(ranges, fixes, method="paper")
    lately = world.locate(only(ranges, ranges["time"] > 3), fixes, method="paper")
    np.testing.assert_array_equal(always.during(3.1).error, lately.during(3.1).error)
    assert always.during(1, 3).rmse < lately.during(1, 3).rmse


def test_fewer_than_four_neighbours_tell_nothing():
    world = convoy(count=4)
    got = world.locate(world.ranges(ticks(1)), world.fixes(ticks(1)), method="paper")
    assert got.summary.ranges["no information"] == 60


def test_a_vehicle_with_no_own_track_is_placed_by_its_neighbours():
    world = six()
    pairs = [(a, b) for a, b in world.pairs() if a != "v0" or b not in ROOM]
    got = world.locate(world.ranges(ticks(5), pairs), method="paper").during(1, vehicle="v0")
    assert got.statuses == {"ok"}
    assert got.rmse < 0.6
    assert np.isnan(got.tracks.velocity[got.tracks.vehicle == "v0"]).all()


def test_cold_start_from_ranges_that_come_one_at_a_time():
    world = World(ROOM, u=circling())
    got = world.locate(world.ranges(ticks(15), in_turn=True), method="paper")
    assert got.status[0] == "unknown"
    assert got.during(8).rmse < 0.7


def test_a_lost_track_is_flagged_and_found_again():
    before, after = circling(), circling((6, 5, 4), phase=3)
    world = World(ROOM, u=lambda t: np.where((t < 5)[:, None], before(t), after(t)))
    got = world.locate(world.ranges(ticks(10)), method="paper")
    assert got.during(5, 5.1).statuses == {"inconsistent"}
    assert got.during(7).rmse < 0.3
