"""ROS 1 and ROS 2 bags, and the CSV of `rostopic echo -p`."""

import re
from collections.abc import Collection
from operator import attrgetter
from pathlib import Path
from typing import Any

from .._errors import InputError, require
from .._log import cells
from .._log.sheet import listed, warn
from .csv_header import split
from .ros import Topic
from .text import is_whole, lines, warn_cut

# Where each type of message keeps its position.
_POSITIONS = {
    "PoseStamped": "pose.position",
    "PoseWithCovarianceStamped": "pose.pose.position",
    "Odometry": "pose.pose.position",
    "TransformStamped": "transform.translation",
    "PointStamped": "point",
}
_KINDS = {"Range": "ranges", "NavSatFix": "fixes"} | dict.fromkeys(_POSITIONS, "truth")
# Odometry and bare points are seldom the truth, unless their topic says so.
_TRUTH = re.compile(r"truth|\bgt\b|mocap|vicon|optitrack|qualisys|vrpn|leica")
_FIX_FIELDS = (
    *("status.status", "latitude", "longitude", "altitude"),
    *(f"position_covariance{part}" for part in (0, 4, 8, "_type")),
)


def _values(message: Any, type_name: str) -> tuple[float, ...]:
    if type_name == "Range":
        # The field is a float32, in which 3.18 is 3.180000067.
        return (float(f"{message.range:.7g}"),)
    if type_name == "NavSatFix":
        fix = attrgetter(*_FIX_FIELDS[:4])(message)
        return (*fix, *message.position_covariance[::4], message.position_covariance_type)
    point = attrgetter(_POSITIONS[type_name])(message)
    return point.x, point.y, point.z


def _type_name(connection: Any) -> str:
    return str(connection.msgtype).rpartition("/")[2]


def _is_usable(connection: Any, named: Collection[str]) -> bool:
    if not connection.msgtype.startswith(("sensor_msgs/", "geometry_msgs/", "nav_msgs/")):
        return False
    if _type_name(connection) in ("Odometry", "PointStamped"):
        return connection.topic in named or bool(_TRUTH.search(connection.topic.casefold()))
    return _type_name(connection) in _KINDS


def _read_messages(reader: Any, wanted: list[Any], topics: dict[str, Topic]) -> None:
    for connection, recorded, raw in reader.messages(connections=wanted):
        message = reader.deserialize(raw, connection.msgtype)
        stamp = message.header.stamp
        times = recorded / 10**9, (int(stamp.sec) * 10**9 + int(stamp.nanosec)) / 10**9
        topics[connection.topic].rows.append(times + _values(message, _type_name(connection)))
        topics[connection.topic].frames.append(message.header.frame_id)


def read_bag(path: Path, named: Collection[str]) -> list[Topic]:
    highlevel, typesys = (require(f"rosbags.{name}", "ros") for name in ("highlevel", "typesys"))
    if path.name == "metadata.yaml":
        path = path.parent
    # Older ROS 2 bags do not carry their types.
    types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    topics: dict[str, Topic] = {}
    try:
        with highlevel.AnyReader([path], default_typestore=types) as reader:
            held = {f"{c.topic} ({_type_name(c)})" for c in reader.connections}
            wanted = [c for c in reader.connections if _is_usable(c, named)]
            for c in wanted:
                topics[c.topic] = Topic(c.topic, path, _KINDS[_type_name(c)])
            if wanted:
                _read_messages(reader, wanted, topics)
    except Exception as error:  # a damaged bag raises whatever its storage layer does
        if not any(topic.rows for topic in topics.values()):
            raise InputError(
                f"{path}: the bag cannot be read ({error}). If its recording was cut short, "
                "mend it with `rosbag reindex` or `ros2 bag reindex`."
            ) from None
        warn(f"{path}: the bag is damaged ({error}); the messages before that point are used.")
    if not topics:
        raise InputError(
            f"{path}: no topic is a sensor_msgs Range or NavSatFix, or a pose. "
            f"The bag has {listed(sorted(held), 8) or 'no topics'}."
        )
    return [topics[name] for name in sorted(topics)]


def _rostopic_fields(headers: list[str], place: str) -> tuple[str, list[str]]:
    points = ([f"{prefix}.{axis}" for axis in "xyz"] for prefix in _POSITIONS.values())
    forms = [("fixes", list(_FIX_FIELDS)), ("ranges", ["range"]), *(("truth", p) for p in points)]
    for kind, fields in forms:
        if set(fields) <= set(headers):
            return kind, fields
    raise InputError(
        f"{place}: the fields {listed(headers[1:], 8)} are not those of a Range, a NavSatFix or "
        "a pose. Rename the columns to time,from,to,range, and import it as plain CSV."
    )


def read_rostopic(path: Path) -> Topic:
    numbered = ((n, line) for n, line in lines(path) if re.match(r"[,;\s]*[^,;\s#`]", line))
    number, first = next(((n, line) for n, line in numbered if "%time" in line.casefold()), (1, ""))
    delimiter = max(",;\t", key=first.count)
    headers = [header.casefold().removeprefix("field.") for header in split(first, delimiter)]
    kind, fields = _rostopic_fields(headers, f"{path}, line {number}")
    fields = ["%time", "header.stamp" if "header.stamp" in headers else "%time", *fields]
    topic, point = Topic(path.stem, path, kind), "." if delimiter == "," else None
    for number, line in numbered:
        row = dict(zip(headers, split(line, delimiter), strict=False))
        if len(row) < len(headers) and not is_whole(line):
            warn_cut(path, number)
            continue
        values = []
        for name in fields:
            place = f"{path}, line {number}"
            if name not in row:
                raise InputError(f"{place}: the line ends before {name}. Complete or remove it.")
            try:
                values.append(cells.number(cells.plain(row[name]), point))
            except ValueError as error:
                raise InputError(f"{place}: {row[name][:60]!r} in {name} {error}.") from None
        topic.rows.append((values[0] / 1e9, values[1] / 1e9, *values[2:]))
        topic.frames.append(row.get("header.frame_id", ""))
    return topic
