import numpy as np
import pytest

from mvcp._log.sheet import InputWarning
from tests.sensors.rigs import METHODS, Drone, rms, rows, yaw_errors


@pytest.mark.parametrize(("yaw", "rate"), [(-3, 50), (-1.5, 100), (0, 200), (1.5, 1000), (3, 100)])
def test_the_heading_is_found_from_any_start_at_any_rate(yaw, rate):
    drone = Drone(yaw, rate, rate)
    tracks = drone.locate(drone.imu())
    miss, known = yaw_errors(tracks, drone.time, drone.yaws), np.isfinite(tracks.yaw)
    assert (tracks.sigma_yaw[known & (tracks.time < 4)] > 1).all()
    assert abs(miss[tracks.time > 20]).max() < 0.1
    assert rms((miss / tracks.sigma_yaw)[known]) < 2
    assert rms(drone.errors(tracks)[100:]) < rms(drone.errors(drone.locate(None))[100:])


@pytest.mark.parametrize("options", METHODS[:2])
@pytest.mark.parametrize("seed", range(3))
def test_it_cuts_the_error_after_an_outage_to_a_third(seed, options):
    drone = Drone(seed, seed)
    outage = 25 + 2 * seed, 30 + 2 * seed
    alone, aided = (drone.locate(imu, outage, **options) for imu in (None, drone.imu()))
    end = np.argmin(abs(aided.time - outage[1]))
    assert drone.errors(aided)[end] < min(drone.errors(alone)[end] / 3, 1.5)
    assert drone.errors(aided)[end] ** 2 < 9 * np.trace(aided.covariance[end])


@pytest.mark.parametrize("options", METHODS[2:])
def test_smoothing_bridges_the_outage(options):
    drone = Drone()
    tracks = drone.locate(drone.imu(), (25, 30), **options)
    assert drone.errors(tracks)[10:].max() < 0.3


def test_a_rest_holds_the_position_without_ranges():
    drone = Drone()
    tracks = drone.locate(drone.imu(), (2, 4))
    assert drone.errors(tracks)[20:40].max() < 0.2
    assert np.trace(tracks.covariance[39]) < 2 * np.trace(tracks.covariance[20])


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        (np.repeat([1 / 9.80665, 1], 3), "in g"),
        (np.repeat([1, 180 / np.pi], 3), "degrees a second"),
        (np.array([1, -1, -1, 1, -1, -1]), "z down"),
    ],
)
def test_other_units_and_axes_are_recognised(factors, words):
    drone = Drone()
    with pytest.warns(InputWarning, match=words):
        tracks = drone.locate(drone.imu(factors))
    np.testing.assert_allclose(tracks.position, drone.locate(drone.imu()).position, atol=0.01)


def test_an_imu_without_gravity_is_named_and_left_out():
    drone = Drone()
    with pytest.warns(InputWarning, match="includes gravity"):
        tracks = drone.locate(drone.imu(np.repeat([0.3, 1], 3)))
    assert tracks.summary.imu["invalid"] == len(drone.time)
    np.testing.assert_allclose(tracks.position, drone.locate(None).position, atol=1e-9)


@pytest.mark.parametrize("fault", ["dropout", "shock", "nan"])
def test_faults_do_no_lasting_harm(fault):
    drone = Drone()
    spell = (drone.time > 20) & (drone.time < (20.03 if fault == "shock" else 22))
    drone.samples[spell] += {"dropout": 0, "shock": [90, 0, 40, 9, 0, 5], "nan": np.nan}[fault]
    tracks = drone.locate(rows(drone.imu(), ~spell) if fault == "dropout" else drone.imu())
    assert drone.errors(tracks)[50:].max() < 2
    assert rms(drone.errors(tracks)[300:]) < 0.2
    assert tracks.summary.imu.get("invalid", 0) == (fault == "nan") * spell.sum()
