"""Tracks as standard ROS 2 messages in one MCAP file, for Foxglove, PlotJuggler and ros2 bag."""

import hashlib
import math
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._errors import InputError, require
from .._log.frame import to_geodetic
from .._tables import Floats
from .._track_table import STATUSES, UNKNOWN, TrackTable

FRAME = "map"
UNKNOWN_VARIANCE = 1e6  # ROS has no mark for it in a pose, and by custom takes a huge value
MOST_TOPICS = 65_535
LATEST = 2**31 - 1  # seconds


def ros_names(ids: Sequence[str]) -> list[str]:
    """Each id as a distinct name for topics and frames: letters, digits and single underscores."""

    def plain(name: str) -> str:
        name = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:100]
        return name if name[:1].isalpha() and name != FRAME else f"vehicle_{name}".rstrip("_")

    def digest(name: str) -> str:
        return hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]

    uses = Counter(map(plain, ids))
    return [
        plain(name)
        if uses[plain(name)] == 1 or plain(name) == name
        else f"{plain(name)}_{digest(name)}"
        for name in ids
    ]


def _text(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


class _Messages:
    """Makes each topic and message, with the types of a rosbags type store."""

    def __init__(self, store: Any, tracks: TrackTable, *, opens: bool) -> None:
        self.store, self.tracks, self.opens = store, tracks, opens
        self.names = ros_names(tracks._vehicles)
        self.geodetic = to_geodetic(tracks.position, tracks.origin) if tracks.origin else None
        self.heading = tracks.yaw

    def new(self, kind: str, *fields: Any, **named: Any) -> Any:
        return self.store.types[kind.replace("/", "/msg/")](*fields, **named)

    def vector(self, values: Any = (0.0, 0.0, 0.0)) -> Any:
        return self.new("geometry_msgs/Vector3", *values)

    def rotation(self, yaw: float) -> Any:
        return self.new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))

    def pose(self, position: Floats, yaw: float = 0.0) -> Any:
        point = self.new("geometry_msgs/Point", *position)
        return self.new("geometry_msgs/Pose", point, self.rotation(yaw))

    def header(self, nanoseconds: int, frame: str = FRAME) -> Any:
        stamp = self.new("builtin_interfaces/Time", *divmod(nanoseconds, 10**9))
        return self.new("std_msgs/Header", stamp, frame)

    def odometry(self, header: Any, row: int, name: str, yaw: float) -> Any:
        tracks = self.tracks
        unknown = UNKNOWN_VARIANCE * np.eye(6)
        covariance = unknown.copy()
        if np.isfinite(tracks.covariance[row]).all():
            covariance[:3, :3] = tracks.covariance[row]
        # A twist is in the child frame.
        (east, north, up), cos, sin = np.nan_to_num(tracks.velocity[row]), np.cos(yaw), np.sin(yaw)
        velocity = self.vector([cos * east + sin * north, cos * north - sin * east, up])
        twist = self.new("geometry_msgs/Twist", velocity, self.vector())
        pose = self.pose(tracks.position[row], yaw)
        return self.new(
            "nav_msgs/Odometry",
            header,
            name,
            self.new("geometry_msgs/PoseWithCovariance", pose, covariance.ravel()),
            self.new("geometry_msgs/TwistWithCovariance", twist, unknown.ravel()),
        )

    def fix(self, header: Any, geodetic: Floats, covariance: Floats) -> Any:
        kind = self.store.types["sensor_msgs/msg/NavSatFix"]
        known = np.isfinite(covariance).all()
        return kind(
            header,
            self.new("sensor_msgs/NavSatStatus", status=0, service=0),
            *geodetic,
            np.nan_to_num(covariance).ravel(),
            kind.COVARIANCE_TYPE_KNOWN if known else kind.COVARIANCE_TYPE_UNKNOWN,
        )

    def epoch(self, nanoseconds: int, rows: range) -> Iterator[tuple[str, Any]]:
        tracks, header, transforms = self.tracks, self.header(nanoseconds), []
        for row in rows:
            name, status = self.names[tracks._vehicle_index[row]], tracks._status_code[row]
            yield f"/{name}/status", self.new("std_msgs/String", STATUSES[status])
            if status == UNKNOWN:
                continue
            yaw = 0.0 if self.heading is None else float(np.nan_to_num(self.heading[row]))
            yield f"/{name}/odom", self.odometry(header, row, name, yaw)
            if self.geodetic is not None:
                own = self.header(nanoseconds, name)
                yield f"/{name}/fix", self.fix(own, self.geodetic[row], tracks.covariance[row])
            place = self.vector(tracks.position[row]), self.rotation(yaw)
            transform = self.new("geometry_msgs/Transform", *place)
            transforms.append(self.new("geometry_msgs/TransformStamped", header, name, transform))
        if transforms:
            yield "/tf", self.new("tf2_msgs/TFMessage", transforms)

    def marker(self, header: Any, number: int, position: Floats, text: str) -> Any:
        """A cube, or a text, that lasts."""
        kind = self.store.types["visualization_msgs/msg/Marker"]
        return kind(
            header=header,
            ns="names" if text else "stations",
            id=number,
            type=kind.TEXT_VIEW_FACING if text else kind.CUBE,
            action=kind.ADD,
            pose=self.pose(position),
            scale=self.vector([0.3] * 3),
            color=self.new("std_msgs/ColorRGBA", 0.88, 0.48, 0.0, 1.0),
            lifetime=self.new("builtin_interfaces/Duration", 0, 0),
            frame_locked=False,
            points=[],
            colors=[],
            texture_resource="",
            texture=self.new("sensor_msgs/CompressedImage", header, "", np.empty(0, np.uint8)),
            uv_coordinates=[],
            text=text,
            mesh_resource="",
            mesh_file=self.new("visualization_msgs/MeshFile", "", np.empty(0, np.uint8)),
            mesh_use_embedded_materials=False,
        )

    def opening(self, nanoseconds: int) -> Iterator[tuple[str, Any]]:
        """What is said once: the vehicles' own ids, and the stations."""
        for name, vehicle in zip(self.names, self.tracks._vehicles, strict=True):
            yield f"/{name}/id", self.new("std_msgs/String", _text(vehicle))
        if not (run := self.tracks._run):
            return
        tables, header, markers = run.log._tables, self.header(nanoseconds), []
        for number, place in enumerate(tables.station_positions):
            if np.isfinite(place).all():
                above, label = np.add(place, [0, 0, 0.4]), _text(tables.stations[number])
                markers.append(self.marker(header, number, place, ""))
                markers.append(self.marker(header, number, above, label))
        if markers:
            yield "/stations", self.new("visualization_msgs/MarkerArray", markers)

    def __iter__(self) -> Iterator[tuple[int, str, Any]]:
        times, starts, counts = np.unique(self.tracks.time, return_index=True, return_counts=True)
        for time, start, count in zip(times.tolist(), starts, counts, strict=True):
            # A double holds a Unix time to a microsecond, and no better.
            nanoseconds = round(time * 10**6) * 1000
            opening = self.opening(nanoseconds) if self.opens and start == 0 else ()
            for topic, message in (*opening, *self.epoch(nanoseconds, range(start, start + count))):
                yield nanoseconds, topic, message


def _check(tracks: TrackTable) -> None:
    if len(tracks) and not 0 <= tracks.time[0] <= tracks.time[-1] <= LATEST:
        raise InputError(
            f"ROS times lie from 0 to {LATEST:,} s, and these tracks run from {tracks.time[0]:g} "
            f"to {tracks.time[-1]:g} s. Shift the log's times, or write .csv."
        )
    if 4 * len(tracks._vehicles) + 2 > MOST_TOPICS:
        raise InputError(f"MCAP holds at most {MOST_TOPICS // 4:,} vehicles. Write .csv.")


def _messages(store: Any, pieces: Iterable[TrackTable]) -> Iterator[tuple[int, str, Any]]:
    for index, tracks in enumerate(filter(len, pieces)):
        _check(tracks)
        yield from _Messages(store, tracks, opens=not index)


def write_mcap(pieces: Iterable[TrackTable], stream: BinaryIO) -> None:
    rosbag2, typesys = (require(f"rosbags.{name}", "ros") for name in ("rosbag2", "typesys"))
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    connections: dict[str, Any] = {}
    # rosbags writes a folder, whose one MCAP file stands on its own.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "tracks")
        bag = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
        bag.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
        with bag:
            for nanoseconds, topic, message in _messages(store, pieces):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = bag.add_connection(topic, kind, typestore=store)
                bag.write(connections[topic], nanoseconds, store.serialize_cdr(message, kind))
        with next(folder.glob("*.mcap")).open("rb") as written:
            shutil.copyfileobj(written, stream)
