import numpy as np
import pytest

import mvcp
from tests.oracle import sensors as oracle
from tests.sensors.rigs import EXACT, METHODS, Rover, rms, rows, table, yaw_errors


@pytest.mark.parametrize("yaw", np.linspace(-3.1, 3.1, 7))
def test_the_heading_is_found_from_any_start_and_is_vague_until_then(yaw):
    rover = Rover(yaw)
    tracks = rover.locate(rover.twists(1.04, 0.01))
    miss, known = yaw_errors(tracks, rover.time, rover.poses[:, 2]), np.isfinite(tracks.yaw)
    assert (tracks.sigma_yaw[known & (tracks.time < 3)] > 1.5).all()
    assert abs(miss[tracks.time > 12]).max() < 0.1
    assert rms((miss / tracks.sigma_yaw)[known]) < 1.6


@pytest.mark.parametrize("form", ["twists", "own_poses"])
@pytest.mark.parametrize("seed", range(3))
def test_without_ranges_the_track_moves_as_the_model_does(form, seed):
    rover = Rover(seed, seed)
    tracks = rover.locate(getattr(rover, form)(), until=30)
    first, later = np.argmin(abs(tracks.time - 30)), rover.time >= 30
    start = [*tracks.position[first, :2], tracks.yaw[first]]
    expected = oracle.drive(start, rover.time[later], rover.speed[later], rover.rate[later])[::2]
    np.testing.assert_allclose(tracks.position[first:, :2], expected[:, :2], atol=0.15)
    np.testing.assert_allclose(
        np.exp(1j * tracks.yaw[first:]), np.exp(1j * expected[:, 2]), atol=0.04
    )
    assert (np.diff(tracks.sigma_yaw[first:]) > -1e-3).all()


def test_poses_and_twists_of_one_drive_give_one_track():
    rover = Rover()
    a, b = rover.locate(rover.twists()), rover.locate(rover.own_poses())
    np.testing.assert_allclose(a.position[100:], b.position[100:], atol=0.02)


@pytest.mark.parametrize("options", METHODS)
def test_odometry_with_a_wrong_scale_and_a_bias_still_helps(options):
    rover = Rover()
    alone, aided = (rover.locate(each, **options) for each in (None, rover.twists(1.08, 0.015)))
    assert alone.yaw is None
    assert rms(rover.errors(aided)[100:]) < 0.7 * rms(rover.errors(alone)[100:])
    assert aided.summary.odometry["used"] == len(rover.time)


def faulty(rover, fault):
    spell = (rover.time > 20) & (rover.time < 23)
    if fault == "dropout":
        return rows(rover.own_poses(), ~spell)
    if fault in ("slip", "frozen"):
        speed = np.where(spell, 2 * (fault == "slip"), rover.speed)
        rate = np.where(spell, 0, rover.rate)
        return table(rover.time, ("speed", "yaw_rate"), np.c_[speed, rate])
    frame = {"reset": rover.poses[400], "jump": [0.5, 0.3, 0.4]}[fault]
    poses = np.where(rover.time[:, None] > 20, oracle.in_frame(rover.poses, frame), rover.poses)
    return table(rover.time, ("x", "y", "yaw"), poses)


@pytest.mark.parametrize("options", METHODS[:2])
@pytest.mark.parametrize("fault", ["dropout", "slip", "frozen", "reset", "jump"])
def test_faults_do_no_lasting_harm(fault, options):
    rover = Rover()
    tracks = rover.locate(faulty(rover, fault), **options)
    error = rover.errors(tracks)
    assert error[50:].max() < (6 if fault in ("slip", "frozen") else 0.4)
    assert rms(error[tracks.time > 28]) < 0.12
    assert abs(yaw_errors(tracks, rover.time, rover.poses[:, 2])[-50:]).max() < 0.2
    assert ("outlier" in tracks.summary.odometry) or fault not in ("reset", "jump")


def test_bad_values_are_counted_and_change_nothing():
    rover = Rover()
    good = rover.twists()
    bad = {"time": [5.01, 9.01, 11.01], "speed": [np.nan, 1e30, 1], "yaw_rate": [0, 0, np.inf]}
    mixed = {"vehicle": "v"} | {name: np.append(good[name], bad[name]) for name in bad}
    clean, spoilt = rover.locate(good), rover.locate(mixed)
    np.testing.assert_array_equal(clean.position, spoilt.position)
    assert spoilt.summary.odometry["invalid"] == 3


def test_a_camera_s_heights_are_followed():
    rover = Rover()
    position = rover.position + np.outer(np.sin(0.4 * rover.time), [0, 0, 1])
    fixes = rows(table(rover.time, "xyz", rover.rng.normal(position, 0.1)), rover.time < 30)
    odometry = rover.own_poses() | {"z": position[:, 2] + 50}
    tracks = mvcp.locate(mvcp.Log(fixes=fixes | {"sigma": 0.1}, odometry=odometry), **EXACT)
    np.testing.assert_allclose(tracks.position[-100:, 2], position[::2][-100:, 2], atol=0.15)
