import numpy as np
import pytest

from tests.estimator.builders import CALIBRATED, ROOM, World, circling, straight, ticks


def trio(seed, stations=ROOM):
    return World(
        stations,
        seed,
        u=circling(),
        v=circling((8, 7, 4), 5, phase=2),
        w=circling((12, 9, 1), 3, phase=4),
    )


def test_impossible_values_are_dropped_and_counted(seed):
    world = World(ROOM, seed, u=circling())
    ranges = world.ranges(ticks(10))
    ranges["range"][[5, 150, 320, 410]] = -4500, 0, np.nan, np.inf
    got = world.locate(ranges)
    assert got.summary.ranges["invalid"] == 4
    assert sum(got.summary.ranges.values()) == len(ranges["range"])
    assert got.during(2).rmse < 0.25


@pytest.mark.parametrize("other", ["B", "v"])
@pytest.mark.parametrize("excess", [43.8, 2.0, -2.0])
def test_a_link_that_jumps_and_stays_is_excluded_and_named(seed, other, excess):
    world = trio(seed)
    ranges = world.ranges(ticks(20))
    spoilt = (ranges["from"] == "u") & (ranges["to"] == other) & (ranges["time"] >= 5)
    ranges["range"][spoilt] += excess
    got = world.locate(ranges)
    assert got.during(5).rmse < 0.25
    assert got.during(5).statuses == {"ok"}
    assert got.row_of("links", from_="u", to=other)["rejected"] >= 145
    assert np.sort(got.summary.links["rejected"])[-2] < 5


def test_a_link_that_is_blocked_from_the_start(seed):
    world = World(ROOM, seed, u=circling())
    ranges = world.ranges(ticks(15))
    ranges["range"][ranges["to"] == "E"] += 3
    got = world.locate(ranges)
    assert got.during(3).rmse < 0.35
    assert got.row_of("stations", id="E")["mean_residual"] == pytest.approx(3, abs=0.3)


def test_a_common_offset_is_estimated_and_reported(seed):
    world = trio(seed)
    ranges = world.ranges(ticks(30))
    ranges["range"] += 0.75
    got = world.locate(ranges)
    assert got.during(10).rmse < 0.25
    assert got.during(10).nees < 2
    np.testing.assert_allclose(got.summary.offsets["offset"], 0.375, atol=0.12)
    assert len(got.summary.offsets["id"]) == 9


def test_each_radio_gets_its_own_offset(seed):
    world = trio(seed)
    ranges = world.ranges(ticks(60))
    truth = dict(zip("uvwABCDEF", world.rng.normal(0, 0.2, 9), strict=True))
    ranges["range"] += [
        truth[a] + truth[b] for a, b in zip(ranges["from"], ranges["to"], strict=True)
    ]
    got = world.locate(ranges, range_bias=0.2)
    offsets = got.summary.offsets
    miss = offsets["offset"] - [truth[name] for name in offsets["id"]]
    assert np.sqrt(np.mean(miss**2)) < 0.13
    assert (np.abs(miss) < 4 * offsets["sigma"]).all()
    assert got.during(10).nees < 2
    assert got.during(10).rmse < world.locate(ranges, range_bias=0).during(10).rmse


def test_swapped_stations_show_in_their_residuals(seed):
    world = trio(seed, ROOM | {"G": (-2, 8, 7), "H": (22, 8, 2)})
    ranges = world.ranges(ticks(20))
    a, b = ranges["to"] == "A", ranges["to"] == "B"
    ranges["to"][a], ranges["to"][b] = "B", "A"
    got = world.locate(ranges)
    stations = got.summary.stations
    assert set(stations["id"][stations["rms_residual"] > 1.5]) == {"A", "B"}
    assert got.during(5).rmse < 0.5


def test_a_sigma_of_zero_has_a_floor(seed):
    world = trio(seed)
    got = world.locate(world.ranges(ticks(5), sigma=0), range_sigma=0, **CALIBRATED).during(2)
    assert got.rmse < 0.02
    assert (np.linalg.eigvalsh(got.covariance) > 0).all()


def test_a_huge_sigma_is_no_information(seed):
    world = World(ROOM, seed, u=circling())
    ranges = world.ranges(ticks(5))
    vague = ranges["to"] == "F"
    ranges["sigma"] = np.where(vague, 1e308, 0.1)
    got = world.locate(ranges)
    assert got.summary.ranges["no information"] == 50
    without = world.locate({key: column[~vague] for key, column in ranges.items()})
    np.testing.assert_array_equal(got.error, without.error)


@pytest.mark.parametrize("sigma", [0.3, 1.0])
def test_noise_beyond_the_stated_sigma_widens_the_covariance(seed, sigma):
    world = trio(seed)
    got = world.locate(world.ranges(ticks(30), sigma=sigma)).during(8)
    assert got.rmse < 1.5 * sigma
    assert got.nees < 2.5


def test_ranges_that_no_point_satisfies_never_give_a_confident_position(seed):
    world = World(ROOM, seed, u=straight((10, 8, 2)))
    ranges = world.ranges(ticks(10))
    ranges["range"] *= 0.2
    got = world.locate(ranges)
    assert not ((got.status == "ok") & (got.sigma < 1)).any()


def test_the_gate_reopens_after_a_vehicle_is_carried_off(seed):
    before, after = circling(), circling((6, 5, 4), phase=3)
    world = World(ROOM, seed, u=lambda t: np.where((t < 5)[:, None], before(t), after(t)))
    got = world.locate(world.ranges(ticks(12)))
    assert got.during(7).rmse < 0.3
    assert got.during(7).statuses == {"ok"}


def test_a_sharp_turn_does_not_lose_the_track(seed):
    world = World(ROOM, seed, u=lambda t: straight((17, 8, 2), (-7, 0, 0))(abs(t % 4 - 2)))
    got = world.locate(world.ranges(ticks(12)))
    assert got.during(1).rmse < 1.2
    assert got.during(11, 12).rmse < 0.4


def test_a_wrong_start_is_overruled_and_drags_no_neighbour(seed):
    world = trio(seed)
    starts = {"vehicle": "u", "x": 2, "y": 14, "z": 7, "sigma": 0.1}
    got = world.locate(world.ranges(ticks(10)), starts=starts)
    assert got.during(1, vehicle=["v", "w"]).rmse < 0.25
    assert got.during(3, vehicle="u").rmse < 0.25


def test_swapped_stations_among_few_make_the_status_inconsistent(seed):
    world = World({name: ROOM[name] for name in "ABCDE"}, seed, u=circling())
    ranges = world.ranges(ticks(40))
    a, b = ranges["to"] == "A", ranges["to"] == "C"
    ranges["to"][a], ranges["to"][b] = "C", "A"
    got = world.locate(ranges).during(5)
    # Not throughout: at times a wrong track fits all ranges but one, and that one reads long.
    flagged = got.status == "inconsistent"
    assert flagged.mean() > 0.4
    assert np.median(got.sigma[flagged]) > 1
