"""The deployments have the motion and the faults that docs/simulate.md states."""

from pathlib import Path

import numpy as np
import pytest

import mvcp
from bench.accuracy.deployments import score
from bench.informed import informed
from mvcp._cli import main
from mvcp._sim import FAMILIES, SCENES, deploy, equipment
from mvcp._sim.routes import STEP, Routes

TABLES = "stations", "ranges", "fixes", "heights", "truth"


def distances(deployment):
    tables, ranges = deployment.tables, deployment.tables.ranges
    still = np.broadcast_to(
        tables.station_positions, (len(deployment.routes.samples), len(tables.stations), 3)
    )
    radios = Routes(np.concatenate([deployment.routes.samples, still], axis=1))
    sight = radios.at(ranges.time, ranges.source) - radios.at(ranges.time, ranges.target)
    return np.linalg.norm(sight, axis=1)


def excess_and_noise(deployment):
    ranges, offsets = deployment.tables.ranges, deployment.offsets
    return ranges.range - distances(deployment) - offsets[ranges.source] - offsets[ranges.target]


def speeds(deployment):
    return np.linalg.norm(np.diff(deployment.routes.samples, axis=0), axis=2) / STEP


@pytest.mark.parametrize("family", FAMILIES)
def test_the_command_writes_what_the_function_returns(family, tmp_path):
    assert main(["simulate", family, "-o", str(tmp_path), "--seed", "3", "--duration", "2"]) == 0
    saved, made = mvcp.read_log(tmp_path), mvcp.simulate(family, 3, 2)
    assert saved.options == made.options
    assert saved.options.keys() <= {"height"}
    for table in TABLES:
        for name, column in getattr(saved, table).items():
            np.testing.assert_array_equal(column, getattr(made, table)[name])
    assert mvcp.simulate(family, 4, 2).truth["x"][0] != made.truth["x"][0]


@pytest.mark.parametrize("family", FAMILIES)
def test_motion_is_possible_and_within_the_limits(family):
    for seed in range(3):
        deployment = deploy(family, seed, 40)
        samples = deployment.routes.samples
        accel = np.linalg.norm(np.diff(samples, 2, axis=0), axis=2) / STEP**2
        assert accel.max() < (20 if family == "sprints" else 8)
        assert speeds(deployment).max() < 35
        low, high = deployment.options["height"] or (0, np.inf)
        assert low - 1e-9 <= samples[..., 2].min() <= samples[..., 2].max() <= high + 1e-9
        assert distances(deployment).max() <= FAMILIES[family].radio_range


@pytest.mark.parametrize("family", FAMILIES)
def test_one_vehicle_for_one_epoch(family):
    log = mvcp.simulate(family, duration=0.1, vehicles=1)
    assert log.truth["time"].tolist() == [0, 0.1]


def test_vehicles_stop_and_go():
    robots, carts = speeds(deploy("warehouse")), speeds(deploy("long-rests"))
    assert 0.02 < np.mean(robots < 1e-6) < 0.4
    assert np.median(robots) == pytest.approx(1.4, abs=0.3)
    assert 0.8 < np.mean(carts < 1e-6) < 0.99


def test_ranges_take_turns_and_have_noise_offsets_and_blocked_spells():
    deployment = deploy("sprints", 0, 120, 8)
    ranges, blocked, error = (
        deployment.tables.ranges,
        deployment.blocked,
        excess_and_noise(deployment),
    )
    period, pairs = deployment.equipment.range_period, 8 * 7 // 2 + 8 * 6
    assert len(ranges.time) == pytest.approx(0.9 * pairs * 120 / period, rel=0.01)
    assert len(np.unique(np.round(ranges.time % period, 4))) > 0.9 * pairs
    assert (error[~blocked].mean(), error[~blocked].std()) == pytest.approx((0, 0.08), abs=0.003)
    assert deployment.offsets.std() == pytest.approx(0.08, rel=0.5)
    assert blocked.mean() == pytest.approx(0.08, abs=0.02)
    assert error[blocked].mean() == pytest.approx(1.7, abs=0.25)
    by_link = blocked[np.lexsort((ranges.time, ranges.target, ranges.source))]
    spells = np.count_nonzero(np.diff(by_link.astype(int)) == 1)
    assert by_link.sum() * period / 0.9 / spells == pytest.approx(3.3, rel=0.25)


def test_gnss_error_is_slow_and_partly_shared_but_for_rtk():
    routes, kit = Routes(np.zeros((2, 5, 3))), equipment.Equipment(0.1, 1.0, 0.6, rtk=1)
    rng = np.random.default_rng(0)
    fixes = equipment.correlated_fixes(rng, routes, 5, kit, lambda p: p[..., 0] == 0, 20_000)
    error = (fixes.position / fixes.sigma).reshape(-1, 5, 3)
    assert fixes.sigma[:2].tolist() == [[0.02, 0.02, 0.04], [1.5, 1.5, 3]]
    assert error.std(axis=0) == pytest.approx(1, abs=0.1)
    assert np.mean(error[:, 1] * error[:, 2]) == pytest.approx(0.9 * 0.6, abs=0.08)
    lasting = 0.9 * (0.6 * np.exp(-30 / 60) + 0.4 * np.exp(-30 / 30))
    assert np.mean(error[30:, 1:] * error[:-30, 1:]) == pytest.approx(lasting, abs=0.08)
    assert np.mean(error[1:, 0] * error[:-1, 0]) == pytest.approx(0, abs=0.02)


def test_some_fleets_have_rtk():
    with_rtk = [deploy("yard", seed, 0.1).equipment.rtk > 0 for seed in range(60)]
    assert np.mean(with_rtk) == pytest.approx(0.35, abs=0.15)


def test_there_is_no_fix_in_the_tunnel():
    deployment = deploy("tunnel", duration=70)
    fixes = deployment.tables.fixes
    x = deployment.routes.at(fixes.time, fixes.vehicle)[:, 0]
    assert np.histogram(x, [-1e4, 0, 600, 1e4])[0].astype(bool).tolist() == [True, False, True]


def test_a_barometers_zero_is_off_and_drifts():
    deployment = deploy("hills", 0, 200, 20)
    heights = deployment.tables.heights
    error = (heights.z - deployment.routes.at(heights.time, heights.vehicle)[:, 2]).reshape(-1, 20)
    assert np.diff(error, axis=0).std() / np.sqrt(2) == pytest.approx(0.3, rel=0.05)
    first, last = error[:50].mean(axis=0), error[-50:].mean(axis=0)
    assert first.std() == pytest.approx(3, rel=0.4)
    assert np.std(last - first) == pytest.approx(0.03 * np.sqrt(190), rel=0.4)
    assert np.ptp(deployment.truth[..., 2]) > 10


@pytest.mark.parametrize("family", ["room", "warehouse", "swarm", "yard", "hills"])
def test_the_informed_filter_is_honest(family):
    deployments = [deploy(family, seed, 15, 5) for seed in range(3)]
    scores = [score(each, informed(each)) for each in deployments]
    assert 0.3 < np.median([each.nees for each in scores]) < 2
    assert np.median([each.horizontal for each in scores]) < 1.5  # a fix alone is 2.1 m off


def test_a_confident_error_is_scored_as_wrong():
    deployment = deploy("room", 0, 10, 2)
    truth = deployment.log().truth
    position = np.column_stack([truth["x"] + (truth["vehicle"] == "D2"), truth["y"], truth["z"]])
    covariance = np.tile(0.01 * np.eye(3), (len(position), 1, 1))
    got = score(
        deployment, mvcp.Tracks(truth["time"], truth["vehicle"], position, covariance=covariance)
    )
    assert (got.horizontal**2, got.nees, got.wrong, got.ok) == pytest.approx((0.5, 50 / 3, 0.5, 1))


def test_too_large_a_deployment_is_refused():
    with pytest.raises(mvcp.InputError, match="fewer vehicles"):
        mvcp.simulate("city", vehicles=100_000)


def test_help_and_the_manual_name_every_scene(capsys):
    with pytest.raises(SystemExit):
        main(["simulate", "--help"])
    manual = (Path(__file__).parents[2] / "docs/simulate.md").read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, manual, mvcp.simulate.__doc__):
        assert [name for name in (*SCENES, *FAMILIES) if name not in text] == []
