from dataclasses import replace

import numpy as np
import pytest

import mvcp
from mvcp import _replay
from mvcp._sim import SCENES, run_scene
from tests.estimator.builders import CALIBRATED, CEILING, ROOM, World, circling, only, ticks
from tests.methods.fleets import REAL_LOGS, score, six
from tests.oracle.information import constant_velocity


def car(seed=0):
    return World(seed=seed, u=circling((0, 0, 130), 150, 8))


def test_it_equals_least_squares_over_the_whole_track(smoothable):
    world, count, accel = car(), 30, (2.0, 1.0)
    fixes = world.fixes(ticks(count / 10), sigma=0.3, stated=1.0)
    got = world.locate(fixes=fixes, method=smoothable, smooth=True, accel=accel, **CALIBRATED)

    motion, noise = map(np.array, constant_velocity(0.1, accel))
    steps = np.kron(np.eye(count)[1:], np.eye(6)) - np.kron(np.eye(count)[:-1], motion)
    seen = np.kron(np.eye(count), np.eye(6)[:3])
    information = steps.T @ np.kron(np.eye(count - 1), np.linalg.inv(noise)) @ steps + seen.T @ seen
    information[[3, 4, 5], [3, 4, 5]] += 1 / np.square([15, 15, 5])
    covariance = np.linalg.inv(information)
    mean = covariance @ seen.T @ np.column_stack([fixes[axis] for axis in "xyz"]).ravel()
    blocks = np.einsum("iaib->iab", covariance.reshape(count, 6, count, 6))
    np.testing.assert_allclose(got.tracks.position, mean.reshape(-1, 6)[:, :3], atol=2e-3)
    np.testing.assert_allclose(got.tracks.velocity, mean.reshape(-1, 6)[:, 3:], atol=5e-3)
    np.testing.assert_allclose(got.covariance, blocks[:, :3, :3], atol=1e-3)


@pytest.mark.parametrize("name", SCENES)
def test_the_default_gains_and_stays_honest_on_every_scene(name):
    log = mvcp.simulate(name, seed=5)
    smoothed = score(log, smooth=True)
    assert smoothed.rmse < score(log).rmse
    assert 0.3 < smoothed.nees < 2


@pytest.mark.parametrize("name", ["random", "half-gnss", "nlos"])
def test_joint_gains_and_stays_honest(name):
    log = run_scene(replace(SCENES[name], vehicles=20, side=90), seed=5).log()
    smoothed = score(log, method="joint", smooth=True)
    assert smoothed.rmse < 0.75 * score(log, method="joint").rmse
    assert 0.3 < smoothed.nees < 2


@pytest.mark.parametrize("name", REAL_LOGS)
def test_it_gains_on_measured_logs(shared, smoothable, name):
    log, options = mvcp.read_log(shared / "data" / name), {"method": smoothable, **REAL_LOGS[name]}
    smoothed = score(log, 0, smooth=True, **options)
    # Each pair's own bias is most of tiers-mesh-moving's error, and later data cannot tell it.
    margin = 1.1 if name == "tiers-mesh-moving" else 1
    assert smoothed.rmse < margin * score(log, 0, **options).rmse
    assert smoothed.nees < 4


def test_the_rows_and_the_last_estimate_are_the_causal_ones(smoothable):
    world = six()
    ranges = world.ranges(ticks(3))
    causal, smoothed = (world.locate(ranges, method=smoothable, smooth=s) for s in (False, True))
    np.testing.assert_array_equal(smoothed.time, causal.time)
    np.testing.assert_array_equal(smoothed.vehicle, causal.vehicle)
    np.testing.assert_allclose(smoothed.during(2.9).error, causal.during(2.9).error, atol=1e-12)
    assert smoothed.summary.ranges == causal.summary.ranges


@pytest.mark.parametrize("outage", [4, 25])  # the longer one makes the track begin anew
def test_an_outage_is_bridged(smoothable, outage):
    world = car()
    fixes = world.fixes(np.append(ticks(15), ticks(30 + outage, 15 + outage)), sigma=0.3)
    causal, smoothed = (
        world.locate(fixes=fixes, method=smoothable, smooth=s, **CALIBRATED).during(17, 15 + outage)
        for s in (False, True)
    )
    assert smoothed.statuses == {"coasting"}
    assert smoothed.rmse < 0.25 * causal.rmse
    assert smoothed.sigma.max() < 0.25 * causal.sigma.max()
    assert smoothed.sigma[-1] < 0.5 * smoothed.sigma.max()
    assert smoothed.nees < 2


def test_rows_before_the_first_position_are_filled(smoothable):
    world = World(ROOM, u=circling())
    ranges = world.ranges(ticks(10))
    ranges = only(ranges, (ranges["time"] >= 3) | (ranges["to"] == "A"))
    assert world.locate(ranges, method=smoothable).during(0, 3).statuses == {"unknown"}
    early = world.locate(ranges, method=smoothable, smooth=True).during(0, 3)
    assert early.statuses == {"coasting"}
    assert (np.diff(early.sigma) < 0).all()
    assert early.nees < 2


def test_a_jump_is_not_smeared_over_the_rows_before_it(smoothable):
    before, after = circling(), circling((500, 0, 0))
    world = World(u=lambda t: np.where((t < 10)[:, None], before(t), after(t)))
    got = world.locate(fixes=world.fixes(ticks(25)), method=smoothable, smooth=True, **CALIBRATED)
    assert got.during(0, 10).rmse < 0.8
    assert got.during(17).rmse < 0.8


def test_later_data_settles_a_mirror_for_the_rows_before(smoothable):
    world = World(CEILING | {"E": (4, 1, -1)}, u=circling((5, 4, 0.5), 2, 1))
    ranges = world.ranges(ticks(14))
    ranges = only(ranges, (ranges["to"] != "E") | (ranges["time"] >= 8))
    got = world.locate(ranges, method=smoothable, smooth=True, **CALIBRATED).during(2, 8)
    assert got.statuses == {"ok"}
    assert got.rmse < 0.2


def test_a_lower_rate_gives_the_same_rows(smoothable):
    world = six()
    ranges = world.ranges(ticks(6.1))
    every, some = (world.locate(ranges, method=smoothable, smooth=True, rate=r) for r in (10, 0.5))
    np.testing.assert_allclose(some.error, every.error[np.isin(every.time, some.time)], atol=1e-9)


@pytest.mark.parametrize("rate", [3, 70])
def test_other_rates(smoothable, rate):
    world = six()
    got = world.locate(world.ranges(ticks(5)), method=smoothable, smooth=True, rate=rate)
    assert got.rmse < 0.15


def test_progress_covers_both_passes(smoothable, monkeypatch):
    log, calls = mvcp.simulate("sparse", duration=3), []
    whole = mvcp.locate(log, method=smoothable, smooth=True)
    monkeypatch.setattr(_replay, "WORK_BETWEEN_CALLS", 500)
    parts = mvcp.locate(log, method=smoothable, smooth=True, progress=lambda *a: calls.append(a))
    np.testing.assert_array_equal(parts.position, whole.position)
    assert calls == sorted(calls)
    assert calls[-1] == (600, 600)
    assert any(300 < done < 600 for done, _ in calls)


def test_paper_cannot_smooth():
    with pytest.raises(mvcp.InputError, match="paper cannot smooth"):
        mvcp.locate(mvcp.Log(), method="paper", smooth=True)


def test_a_history_that_must_pass_the_limit_is_refused_at_once():
    ids, times = np.arange(10_000).repeat(2), np.tile([0, 200], 10_000)
    log = mvcp.Log(fixes={"time": times, "vehicle": ids, "x": 1, "y": 2, "z": 3})
    with pytest.raises(mvcp.InputError, match="limit of 4 GB"):
        mvcp.locate(log, smooth=True)


def test_a_history_that_outgrows_the_limit_is_refused(smoothable, monkeypatch):
    world = World(ROOM, u=circling())
    monkeypatch.setattr(_replay, "MAX_HISTORY", 120_000)  # enough, but for the stations' states
    fixes = world.fixes(ticks(10))
    assert world.locate(fixes=fixes, method=smoothable, smooth=True, **CALIBRATED).nees < 2
    with pytest.raises(mvcp.InputError, match="Split the log"):
        world.locate(world.ranges(ticks(10)), method=smoothable, smooth=True)
