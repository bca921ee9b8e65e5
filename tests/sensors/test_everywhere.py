"""Each further sensor, by each way of running the estimator."""

import json

import numpy as np
import pytest

import mvcp
from mvcp._live.lines import apply, estimate_line, parse
from mvcp._log.spec import MEASUREMENTS
from mvcp._sim.network import Network
from tests.sensors.rigs import STATIONS, Rover, rows

SENSORS = ["odometry", "imu", "antennas", "tdoa", "odometry,imu,antennas,tdoa"]


@pytest.fixture(scope="module", params=SENSORS)
def log(request):
    return mvcp.simulate("room", 1, duration=8, vehicles=3, sensors=request.param)


@pytest.fixture(scope="module")
def tracks(log):
    return mvcp.locate(log)


def test_a_fleet_gives_what_locate_does(log, tracks):
    fleet = mvcp.Fleet(log.stations, antennas=log.antennas, height=log.options["height"])
    tables = {kind: getattr(log, kind) for kind in MEASUREMENTS}
    for time in np.unique(tracks.time):
        due = {k: rows(t, abs(t["time"] - (time - 0.05 + 1e-7)) < 0.05) for k, t in tables.items()}
        last = fleet.step(time, **due)
    np.testing.assert_allclose(last.position, tracks.position[-3:], atol=1e-6)
    assert (last.yaw is None) == (tracks.yaw is None)
    assert fleet.counts["imu"]["used"] == tracks.summary.imu.get("used", 0)


def test_nodes_give_about_what_locate_does(log, tracks):
    nodes = Network(log).run()
    assert np.sqrt(np.mean((nodes.position[-60:] - tracks.position[-60:]) ** 2)) < 0.05
    if tracks.yaw is not None:
        np.testing.assert_allclose(nodes.sigma_yaw[-3:], tracks.sigma_yaw[-3:], rtol=0.2)


@pytest.mark.parametrize("method", ["paper", "consensus"])
def test_other_methods_count_what_they_do_not_use(log, method):
    other = mvcp.locate(log, method=method)
    assert other.yaw is None
    for kind in ("odometry", "imu", "tdoa"):
        count = len(getattr(log, kind)["time"])
        assert getattr(other.summary, kind).get("no information", 0) == count


def test_logs_and_tracks_are_saved_whole(log, tracks, tmp_path):
    log.save(tmp_path / "log")
    again = mvcp.locate(mvcp.read_log(tmp_path / "log"))
    np.testing.assert_allclose(again.position, tracks.position, atol=0.02)
    tracks.save(tmp_path / "tracks.csv")
    header = (tmp_path / "tracks.csv").read_text().partition("\n")[0]
    assert header.endswith("status" if tracks.yaw is None else "status,yaw,sigma_yaw")
    if tracks.yaw is not None:
        np.testing.assert_allclose(
            mvcp.read_tracks(tmp_path / "tracks.csv").yaw, tracks.yaw, atol=1e-6
        )
    tracks.save(tmp_path / "report.html")
    assert ("IMU used" in (tmp_path / "report.html").read_text()) == bool(tracks.summary.imu)


def test_a_vehicle_is_unchanged_by_the_sensors_of_one_that_it_never_meets():
    rover = Rover()
    both = {name: np.tile(rover.ranges[name], 2) for name in ("time", "to", "range")}
    both["from"] = np.repeat(["v", "w"], len(rover.time))
    plain = mvcp.locate(mvcp.Log(STATIONS, both))
    mixed = mvcp.locate(mvcp.Log(STATIONS, both, odometry=rover.twists()))
    np.testing.assert_array_equal(plain["w"].position, mixed["w"].position)
    assert np.isnan(mixed["w"].yaw).all()


def test_odometry_of_both_forms_is_saved_in_one_file(tmp_path):
    odometry = {"time": 0, "vehicle": ["a", "b"], "speed": [1, np.nan], "yaw_rate": [0, np.nan]}
    odometry |= {name: [np.nan, 2] for name in ("x", "y", "yaw")}
    mvcp.Log(ranges={"time": 0, "from": "a", "to": "b", "range": 1}, odometry=odometry).save(
        tmp_path
    )
    read = mvcp.read_log(tmp_path).odometry
    np.testing.assert_array_equal([read["speed"], read["yaw"]], [[1, np.nan], [np.nan, 2]])


def test_lines_feed_a_node():
    node = mvcp.Node("v", {"A": [0, 0, 0], "B": [5, 0, 0]})
    lines = [
        {"id": "roof", "vehicle": "v", "x": 1, "y": 0, "z": 2},
        {"time": 1, "vehicle": "roof", "x": 3, "y": 4, "z": 2, "sigma": 0.1},
        {"time": 1, "from": "A", "to": "roof", "range": 5.4},
        {"time": 1, "a": "A", "b": "B", "difference": -0.5},
        {"time": 1, "speed": 0, "yaw_rate": 0},
        {"time": 1, "ax": 0, "ay": 0, "az": 9.8, "gx": 0, "gy": 0, "gz": 0},
    ]
    for line in lines:
        assert apply(parse(json.dumps(line).encode(), "v", None, node._mounts.owners), node)
    node.begin(1)
    printed = json.loads(estimate_line(node.end(), "v", None, 0))
    assert abs(printed["z"]) < 0.5
    assert printed["sigma_yaw"] > 1
    assert all(
        sum(node.counts[kind].values()) == 1 for kind in ("ranges", "tdoa", "odometry", "imu")
    )
