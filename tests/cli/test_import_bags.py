from dataclasses import fields

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

import mvcp

START = 1_706_693_400
RANGE, FIX = "sensor_msgs/msg/Range", "sensor_msgs/msg/NavSatFix"
POSE = "geometry_msgs/msg/PoseStamped"


def build(store, kind, **values):
    """A message with zero in every field that is not given."""
    kind = store.types[kind]
    names = (field.name for field in fields(kind) if field.name.islower() and field.name[0] != "_")
    return kind(**{name: values.get(name, 0) for name in names})


def content(store, kind, value):
    if kind == RANGE:
        return {"range": value}
    if kind == FIX:
        return {
            "status": build(store, "sensor_msgs/msg/NavSatStatus", status=value),
            **{"latitude": 48.0, "longitude": 11.0, "altitude": 500.0},
            "position_covariance": np.diag([1.0, 4.0, 9.0]).ravel(),
            "position_covariance_type": 2,
        }
    position = build(store, "geometry_msgs/msg/Point", x=value)
    attitude = build(store, "geometry_msgs/msg/Quaternion", w=1)
    return {"pose": build(store, "geometry_msgs/msg/Pose", position=position, orientation=attitude)}


def write_bag(form, topics, skew=None):
    """Topics map to a type and its values, one a second. Each is recorded 30 ms after its stamp."""
    store = get_typestore(Stores.ROS1_NOETIC if form == "ros1" else Stores.ROS2_HUMBLE)
    if form == "ros1":
        path, serialize = "run.bag", store.serialize_ros1
        writer = rosbag1.Writer(path)
    else:
        path, serialize = "run", store.serialize_cdr
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[form.upper()])
    with writer:
        for topic, (kind, values) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=store)
            for second, value in enumerate(values, START):
                sec = second + (skew or {}).get(topic, 0)
                stamp = build(store, "builtin_interfaces/msg/Time", sec=sec)
                header = build(store, "std_msgs/msg/Header", stamp=stamp, frame_id="")
                message = build(store, kind, header=header, **content(store, kind, value))
                writer.write(connection, second * 10**9 + 30_000_000, serialize(message, kind))
    return path


@pytest.mark.parametrize("form", ["ros1", "sqlite3", "mcap"])
def test_ranges_fixes_and_poses(cli, form):
    topics = {
        "/uwb/car/van/range": (RANGE, [3.18, 3.2]),
        "/car/gps/fix": (FIX, [0, -1]),
        "/vrpn_client_node/car/pose": (POSE, [1.0, 2.0]),
        "/car/sonar": (RANGE, [0.4]),
    }
    result = cli("import --origin 48,11,490 -o log", write_bag(form, topics))
    assert result.status == 0
    assert "/car/sonar is left out" in result.err
    assert "1 no fix" in result.out
    log = mvcp.read_log("log")
    assert log.vehicles == ("car", "van")
    assert log.ranges["time"].tolist() == [START, START + 1]
    assert log.ranges["range"].tolist() == [3.18, 3.2]
    fix = [log.fixes[name].item() for name in ("z", "sigma_x", "sigma_y", "sigma_z")]
    assert fix == pytest.approx([10, 1, 2, 3])
    assert (log.truth["vehicle"].tolist(), log.truth["x"].tolist()) == (["car", "car"], [1, 2])


def test_a_topic_that_names_no_radios(cli):
    path = write_bag("ros1", {"/range": (RANGE, [3.0])})
    result = cli("import -o log", path)
    assert result.status == 2
    assert "--ids /range=FROM,TO" in result.err
    assert cli("import --ids /range=tag,A1 -o log", path).status == 0
    assert mvcp.read_log("log").vehicles == ("A1", "tag")


def test_stamps_from_different_clocks_give_way_to_the_recorder(cli):
    topics = {"/a/b": (RANGE, [3.0]), "/c/d": (RANGE, [4.0])}
    result = cli("import -o log", write_bag("ros1", topics, skew={"/c/d": 500}))
    assert "500.0 s apart" in result.err
    assert mvcp.read_log("log").ranges["time"] == pytest.approx([START + 0.03] * 2, abs=1e-6)
