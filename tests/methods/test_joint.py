from dataclasses import replace

import numpy as np
import pytest

import mvcp
from bench.accuracy import logs
from bench.central import central
from mvcp._sim import SCENES, run_scene
from tests.estimator.builders import (
    CALIBRATED,
    ROOM,
    World,
    circling,
    joined,
    only,
    straight,
    ticks,
)
from tests.methods.fleets import REAL_LOGS, convoy, fixes_of, score, six


@pytest.mark.parametrize(
    ("name", "changes", "margin"),
    [
        ("all-links", {}, 1.03),
        ("random", {}, 1.03),
        ("random", {"asynchronous": True}, 1.03),
        ("no-stations", {}, 1.05),
        ("no-gnss", {}, 1.05),
        ("round-robin", {"link_share": 0.4}, 1.05),
        ("nlos", {}, 1.15),  # only the yardstick is told which links are blocked
    ],
)
def test_it_equals_the_central_filter(name, changes, margin):
    run = run_scene(replace(SCENES[name], vehicles=25, side=100, **changes), seed=1, duration=6)
    rmse, nees = central(run).score(run)
    got = score(run.log(), method="joint")
    assert 0.8 * rmse < got.rmse < margin * rmse
    assert got.nees == pytest.approx(nees, rel=0.2)


@pytest.mark.parametrize("name", REAL_LOGS)
def test_it_keeps_up_with_the_default_on_measured_logs(shared, name):
    """Only the default slows a coasting vehicle, which counts in gnss-nagoya's long outages."""
    log = mvcp.read_log(shared / "data" / name)
    joint, default = (score(log, 5, method=m, **REAL_LOGS[name]) for m in ("joint", "mvcp"))
    assert joint.rmse < max(1.2 * default.rmse, logs.CASES[name].rmse or 0)
    assert joint.nees < 4


def test_offsets_are_found():
    world = six()
    ranges = world.ranges(ticks(30))
    truth = dict(zip([*world.paths, *ROOM], world.rng.normal(0.3, 0.2, 12), strict=True))
    ranges["range"] += [
        truth[a] + truth[b] for a, b in zip(ranges["from"], ranges["to"], strict=True)
    ]
    got = world.locate(ranges, method="joint", range_bias=0.2)
    offsets = got.summary.offsets
    assert np.abs(offsets["offset"] - [truth[name] for name in offsets["id"]]).max() < 0.15
    assert got.during(10).rmse < 0.25
    assert got.during(10).nees < 2


def test_wandering_fixes_do_not_average_away():
    world = convoy(count=4)
    fixes = world.fixes(ticks(60), sigma=2, correlation=30)
    got = world.locate(world.ranges(ticks(60)), fixes, method="joint").during(5)
    assert got.sigma.min() > 1
    assert got.nees < 2


@pytest.mark.parametrize(("excess", "fate"), [(43.8, "too long"), (-2, "too short")])
def test_a_link_that_jumps_is_excluded(excess, fate):
    world = six()
    ranges = world.ranges(ticks(8))
    ranges["range"][(ranges["from"] == "v0") & (ranges["to"] == "v1") & (ranges["time"] >= 3)] += (
        excess
    )
    got = world.locate(ranges, method="joint")
    assert got.summary.ranges[fate] == 50
    assert got.during(3).rmse < 0.2


def test_a_vehicle_that_is_carried_off_is_found_and_drags_no_one():
    world = six()
    before, after = world.paths["v0"], circling((6, 5, 4), phase=3)
    world.paths["v0"] = lambda t: np.where((t < 4)[:, None], before(t), after(t))
    got = world.locate(world.ranges(ticks(10)), method="joint")
    assert got.during(7, vehicle="v0").rmse < 0.25
    assert got.during(2, vehicle=["v1", "v2", "v3", "v4", "v5"]).rmse < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_a_fleet_that_has_drifted_takes_its_fixes_again(seed):
    world = convoy(seed)
    fixes = joined(world.fixes(ticks(10)), world.fixes(ticks(60, 55)))
    got = world.locate(world.ranges(ticks(60)), fixes, method="joint", **CALIBRATED)
    assert got.during(10, 55).nees < 2
    assert got.during(55).nees < 2
    assert got.during(56).rmse < 0.6


@pytest.mark.parametrize("seed", range(3))
def test_one_receiver_does_not_tell_how_its_fleet_is_turned(seed):
    world = convoy(seed)
    fixes = joined(world.fixes(ticks(10)), world.fixes(ticks(35, 10), ["v0"]))
    got = world.locate(world.ranges(ticks(35)), fixes, method="joint", **CALIBRATED)
    assert got.during(10).nees < 2


def test_more_stations_and_links_than_it_has_states_for():
    places = np.random.default_rng(0).uniform((0, -15, 0), (150, 15, 12), (200, 3))
    paths = {name: straight((0, y, 2), (10, 0, 0)) for name, y in {"u": -3, "v": 4}.items()}
    world = World({f"S{i}": place for i, place in enumerate(places)}, **paths)
    ranges = world.ranges(ticks(15, rate=5))
    got = world.locate(only(ranges, ranges["range"] < 20), method="joint", rate=5).during(2)
    assert got.rmse < 0.25
    assert got.nees < 2


def test_it_refuses_a_large_fleet_and_names_the_alternative():
    with pytest.raises(mvcp.InputError, match=r"at most 200 vehicles at once, not 201.*mvcp"):
        mvcp.locate(mvcp.Log(fixes=fixes_of(201, 0.0)), method="joint")
    with pytest.raises(mvcp.InputError, match="at most 200 vehicles"):
        mvcp.Fleet(method="joint").step(0.0, fixes=fixes_of(201, 0.0))


def test_only_those_present_at_once_count():
    log = mvcp.Log(fixes=fixes_of(400, np.arange(400) // 200 / 10))
    assert mvcp.locate(log, method="joint", **CALIBRATED).status.tolist() == ["ok"] * 400
