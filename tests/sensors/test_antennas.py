import numpy as np
import pytest

import mvcp
from tests.oracle import sensors as oracle
from tests.sensors.rigs import EXACT, METHODS, STATIONS, Rover, ranges_from, rms, table, yaw_errors

ARMS = {"front": [0.8, 0.3, 0.2], "back": [-0.4, -0.5, 0.5]}
ANTENNAS = {"id": [*ARMS], "vehicle": "v"} | dict(
    zip("xyz", np.transpose([*ARMS.values()]), strict=True)
)


def joined(tables):
    count = [len(each["time"]) for each in tables]
    return {
        name: np.concatenate(
            [np.broadcast_to(t[name], n) for t, n in zip(tables, count, strict=True)]
        )
        for name in tables[0]
    }


def places(rover):
    return {
        name: oracle.antenna(rover.position, rover.poses[:, 2], arm) for name, arm in ARMS.items()
    }


def ranges_of(rover):
    return joined(
        [ranges_from(rover.time, at, rover.rng, name) for name, at in places(rover).items()]
    )


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("yaw", [-2.5, 0.5, 3])
def test_two_radios_give_the_origin_and_the_heading_even_at_rest(yaw, options):
    rover = Rover(yaw)
    ranges = ranges_of(rover)
    ranges["range"] += 0.15 * (ranges["from"] == "front")
    tracks = mvcp.locate(mvcp.Log(STATIONS, ranges, antennas=ANTENNAS), height=(1, 1), **options)
    miss = yaw_errors(tracks, rover.time, rover.poses[:, 2])[20:]
    assert set(tracks.vehicle) == {"v"}
    assert rms(rover.errors(tracks)[20:]) < 0.13
    assert rms(miss) < 0.2
    assert rms(miss / tracks.sigma_yaw[20:]) < 2


@pytest.mark.parametrize("options", METHODS[:2])
def test_a_receiver_s_lever_arm_is_taken_out_with_odometry(options):
    rover = Rover()
    fixes = table(rover.time, "xyz", rover.rng.normal(places(rover)["front"], 0.02), "front")
    log = mvcp.Log(fixes=fixes | {"sigma": 0.02}, odometry=rover.twists(), antennas=ANTENNAS)
    tracks = mvcp.locate(log, **EXACT | options)
    error = rover.errors(tracks)
    assert error[100:].max() < 0.1
    assert (error**2 < 16 * np.trace(tracks.covariance, axis1=1, axis2=2)).all()


def test_ranges_between_antennas_of_two_vehicles_fit_the_model():
    first, second = Rover(), Rover(-1, 1)
    second.position[:, 0] += 6
    other = ranges_of(second)
    other["from"] = np.char.add(other["from"], "2")
    length = np.linalg.norm(places(first)["front"] - places(second)["back"], axis=1)
    link = {"time": first.time, "from": "front", "to": "back2", "range": length}
    antennas = {name: np.tile(ANTENNAS[name], 2) for name in "xyz"}
    antennas |= {"id": [*ARMS, "front2", "back2"], "vehicle": [*"vvww"]}
    log = mvcp.Log(STATIONS, joined([ranges_of(first), other, link]), antennas=antennas)
    links = mvcp.locate(log, height=(1, 1), **EXACT).summary.links
    row = np.flatnonzero(links["to"] == "w")[0]
    assert links["rms_residual"][row] < 0.25
    assert links["rejected"][row] < 0.05 * len(length)


def test_ranges_within_one_vehicle_are_counted():
    ranges = {"time": [0, 1], "from": "front", "to": ["back", "S0"], "range": 1}
    assert mvcp.Log(STATIONS, ranges, antennas=ANTENNAS)._dropped["ranges"] == {"to itself": 1}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"id": ["front", "S0"]}, "among the stations"),
        ({"vehicle": ["v", "front"]}, "both a vehicle and"),
        ({"x": [800, 0]}, "metres on the body"),
        ({"id": ["front", "front"]}, "listed twice"),
    ],
)
def test_impossible_antennas_are_refused(change, words):
    for make in (mvcp.Log, mvcp.Fleet, lambda *a, **k: mvcp.Node("v", *a, **k)):
        with pytest.raises(mvcp.InputError, match=words):
            make(STATIONS, antennas=ANTENNAS | change)
