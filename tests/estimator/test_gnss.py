import numpy as np
import pytest

from tests.estimator.builders import CALIBRATED, ROOM, World, circling, joined, straight, ticks


def car(seed):
    return World(seed=seed, u=circling((0, 0, 130), 150, 12))


def convoy(seed, count=8):
    places = np.random.default_rng(seed).uniform((-30, -30, 0), (30, 30, 30), (count, 3))
    return World(seed=seed, **{f"v{i}": straight(p, (10, 2, 0)) for i, p in enumerate(places)})


def test_precise_fixes_do_not_lock_the_filter_out_of_a_manoeuvre(seed):
    world = World(seed=seed, u=lambda t: np.column_stack([10 * abs(t - 5), 0 * t, 0 * t]))
    got = world.locate(fixes=world.fixes(ticks(10), sigma=0.003))
    assert got.during(5.5).rmse < 0.02
    assert got.summary.fixes.get("outlier", 0) <= 3


def test_precise_fixes_through_hard_braking(seed):
    def path(t):
        braking = np.clip(t - 5, 0, 2.5)
        return np.column_stack([25 * np.minimum(t, 7.5) - 5 * braking**2, 0 * t, 0 * t])

    world = World(seed=seed, u=path)
    assert world.locate(fixes=world.fixes(ticks(10), sigma=0.003)).during(1).rmse < 0.05


def test_wandering_error_does_not_average_away():
    scores = []
    for seed in range(6):
        world = car(seed)
        got = world.locate(fixes=world.fixes(ticks(200), sigma=2, correlation=30)).during(5)
        assert got.sigma.min() > 0.6 * 2 * np.sqrt(3)
        scores.append(got.nees)
    assert 0.5 < np.mean(scores) < 2


@pytest.mark.parametrize("row", [0, 1, 50])
def test_one_fix_at_height_zero(seed, row):
    world = car(seed)
    fixes = world.fixes(ticks(10))
    fixes["z"][row] = 0
    got = world.locate(fixes=fixes)
    assert got.summary.fixes["outlier"] == 1
    assert np.abs(got.during(0.3).error).max() < 5


@pytest.mark.parametrize("stated", [0.05, 0.3, np.nan])
@pytest.mark.parametrize("correlation", [0, 30])
def test_sigmas_that_are_too_small_or_absent(seed, stated, correlation):
    world = car(seed)
    fixes = world.fixes(ticks(60), sigma=1.5, stated=stated)
    got = world.locate(fixes=fixes, gnss_correlation=correlation).during(10)
    assert got.rmse < 1.5 * np.sqrt(3)
    assert got.nees < 2.5


def test_sigmas_of_zero_and_of_no_meaning(seed):
    world = car(seed)
    fixes = world.fixes(ticks(5), sigma=0)
    for axis in "xyz":
        fixes[f"sigma_{axis}"] = np.where(np.arange(50) % 2, 1e308, 0)
    fixes["x"][1::2] += 1000
    got = world.locate(fixes=fixes)
    assert got.summary.fixes["no information"] == 25
    assert got.during(1).rmse < 0.05
    assert (np.linalg.eigvalsh(got.covariance) > 0).all()


def test_horizontal_fixes_say_nothing_of_height(seed):
    world = car(seed)
    fixes = world.fixes(ticks(10))
    fixes["z"][:] = np.nan
    got = world.locate(fixes=fixes).during(3)
    assert np.sqrt(np.mean(got.error[:, :2] ** 2)) < 1
    assert got.covariance[:, 2, 2].min() > 130**2
    assert world.locate(fixes=fixes, height=(129, 132)).during(3).rmse < 1.8


def test_height_that_comes_after_horizontal_fixes(seed):
    world = car(seed)
    fixes = world.fixes(ticks(10))
    fixes["z"][:30] = np.nan
    got = world.locate(fixes=fixes)
    assert got.during(3).rmse < 1.5
    assert "outlier" not in got.summary.fixes


def test_ranges_give_height_to_horizontal_fixes(seed):
    world = World(ROOM, seed, u=circling())
    fixes = world.fixes(ticks(10))
    fixes["z"][:] = np.nan
    assert world.locate(world.ranges(ticks(10)), fixes).during(2).rmse < 0.3


def test_a_short_jump_is_ridden_out_and_a_lasting_one_accepted(seed):
    world = car(seed)
    fixes = world.fixes(ticks(40))
    fixes["x"][100:120] += 60
    fixes["x"][250:] += 300
    got = world.locate(fixes=fixes)
    assert got.during(10, 25).rmse < 3
    np.testing.assert_allclose(got.during(32).error.mean(axis=0), (300, 0, 0), atol=1)


@pytest.mark.parametrize("fault", ["jump", "drift", "from the start"])
def test_a_vehicle_with_wrong_fixes_drags_no_neighbour(seed, fault):
    world = convoy(seed)
    ranges, fixes = world.ranges(ticks(30)), world.fixes(ticks(30))
    others = [f"v{i}" for i in range(1, 8)]
    clean = world.locate(ranges, fixes, **CALIBRATED).during(10, vehicle=others).rmse
    time = fixes["time"]
    error = {"jump": 40 * (time > 10), "drift": 2 * np.maximum(time - 10, 0)}.get(fault, 40)
    fixes["y"] += error * (fixes["vehicle"] == "v0")
    got = world.locate(ranges, fixes, **CALIBRATED)
    assert got.during(10, vehicle=others).rmse < 1.6 * clean
    assert got.during(15, vehicle="v0").rmse < 1
    assert got.row_of("vehicles", id="v0")["fixes_rejected"] > 150


def test_an_outage_grows_honestly_and_ends_cleanly(seed):
    world = car(seed)
    got = world.locate(fixes=world.fixes(np.append(ticks(20), ticks(100, 80))))
    dark = got.during(22, 80)
    assert dark.statuses == {"coasting"}
    assert (np.diff(dark.sigma) > 0).all()
    assert got.during(20, 24).nees < 3
    assert got.during(80).statuses == {"ok"}
    assert got.during(80).rmse < 1.7
    assert "outlier" not in got.summary.fixes


def test_a_whole_fleet_loses_gnss_and_finds_it_again(seed):
    world = convoy(seed)
    fixes = joined(world.fixes(ticks(10)), world.fixes(ticks(70, 55)))
    got = world.locate(world.ranges(ticks(70)), fixes, **CALIBRATED)
    assert got.during(10, 55).nees < 2
    assert got.during(54, 55).sigma.min() > 10
    assert got.during(55).nees < 2.5
    assert got.during(58).rmse < 0.7


def test_a_gap_of_a_month_costs_nothing_between_vehicles(seed):
    world = World(seed=seed, u=straight((0, 0, 0)), v=straight((5, 5, 5)))
    month = 30 * 86400
    got = world.locate(
        fixes=joined(world.fixes(ticks(3), ["u"]), world.fixes(month + ticks(3), ["v"])), rate=100
    )
    assert len(got.time) == 2 * 291
    assert got.during(month + 2).rmse < 2


def test_a_gap_of_a_day_in_one_track(seed):
    world = World(ROOM, seed, u=circling())
    got = world.locate(world.ranges(np.append(ticks(5), 86400 + ticks(5))), rate=1)
    assert got.during(86402).rmse < 0.3
    assert (np.linalg.eigvalsh(got.covariance) > 0).all()
