"""What `paper`, `consensus`, `joint` and smoothing owe the user alike."""

import numpy as np
import pytest

import mvcp
from tests.estimator.builders import CALIBRATED, CEILING, World, circling, joined, only, ticks
from tests.methods.fleets import convoy, six


def test_any_thread_count_gives_the_same_result(variant):
    vehicles = 8 if variant.get("method") == "consensus" else 30
    log = mvcp.simulate("round-robin", duration=1.5, vehicles=vehicles)
    one, *others = (mvcp.locate(log, threads=n, range_bias=0.1, **variant) for n in (1, 2, 5))
    for other in others:
        np.testing.assert_array_equal(other.position, one.position)
        np.testing.assert_array_equal(other.covariance, one.covariance)
        assert other.summary.ranges == one.summary.ranges


def test_each_measurement_counts_at_its_own_time(variant):
    world = convoy(speed=15)
    ranges = world.ranges(ticks(6) - 0.04)
    fixes = world.fixes(ticks(6) - 0.09, sigma=0.1)
    got = world.locate(ranges, fixes, **CALIBRATED, **variant).during(2)
    assert got.rmse < 0.15  # 0.09 s is 1.35 m


def test_vehicles_join_and_leave(variant):
    world = six()
    ranges = world.ranges(ticks(12))
    here = np.ones(len(ranges["time"]), bool)
    for name, (start, end) in {"v0": (0, 4), "v2": (3, 12), "v4": (6, 9)}.items():
        involved = (ranges["from"] == name) | (ranges["to"] == name)
        here &= ~involved | ((ranges["time"] >= start) & (ranges["time"] < end))
    got = world.locate(only(ranges, here), **variant)
    assert got.during(0, vehicle="v4").time[[0, -1]].tolist() == [6, 8.9]
    assert got.during(1).rmse < 0.3
    assert got.during(1).nees < 2


def test_the_fleet_may_be_empty_for_a_while(variant):
    world = six()
    pairs = [
        [pair for pair in world.pairs() if pair[0] == v and pair[1] < "v"] for v in ("v0", "v1")
    ]
    ranges = joined(world.ranges(ticks(3), pairs[0]), world.ranges(ticks(903, 900), pairs[1]))
    got = world.locate(ranges, **variant)
    assert len(got.time) == 60
    assert got.during(901).rmse < 0.4


def test_bad_values_are_counted_and_every_row_has_a_fate(variant):
    world = six()
    ranges, fixes = world.ranges(ticks(4)), world.fixes(ticks(4))
    ranges["range"][[5, 150, 320, -7, -90]] = -4500, 0, np.nan, np.inf, 1e300
    ranges["sigma"] = np.full(len(ranges["time"]), 0.1)
    ranges["sigma"][[50, -50]] = 1e308
    fixes["sigma_x"][30] = -1
    got = world.locate(ranges, fixes, **variant)
    assert got.summary.ranges["invalid"] == 5
    assert got.summary.ranges["no information"] == 2
    assert got.summary.fixes["invalid"] == 1
    assert sum(got.summary.ranges.values()) == len(ranges["time"])
    assert got.summary.ranges["used"] + got.summary.ranges["downweighted"] > 0.98 * len(
        ranges["time"]
    )
    assert (got.summary.links["rms_residual"] < 0.5).all()
    assert got.during(1).rmse < 0.3


def test_exact_ranges(variant):
    world = six()
    got = world.locate(world.ranges(ticks(3), sigma=0), range_sigma=0, **CALIBRATED, **variant)
    assert got.during(1).rmse < 0.01
    assert (np.linalg.eigvalsh(got.covariance) > 0).all()


def test_far_coordinates_lose_nothing(variant):
    near, far = six(), six(shift=(500_000, 3_948_996, 100))
    errors = [w.locate(w.ranges(ticks(3)), w.fixes(ticks(3)), **variant).error for w in (near, far)]
    np.testing.assert_allclose(*errors, atol=1e-4)


def test_no_rounds_means_no_cooperation(variant):
    world = convoy()
    ranges, fixes = world.ranges(ticks(2)), world.fixes(ticks(2))
    got = world.locate(ranges, fixes, rounds=0, **CALIBRATED, **variant)
    assert got.summary.ranges["no rounds"] == len(ranges["time"])
    alone = world.locate(None, fixes, **CALIBRATED, **variant)
    np.testing.assert_allclose(got.error, alone.error, atol=1e-6)


@pytest.mark.parametrize(
    ("known", "status"),
    [
        ({}, "ambiguous"),
        ({"height": (0, 2)}, "ok"),
        ({"height": (0.5, 0.5)}, "ok"),
        ({"starts": {"vehicle": "u", "x": 7, "y": 4, "z": 0.3, "sigma": 0.3}}, "ok"),
    ],
)
def test_a_mirror_is_flagged_or_settled(variant, known, status):
    world = World(CEILING, u=circling((5, 4, 0.5), 2, 1))
    got = world.locate(world.ranges(ticks(6)), **CALIBRATED, **known, **variant).during(1)
    assert got.statuses == {status}
    assert got.nees < 2
    assert status == "ambiguous" or got.rmse < 0.3


@pytest.mark.parametrize("height", [(0, 2.1), (2, 2), (1.9, np.inf)])
def test_z_stays_within_its_limits(variant, height):
    world = six(stations={})
    world.paths = {name: circling((i * 7 % 20, i * i, 2), 2) for i, name in enumerate(world.paths)}
    got = world.locate(world.ranges(ticks(4)), world.fixes(ticks(4)), height=height, **variant)
    assert height[0] <= got.tracks.position[:, 2].min()
    assert got.tracks.position[:, 2].max() <= height[1]
    assert np.sqrt(np.mean(got.error[:, :2] ** 2)) < 0.75


def test_an_outage_is_coasted_through(variant):
    world = six()
    got = world.locate(joined(world.ranges(ticks(4)), world.ranges(ticks(64, 60))), **variant)
    assert got.during(6, 59).statuses == {"coasting"}
    assert got.during(4, 60).nees < 2
    assert got.during(61).statuses == {"ok"}
    assert got.during(61).rmse < 0.3


def test_what_has_no_position_stays_unknown(variant):
    world = six(stations={})
    got = world.locate(world.ranges(ticks(1)), **variant)
    assert got.statuses == {"unknown"}
    assert got.summary.ranges["no position yet"] == 150


def test_an_empty_log(variant):
    assert len(mvcp.locate(mvcp.Log(), **variant).time) == 0
