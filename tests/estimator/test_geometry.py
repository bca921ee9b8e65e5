import numpy as np
import pytest

from tests.estimator.builders import (
    CALIBRATED,
    CEILING,
    ROOM,
    World,
    circling,
    joined,
    only,
    straight,
    ticks,
)


def under_ceiling(seed):
    return World(CEILING, seed, u=circling((5, 4, 0.5), 2, 1))


def test_coplanar_stations_leave_a_mirror_that_is_flagged(seed):
    world = under_ceiling(seed)
    got = world.locate(world.ranges(ticks(30))).during(2)
    assert got.statuses == {"ambiguous"}
    for true_z_error in (got.error[:, 2], got.error[:, 2] - 5):  # the truth, and its image
        assert (np.abs(true_z_error) < 3.5 * np.sqrt(got.covariance[:, 2, 2])).all()
    assert np.abs(got.error[:, :2]).max() < 0.5


@pytest.mark.parametrize(
    "settled_by",
    [
        {"height": (0, 2)},
        {"height": (-np.inf, 3)},
        {"height": (0.5, 0.5)},
        {"starts": {"vehicle": "u", "x": 7, "y": 4, "z": 0, "sigma": 0.5}},
    ],
)
def test_what_the_user_knows_settles_a_mirror(seed, settled_by):
    world = under_ceiling(seed)
    got = world.locate(world.ranges(ticks(20)), **settled_by).during(2)
    assert got.statuses == {"ok"}
    assert got.rmse < 0.8  # offsets and height are hard to tell apart here
    assert got.nees < 3


@pytest.mark.parametrize("z", [0.5, 5.5])
@pytest.mark.parametrize("later", ["station", "fixes"])
def test_later_data_settles_a_mirror_on_either_side(seed, z, later):
    world = World(CEILING | {"E": (4, 1, -1)}, seed, u=circling((5, 4, z), 2, 1))
    ranges = world.ranges(ticks(20))
    heard = (ranges["to"] != "E") | ((ranges["time"] >= 8) & (later == "station"))
    fixes = world.fixes(ticks(20, 8), sigma=0.5) if later == "fixes" else None
    got = world.locate(only(ranges, heard), fixes)
    assert got.during(2, 8).statuses == {"ambiguous"}
    assert got.during(11).statuses == {"ok"}
    assert got.during(11).rmse < 0.7


def test_touching_the_stations_plane_makes_a_track_ambiguous(seed):
    def path(t):
        return np.column_stack([5 + 0 * t, 4 + 0 * t, 3 - 1.5 * (1 + np.cos(t / 5))])

    world = World(CEILING, seed, u=path)
    starts = {"vehicle": "u", "x": 5, "y": 4, "z": 0, "sigma": 0.3}
    got = world.locate(world.ranges(ticks(32)), starts=starts)
    assert got.during(0, 5).statuses == {"ok"}
    assert got.during(29).statuses == {"ambiguous"}
    assert got.during(0).nees < 2


def test_two_stations_give_no_position(seed):
    world = World({"A": (0, 0, 0), "B": (10, 0, 0)}, seed, u=circling())
    got = world.locate(world.ranges(ticks(5)))
    assert got.statuses == {"unknown"}
    assert np.isnan(got.error).all()
    assert got.summary.ranges["no position yet"] == 100


@pytest.mark.parametrize("count", [1, 2])
def test_too_few_stations_do_not_feign_a_position(count):
    scores = []
    for seed in range(8):
        world = World(ROOM, seed, u=circling(phase=seed))
        ranges = world.ranges(ticks(40))
        got = world.locate(only(ranges, (ranges["time"] < 5) | (ranges["to"] < "ABC"[count])))
        late = got.during(5)
        scores.append(np.mean(np.linalg.norm(late.error, axis=1) > 3 * late.sigma))
    assert np.mean(scores) < 0.05


@pytest.mark.parametrize(("scale", "speed", "rate"), [(1, 1.5, 10), (1, 0.5, 3), (10, 15, 20)])
def test_cold_start_from_ranges_that_come_one_at_a_time(seed, scale, speed, rate):
    stations = {name: np.multiply(place, scale) for name, place in ROOM.items()}
    world = World(stations, seed, u=circling(np.multiply((10, 8, 2), scale), 4 * scale, speed))
    got = world.locate(world.ranges(ticks(30, rate=rate), in_turn=True), accel=(speed / 2, 0.2))
    assert got.status[0] == "unknown"
    assert got.during(10).statuses == {"ok"}
    assert got.during(10).rmse < 1.2
    assert got.during(10).nees < 2


def test_cold_start_of_a_vehicle_that_hears_only_vehicles(seed):
    centres = [(3, 3, 1), (17, 3, 6), (17, 13, 1), (3, 13, 7), (10, 8, 9)]
    helpers = {f"v{i}": circling(centre, 2, 1, i) for i, centre in enumerate(centres)}
    world = World(ROOM, seed, u=circling(), **helpers)
    pairs = [(a, b) for a, b in world.pairs() if a != "u" or b not in ROOM]
    got = world.locate(world.ranges(ticks(15), pairs)).during(2, vehicle="u")
    assert got.statuses == {"ok"}
    assert got.rmse < 0.35
    assert got.nees < 2


def test_vehicles_with_nothing_but_each_other_stay_unknown(seed):
    world = World(seed=seed, **{f"v{i}": circling(radius=i + 2, phase=i) for i in range(5)})
    assert world.locate(world.ranges(ticks(3))).statuses == {"unknown"}


def test_ranges_return_after_a_long_outage(seed):
    world = World(ROOM, seed, u=circling(), v=circling((8, 7, 4), 5, phase=2))
    got = world.locate(joined(world.ranges(ticks(10)), world.ranges(ticks(80, 70))))
    assert got.during(12, 70).statuses == {"coasting"}
    assert got.during(10, 70).nees < 2
    assert got.during(70).nees < 2
    assert got.during(71).rmse < 0.3


@pytest.mark.parametrize("height", [(0, 2.1), (2, 2), (1.9, np.inf)])
def test_z_stays_within_its_limits(seed, height):
    world = World(seed=seed, u=circling())
    z = world.locate(fixes=world.fixes(ticks(20)), height=height).tracks.position[:, 2]
    assert height[0] <= z.min()
    assert z.max() <= height[1]
    assert abs(z[50:].mean() - 2) < 1.5


def test_two_radios_in_one_place(seed):
    world = World(ROOM, seed, u=circling(), v=circling())
    got = world.locate(world.ranges(ticks(10)), **CALIBRATED).during(2)
    assert got.rmse < 0.25
    assert got.nees < 2


def test_more_stations_than_the_filter_has_states_for(seed):
    places = np.random.default_rng(seed).uniform((0, -15, 0), (300, 15, 12), (100, 3))
    world = World(
        {f"S{i}": p for i, p in enumerate(places)}, seed, u=straight((0, 0, 2), (5, 0, 0))
    )
    ranges = world.ranges(ticks(60))
    got = world.locate(only(ranges, ranges["range"] < 30)).during(2)
    assert got.rmse < 0.25
    assert got.nees < 2


def test_wandering_fixes_do_not_vouch_for_a_side_of_coplanar_stations():
    """The mirror is 4 m off, which is within the fixes' slow error."""
    nees = []
    for seed in range(12):
        world, time = World(CEILING, seed, a=circling((5, 4, 1), 3)), ticks(30)
        fixes = world.fixes(time, sigma=3, correlation=30)
        nees.append(world.locate(world.ranges(time), fixes).during(3).nees)
    assert np.mean(nees) < 2.5
