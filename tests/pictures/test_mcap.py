"""MCAP files are written with rosbags, and read back here with Foxglove's own library."""

import re
from collections import defaultdict

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

import mvcp
from mvcp._cli import main
from tests.report.scenes import SITES, hall


def read(path):
    topics = defaultdict(list)
    with path.open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()], validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        for _, channel, _, message in reader.iter_decoded_messages():
            topics[channel.topic].append(message)
    return dict(topics)


def saved(tracks, folder):
    tracks.save(folder / "run.mcap")
    return read(folder / "run.mcap")


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def test_every_row_comes_back(tracks, tmp_path):
    topics, own = saved(tracks, tmp_path), tracks["T2"]
    assert [message.data for message in topics["/T2/status"]] == own.status.tolist()
    known, odometry = own.status != "unknown", topics["/T2/odom"]
    stamps = [m.header.stamp.sec + m.header.stamp.nanosec / 1e9 for m in odometry]
    assert stamps == pytest.approx(own.time[known])
    assert [xyz(m.pose.pose.position) for m in odometry] == own.position[known].tolist()
    assert [xyz(m.twist.twist.linear) for m in odometry] == own.velocity[known].tolist()
    covariance = np.reshape([m.pose.covariance for m in odometry], (-1, 6, 6))
    np.testing.assert_array_equal(covariance[:, :3, :3], own.covariance[known])
    last = topics["/tf"][-1].transforms[1]
    assert (last.header.frame_id, last.child_frame_id) == ("map", "T2")
    assert xyz(last.transform.translation) == own.position[-1].tolist()
    markers = topics["/stations"][0].markers
    assert [xyz(marker.pose.position) for marker in markers[::2]] == SITES.tolist()
    assert markers[1].text == "A1"
    assert "/T2/fix" not in topics


def test_an_origin_gives_fixes_and_a_row_with_no_position_only_a_status(tmp_path):
    position = [[np.nan] * 3, [0, 0, 2]]
    tracks = mvcp.Tracks([1.7e9, 1.7e9 + 0.1], "car", position, origin=(48, 11, 500))
    topics = saved(tracks, tmp_path)
    assert [message.data for message in topics["/car/status"]] == ["unknown", "ok"]
    (fix,) = topics["/car/fix"]
    assert (fix.latitude, fix.longitude, fix.altitude) == pytest.approx((48, 11, 502))
    assert (fix.header.stamp.sec, fix.header.stamp.nanosec) == (1_700_000_000, 100_000_000)
    assert fix.position_covariance_type == 0


def test_a_heading_turns_the_pose_and_the_twist(tmp_path):
    tracks = mvcp.Tracks([0], "car", [[0, 0, 0]], velocity=[[0, 3, 0]])
    tracks.yaw = np.array([np.pi / 2])
    (odometry,) = saved(tracks, tmp_path)["/car/odom"]
    assert odometry.pose.pose.orientation.z == pytest.approx(0.5**0.5)
    assert xyz(odometry.twist.twist.linear) == pytest.approx([3, 0, 0])


def test_any_id_gets_a_valid_topic_of_its_own(tmp_path):
    ids = ["007", "7", "a b", "a/b", "a_b", "map", "南", "北"]
    topics = saved(mvcp.Tracks([0] * len(ids), ids, np.ones((len(ids), 3))), tmp_path)
    assert all(re.fullmatch(r"(/[A-Za-z](_?[A-Za-z0-9])*)+", topic) for topic in topics)
    names = {topics[topic][0].data: topic for topic in topics if topic.endswith("/id")}
    assert sorted(names) == sorted(ids)
    assert (names["a_b"], names["007"]) == ("/a_b/id", "/vehicle_007/id")


def test_no_rows_and_times_that_ros_cannot_hold(tmp_path):
    with pytest.raises(mvcp.InputError, match="Shift"):
        mvcp.Tracks([-1], "a", [[0, 0, 0]]).save(tmp_path / "run.mcap")
    assert not list(tmp_path.iterdir())
    assert saved(mvcp.Tracks([], [], []), tmp_path) == {}


def test_the_command(tmp_path):
    mvcp.Log(**hall(seconds=1)).save(tmp_path / "log")
    assert main(["locate", str(tmp_path / "log"), "-o", str(tmp_path / "run.mcap")]) == 0
    assert len(read(tmp_path / "run.mcap")["/T1/status"]) == 10
