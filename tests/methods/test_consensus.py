from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvcp
from bench.central import central
from mvcp._sim import SCENES, run_scene
from tests.estimator.builders import CALIBRATED, World, only, straight, ticks
from tests.kernels.draws import generators
from tests.methods.fleets import convoy, fixes_of, score
from tests.oracle import consensus_filter as oracle

STATIONS = {"A": (-5, 0, 0), "B": (45, -3, 30)}
OPTIONS = {"accel": (2.0, 1.0), **CALIBRATED}
EPOCHS = 4


def scattered(rng, count):
    """A fleet whose links come and go, so that its graph is often not connected."""
    paths = {f"v{i}": straight(rng.uniform(5, 35, 3), rng.normal(0, 3, 3)) for i in range(count)}
    world = World(STATIONS, rng, **paths)
    ranges = world.ranges(ticks(EPOCHS / 10), sigma=0.1)
    heard = rng.random(len(ranges["time"])) < 0.6
    return world, only(ranges, heard), world.fixes(ticks(EPOCHS / 10), sigma=0.5)


def rows_at(table, epoch, *columns):
    rows = np.isclose(table["time"], epoch / 10)
    return zip(*(table[name][rows].tolist() for name in columns), strict=True)


@settings(max_examples=20)
@given(generators, st.integers(1, 6), st.integers(0, 5))
def test_epochs_equal_the_equations(rng, count, rounds):
    world, ranges, fixes = scattered(rng, count)
    first, got = (
        world.locate(ranges, fixes, method=method, rounds=rounds, **OPTIONS).tracks
        for method in ("paper", "consensus")
    )
    radios = {name: i for i, name in enumerate(world.paths)} | STATIONS
    pairs = [oracle.prior(first.position[:count], first.covariance[:count])] * count
    for epoch in range(EPOCHS):
        if epoch:
            pairs = [oracle.predict(*pair, 0.1, OPTIONS["accel"]) for pair in pairs]
        fixed = [(radios[v], p, 0.5) for v, *p in rows_at(fixes, epoch, "vehicle", *"xyz")]
        heard = rows_at(ranges, epoch, "from", "to", "range")
        pairs = oracle.correct(
            pairs, fixed, [(radios[a], radios[b], d, 0.1) for a, b, d in heard], rounds
        )
        for i, pair in enumerate(pairs):
            position, covariance = oracle.own_position(i, *pair)
            row = epoch * count + i
            np.testing.assert_allclose(got.position[row], position, rtol=0, atol=1e-5)
            np.testing.assert_allclose(got.covariance[row], covariance, rtol=1e-4, atol=1e-7)


@settings(max_examples=20)
@given(generators, st.integers(2, 6), st.integers(1, 8))
def test_no_measurement_counts_twice(rng, count, rounds):
    """Ranges that tell next to nothing carry the pairs, and must make no vehicle surer."""
    world, ranges, fixes = scattered(rng, count)
    linked, alone = (
        world.locate(ranges, fixes, method="consensus", rounds=n, range_sigma=1e3, **OPTIONS)
        for n in (rounds, 0)
    )
    assert (linked.sigma > 0.99 * alone.sigma).all()


def test_with_every_link_it_equals_the_central_filter():
    run = run_scene(replace(SCENES["all-links"], vehicles=6), seed=1, duration=5)
    rmse, nees = central(run).score(run)
    got = score(run.log(), method="consensus")
    assert got.rmse == pytest.approx(rmse, rel=0.05)
    assert got.nees == pytest.approx(nees, rel=0.1)


def test_one_receiver_places_a_vehicle_that_has_lost_its_own():
    world = convoy(count=5)
    fixes = world.fixes(ticks(8), sigma=0.3)
    fixes = only(fixes, (fixes["vehicle"] != "v0") | (fixes["time"] < 1))
    got = world.locate(world.ranges(ticks(8)), fixes, method="consensus").during(4, vehicle="v0")
    assert got.statuses == {"ok"}
    assert got.rmse < 0.6


def test_a_fleet_gives_what_locate_gives():
    world = convoy(count=4)
    ranges, fixes = world.ranges(ticks(1)), world.fixes(ticks(1))
    fleet = mvcp.Fleet(method="consensus")
    for time in ticks(1):
        now = {"ranges": ranges, "fixes": fixes}
        live = fleet.step(time, **{k: only(t, t["time"] == time) for k, t in now.items()})
    whole = world.locate(ranges, fixes, method="consensus").tracks
    np.testing.assert_allclose(live.position, whole.position[-4:], atol=1e-9)


def test_it_refuses_a_large_fleet_and_names_the_alternative():
    with pytest.raises(mvcp.InputError, match=r"consensus takes at most 32 .* not 33.*mvcp"):
        mvcp.locate(mvcp.Log(fixes=fixes_of(33, 0.0)), method="consensus")
    with pytest.raises(mvcp.InputError, match="at most 32 vehicles"):
        mvcp.Fleet(method="consensus").step(0.0, fixes=fixes_of(33, 0.0))


def test_it_cannot_smooth():
    with pytest.raises(mvcp.InputError, match="consensus cannot smooth"):
        mvcp.locate(mvcp.Log(), method="consensus", smooth=True)
