from dataclasses import replace

import numpy as np
import pytest

import mvcp
from mvcp._cli import main
from mvcp._sim import SCENES, Scene, at_equal_density, run_scene
from mvcp._sim.scenes import DESCRIPTIONS


def range_errors(run):
    ranges = run.tables.ranges
    radios = run.paths.with_fixed(run.tables.station_positions)
    sight = radios.at(ranges.time, ranges.source) - radios.at(ranges.time, ranges.target)
    return ranges.range - np.linalg.norm(sight, axis=1)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_noise_is_as_stated_at_each_measurements_own_time(asynchronous):
    run = run_scene(Scene(asynchronous=asynchronous), 1, 2)
    ranges, fixes = run.tables.ranges, run.tables.fixes
    assert range_errors(run).std() == pytest.approx(0.1, rel=0.03)
    assert np.std(fixes.position - run.paths.at(fixes.time, fixes.vehicle)) == pytest.approx(
        1, 0.03
    )
    assert np.all(np.diff(ranges.time) >= 0)
    assert np.all(np.diff(fixes.time) >= 0)
    assert (len(np.unique(ranges.time)) > 20) == asynchronous


def test_links_end_at_the_radio_range():
    assert 59.5 < mvcp.simulate("corners", duration=1).ranges["range"].max() < 60.5
    assert len(mvcp.simulate("all-links", duration=0.1).ranges["range"]) == 100 * 99 // 2 + 800


@pytest.mark.parametrize(("scene", "kept"), [("half-gnss", 50), ("no-gnss", 0), ("roof", 100)])
def test_gnss_is_lost_after_the_first_epoch(scene, kept):
    time = mvcp.simulate(scene, duration=0.3).fixes["time"]
    assert [np.sum(time == t) for t in (0, 0.1, 0.2)] == [100, kept, kept]


def test_round_robin_measures_a_share_of_the_links():
    few, every = (
        len(mvcp.simulate(s, duration=2).ranges["time"]) for s in ("round-robin", "random")
    )
    assert few / every == pytest.approx(0.15, abs=0.01)


def test_blocked_links_are_lastingly_long_and_nothing_else_changes():
    run, clear = (run_scene(SCENES[name], 2, 2) for name in ("nlos", "random"))
    ranges = run.tables.ranges
    excess = ranges.range - clear.tables.ranges.range
    assert run.blocked.mean() == pytest.approx(0.15, abs=0.02)
    assert np.all(excess[~run.blocked] == 0)
    assert np.all((excess[run.blocked] >= 0.8) & (excess[run.blocked] <= 6))
    assert run.blocked[ranges.target >= 100].any()
    _, first, link = np.unique(ranges.source * 1000 + ranges.target, True, True)
    assert excess == pytest.approx(excess[first][link])


def test_noise_jumps_on_the_chosen_vehicles_links_only():
    run = run_scene(Scene(noisy_share=0.3, noisy_epoch=5), 0, 1)
    calm = run_scene(Scene(), 0, 1)
    ratio = range_errors(run) / range_errors(calm)
    late = run.tables.ranges.time >= 0.5
    assert ratio[~late] == pytest.approx(1)
    assert set(ratio[late].round(3)) == {1, 3}
    assert np.mean(ratio[late] > 2) == pytest.approx(0.5, abs=0.08)


def test_zero_sigma_gives_exact_ranges():
    assert range_errors(run_scene(Scene(range_sigma=0), 0, 0.2)) == pytest.approx(0, abs=1e-12)


def test_a_larger_fleet_keeps_its_density():
    scene = replace(SCENES["corners"], radio_range=20)
    small, large = (run_scene(s, 0, 0.1) for s in (at_equal_density(scene, n) for n in (900, 6400)))
    assert len(large.blocked) / 6400 == pytest.approx(len(small.blocked) / 900, rel=0.1)


def test_the_seed_decides_the_log():
    a, b, c = (mvcp.simulate("random", seed, 0.5).fixes["x"] for seed in (4, 4, 5))
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


@pytest.mark.parametrize("scene", SCENES)
def test_the_command_writes_what_the_function_returns(scene, tmp_path):
    assert scene in DESCRIPTIONS
    assert main(["simulate", scene, "-o", str(tmp_path), "--seed", "3", "--duration", "0.3"]) == 0
    saved, made = mvcp.read_log(tmp_path), mvcp.simulate(scene, 3, 0.3)
    assert saved.options == made.options
    assert saved.options["range_bias"] == 0
    for table in ("stations", "fixes", "truth", "ranges"):
        for name, column in getattr(saved, table).items():
            np.testing.assert_array_equal(column, getattr(made, table)[name])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scene": "corner"}, "the scenes are all-links"),
        ({"scene": "roof", "seed": -1}, "seed"),
        ({"scene": "roof", "duration": float("nan")}, "duration"),
        ({"scene": "roof", "vehicles": 0}, "vehicles"),
        ({"scene": "all-links", "vehicles": 100_000}, "fewer vehicles"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(mvcp.InputError, match=message):
        mvcp.simulate(**arguments)
