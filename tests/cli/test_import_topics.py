"""Which of a bag's topics are read, and as what."""

from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

import mvcp
from tests.cli.test_import_bags import FIX, POSE, RANGE, START

TF = "tf2_msgs/msg/TFMessage"
# The Nooploop and Pozyx types have the fields of their drivers' own, as far as they matter here.
TYPES = {
    TF: "geometry_msgs/TransformStamped[] transforms",
    "kit/msg/Ranging": "std_msgs/Header header\nstring tag\nstring anchor\nfloat32 range",
    "kit/msg/Odd": "string who\nfloat32 how_far",
    "kit/msg/Range": "std_msgs/Header header\nfloat32 range\nfloat32 variance",
    "nlink_parser/msg/LinktrackNode2": "uint8 role\nuint8 id\nfloat32 dis",
    "nlink_parser/msg/LinktrackNodeframe3": "uint8 id\nuint32 local_time\nLinktrackNode2[] nodes",
    "nlink_parser/msg/LinktrackTagframe0": "uint8 id\nfloat32[3] pos_3d\nfloat32[8] dis_arr",
    "pozyx_ros_examples/msg/DeviceRange": "uint32 timestamp\nuint32 distance\nint16 RSS",
}
STORE = get_typestore(Stores.ROS1_NOETIC)
for name, text in TYPES.items():
    if name not in STORE.types:
        STORE.register(get_types_from_msg(text, name))


def build(node, detail, value, second):
    """A field of a message, with zeros where no value is given."""
    if node.name == "BASE":
        return value or ("" if detail[0] == "string" else 0)
    if node.name != "NAME":
        (inner, item), length = detail
        if inner.name == "BASE":
            return np.array(value or [0] * length, item[0])
        return [build(inner, item, each, second) for each in value or []]
    value = {"sec": second} if detail.endswith("/Time") else value or {}
    parts = STORE.fielddefs[detail][1]
    return STORE.types[detail](*(build(*part, value.get(name), second) for name, part in parts))


def bag(topics, path="run.bag", start=START):
    """Topics map to a type and its messages, one a second."""
    named = STORE.fielddefs[RANGE][1][0][1][0]
    with rosbag1.Writer(path) as writer:
        for topic, (kind, *messages) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for second, values in enumerate(messages, start):
                data = STORE.serialize_ros1(build(named, kind, values, second), kind)
                writer.write(connection, second * 10**9, data)
    return path


def imported(cli, topics, flags=""):
    result = cli(f"import {flags} -o log", bag(topics))
    assert result.status == 0, result.err
    for topic in topics:
        assert topic in result.out + result.err
    return mvcp.read_log("log")


def links(log):
    return list(zip(*(log.ranges[name].tolist() for name in ("from", "to", "range")), strict=True))


def pose(x):
    return POSE, {"pose": {"position": {"x": x}}}


def framed(frame, **values):
    return {"header": {"frame_id": frame}, **values}


RADIO = {"/uwb/rover/A1/range": (RANGE, {"range": 3})}
PLACE = {"latitude": 48, "longitude": 11, "altitude": 500}


@pytest.mark.parametrize(
    ("more", "flags", "x"),
    [
        ({}, "", None),
        ({"/vicon/rover/pose": pose(2)}, "", 2),
        ({"/vicon/rover/pose": pose(2)}, "--ids /rover/uwb/pose=rover", 1),
        ({}, "--as /rover/uwb/pose=truth", 1),
    ],
)
def test_only_motion_capture_or_a_named_pose_is_the_truth(cli, more, flags, x):
    truth = imported(cli, RADIO | {"/rover/uwb/pose": pose(1)} | more, flags).truth
    assert (truth and truth["x"].item()) == x


@pytest.mark.parametrize("topic", ["/gps/filtered", "/ekf/fix", "/mavros/global_position/global"])
def test_a_filtered_fix_is_no_measurement(cli, topic):
    raw = {"/mavros/global_position/raw/fix": (FIX, PLACE | {"altitude": 501})}
    log = imported(cli, {topic: (FIX, PLACE)} | raw)
    assert (log.vehicles, log.origin[2]) == (("run",), 501)


@pytest.mark.parametrize(
    ("topic", "messages", "flags", "expected"),
    [
        ("/r", ("kit/msg/Ranging", {"tag": "T", "anchor": "A", "range": 3.18}), "", [("A", 3.18)]),
        (
            "/r",
            ("kit/msg/Odd", {"who": "A", "how_far": 300}),
            "--fields to=who,range_cm=how_far",
            [("A", 3)],
        ),
        (
            "/nlink_linktrack_nodeframe3",
            (
                "nlink_parser/msg/LinktrackNodeframe3",
                {"nodes": [{"id": 0, "dis": 3}, {"id": 1, "dis": 4}]},
            ),
            "",
            [("0", 3), ("1", 4)],
        ),
        (
            "/nlink_linktrack_tagframe0",
            ("nlink_parser/msg/LinktrackTagframe0", {"dis_arr": [3, 0, 4, 0, 0, 0, 0, 0]}),
            "",
            [("0", 3), ("2", 4)],
        ),
        (
            "/pozyx_device_range",
            ("pozyx_ros_examples/msg/DeviceRange", {"timestamp": 77, "distance": 3000}),
            "--fields range_mm=distance --ids /pozyx_device_range=T,0x6036",
            [("0x6036", 3)],
        ),
    ],
)
def test_a_drivers_own_type(cli, topic, messages, flags, expected):
    log = imported(cli, {topic: messages}, f"--vehicle T {flags}")
    assert links(log) == [("T", *link) for link in expected]
    assert set(log.ranges["time"]) == {START}


def test_a_topic_that_is_not_understood_is_listed(cli):
    others = {
        "/uwb/odd": ("kit/msg/Odd", {}),
        "/scan": ("sensor_msgs/msg/LaserScan", {"ranges": [1]}),
    }
    result = cli("import -o log", bag(RADIO | others))
    assert "/uwb/odd is left out: no range or fix is found among its fields (who" in result.err
    assert "run.bag:/scan: left out" in result.out


def test_a_bag_that_yields_nothing_is_an_error(refused):
    Path("stations.csv").write_text("id,x,y,z\nA1,0,0,0\n")
    assert "run.bag:/pose: left out" in refused(
        "import -o log stations.csv", bag({"/pose": pose(1)})
    )


def test_topics_name_the_stations_where_the_frame_is_the_bodys(cli):
    topics = {f"/uwb/A{n}/range": (RANGE, framed("antenna", range=n)) for n in (1, 2)}
    assert links(imported(cli, topics, "--vehicle T")) == [("T", "A1", 1), ("T", "A2", 2)]


def test_rangefinders_are_no_radios_but_may_be_heights(cli):
    finders = {
        "/rover/range/fl": (RANGE, framed("fl", radiation_type=1, range=0.4)),
        "/rover/tof": (RANGE, framed("base_link", max_range=4, range=0.5)),
        "/rover/down": (RANGE, framed("down", radiation_type=1, range=1.5)),
    }
    log = imported(cli, RADIO | finders, "--as /rover/down=heights")
    assert (links(log), log.heights["z"].tolist()) == ([("rover", "A1", 3)], [1.5])


def test_a_range_to_a_listed_station_is_a_radios_whatever_its_type(cli):
    Path("stations.csv").write_text("id,x,y,z\nA1,0,0,0\n")
    path = bag({"/rover/A1/range": (RANGE, {"range": 3, "radiation_type": 1})})
    assert cli("import -o log stations.csv", path).status == 0
    assert links(mvcp.read_log("log")) == [("rover", "A1", 3)]


def test_a_simulators_true_values_are_no_measurements(cli):
    true = {"/rover/ground_truth/fix": (FIX, PLACE), "/gt/rover/A1": (RANGE, {"range": 2})}
    log = imported(cli, RADIO | true)
    assert (len(links(log)), len(log.fixes["time"]), log.truth["lat"].tolist()) == (1, 0, [48])


def test_a_ranges_limits_and_variance(cli):
    limited = ({"range": r, "min_range": 0.2, "max_range": 40} for r in (5, 65.535, 0.05, np.inf))
    topics = {
        "/uwb/T/A": (RANGE, *limited),
        "/uwb/T/B": ("kit/msg/Range", {"range": 70, "variance": 4}),
    }
    log = imported(cli, topics)
    assert links(log) == [("T", "A", 5), ("T", "B", 70)]
    assert log.ranges["sigma"][1] == 2


@pytest.mark.parametrize(("later", "vehicles"), [(5, ("run",)), (0, ("run_0", "run_1"))])
def test_parts_of_a_recording_are_one_vehicle_unless_they_overlap(cli, later, vehicles):
    for part in (0, 1):
        bag({"/gps/fix": (FIX, *[PLACE] * 4)}, f"run_{part}.bag", START + part * later)
    assert cli("import run_0.bag run_1.bag -o log").status == 0
    assert mvcp.read_log("log").vehicles == vehicles


def test_transforms_are_chained_when_asked_for(cli):
    def link(parent, child, x, **rotation):
        transform = {"translation": {"x": x}, "rotation": {"w": 1} | rotation}
        return {"transforms": [framed(parent, child_frame_id=child, transform=transform)]}

    tree = {
        "/tf": (TF, link("hall", "rover/base_link", 2), link("hall", "cart", 7)),
        "/tf_static": (TF, link("world", "hall", 10, z=1)),  # a quarter turn
    }
    assert imported(cli, RADIO | tree).truth is None
    Path("run.bag").unlink()
    truth = imported(cli, RADIO | tree, "--force --ids /tf=rover").truth
    assert truth["vehicle"].tolist() == ["rover"]
    assert (truth["x"][0], truth["y"][0]) == pytest.approx((10, 2))


def test_rostopic_of_a_list_and_of_stations_beside_ranges(cli):
    header = ",".join(
        f"field.nodes{n}.{name}" for n in (0, 1) for name in ("id", "dis", "x", "y", "z")
    )
    rows = f"{START}000000000,1,3,0,0,2,2,4,8,0,2\n{START + 1}000000000,2,5,8,0,2\n"
    Path("uwb.csv").write_text(f"%time,{header}\n{rows}")
    assert cli("import uwb.csv --vehicle T -o log").status == 0
    log = mvcp.read_log("log")
    assert links(log) == [("T", "1", 3), ("T", "2", 4), ("T", "2", 5)]
    assert log.stations["x"].tolist() == [0, 8]


def test_odometry_and_an_imu_go_to_the_one_vehicle(cli):
    turned = {"position": {"x": 2}, "orientation": {"z": np.sin(0.25), "w": np.cos(0.25)}}
    topics = {
        "/odom": ("nav_msgs/msg/Odometry", {"pose": {"pose": turned}}),
        "/imu/data": ("sensor_msgs/msg/Imu", {"linear_acceleration": {"z": 9.8}}),
        "/odometry/filtered": ("nav_msgs/msg/Odometry", {}),
    }
    log = imported(cli, RADIO | topics)
    assert log.odometry["vehicle"].tolist() == log.imu["vehicle"].tolist() == ["rover"]
    np.testing.assert_allclose([log.odometry["x"], log.odometry["yaw"]], [[2], [0.5]])
    assert log.imu["az"].tolist() == [9.8]


def test_a_measured_twist_is_odometry_and_a_command_is_not(cli):
    def twist(speed):
        values = {"linear": {"x": speed}, "angular": {"z": 0.5}}
        return "geometry_msgs/msg/TwistStamped", {"twist": values}

    log = imported(cli, RADIO | {"/rover/cmd_vel": twist(9), "/rover/wheel_twist": twist(1)})
    assert (log.odometry["speed"].tolist(), log.odometry["yaw_rate"].tolist()) == ([1], [0.5])
