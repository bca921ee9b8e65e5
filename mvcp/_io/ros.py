"""From ROS topics to sheets: who a topic is about, and which clock to believe."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.sheet import LOCAL, Ids, Sheet, listed, warn
from .._tables import Floats
from .fixes import geodetic_fixes

# Parts of a topic's name that say what it carries, and not whose it is.
_GENERIC = re.compile(
    r"((uwb|tof|twr|ranges?|ranging|distances?|dist|data|raw|to|from|sensors?|gps|gnss|fix|navsat"
    r"|navsatfix|ublox|mavros|global|local|position|pose|point|transform|stamped|odom|odometry"
    r"|ground|truth|gt|mocap|vicon|optitrack|qualisys|vrpn|client|node|rostopic)(?:[_\-]|$))+",
    re.IGNORECASE,
)
# Messages of the same types that are no radio ranges, or no truth.
_NOT_RADIO = re.compile(r"sonar|ultraso|infrared|laser|lidar|rangefinder|altimeter|\bir\b")
_NOT_TRUTH = re.compile(r"goal|setpoint|initialpose|estimate|filtered|amcl|local_position")
_SAME_CLOCK = 1.0  # seconds


@dataclass
class Topic:
    """A topic's messages, each as its time of recording, its stamp, and then its values.

    The values are a range; or x, y, z; or status, latitude, longitude, altitude, three variances
    and the covariance's type.
    """

    name: str
    file: Path
    kind: str
    rows: list[tuple[float, ...]] = field(default_factory=list)
    frames: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return str(self.file) if self.name == self.file.stem else f"{self.file}:{self.name}"


def _owners(name: str) -> list[str]:
    parts = re.split(r"/|_slash_|_to_", name)
    return [part for part in parts if part and not _GENERIC.fullmatch(part)]


def _ends(topic: Topic, given: Sequence[str] | None, vehicle: str | None) -> tuple[Ids, Ids] | None:
    names = list(given or _owners(topic.name)[-2:])
    if not given and vehicle and len(names) < 2:
        names = [vehicle] if all(topic.frames) else [vehicle, *names]
    ends = [Ids.repeat(name, len(topic.rows)) for name in names]
    if len(ends) == 1 and all(topic.frames) and names[0] not in topic.frames:
        ends.append(Ids.of(topic.frames))
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _fixes(topic: Topic, vehicle: str, time: Floats, values: Floats) -> Sheet:
    status, position, variances, stated = (
        values[:, 0],
        values[:, 1:4],
        values[:, 4:7],
        values[:, 7:],
    )
    sigmas = np.sqrt(np.where((stated > 0) & (variances > 0), variances, np.nan))
    rows = np.column_stack([time, position, sigmas])
    sheet = geodetic_fixes(topic.place, vehicle, rows, None, Counter())
    sheet.drop((status < 0) | np.isnan(position[:, :2]).any(axis=1), "no fix")
    return sheet


def _stamps_agree(topics: Sequence[Topic], tables: Sequence[Floats]) -> bool:
    """Stamps are nearer the measurement than times of recording, if one clock made them all."""
    lags = [np.median(table[:, 0] - table[:, 1]) for table in tables]
    unstamped = [
        t.place for t, table in zip(topics, tables, strict=True) if (table[:, 1] <= 0).any()
    ]
    if unstamped:
        warn(f"{listed(unstamped)}: stamps are missing, so the times of recording are used.")
    elif np.ptp(lags) > _SAME_CLOCK:
        ordered = [topics[index] for index in np.argsort(lags)]
        warn(
            f"the stamps of {ordered[0].place} and {ordered[-1].place} "
            f"are {np.ptp(lags):.1f} s apart, so the times of recording are used."
        )
    return not unstamped and bool(np.ptp(lags) <= _SAME_CLOCK)


def _is_wanted(topic: Topic, ids: Mapping[str, Sequence[str]]) -> bool:
    if topic.name in ids:
        if len(ids[topic.name]) > (2 if topic.kind == "ranges" else 1):
            raise InputError(f"{topic.place}: too many ids. A range has two, and others one.")
        return bool(ids[topic.name])
    unlikely = {"ranges": _NOT_RADIO, "truth": _NOT_TRUTH}.get(topic.kind)
    if unlikely and unlikely.search(topic.name.casefold()):
        warn(f"{topic.place} is left out, going by its name. To take it, name it in --ids.")
        return False
    return True


def to_sheets(
    topics: Sequence[Topic], ids: Mapping[str, Sequence[str]], vehicle: str | None
) -> list[Sheet]:
    """`ids` gives a topic's vehicle or two radios, or none to leave it out."""
    topics = [topic for topic in topics if topic.rows and _is_wanted(topic, ids)]
    tables = [np.array(topic.rows, np.float64) for topic in topics]
    clock = 1 if topics and _stamps_agree(topics, tables) else 0
    sheets, taken = [], dict[tuple[str, str], str]()
    for topic, table in zip(topics, tables, strict=True):
        time, values, given = table[:, clock].copy(), table[:, 2:], ids.get(topic.name)
        if topic.kind == "ranges":
            if ends := _ends(topic, given, vehicle):
                columns = {"time": time, "from": ends[0], "to": ends[1], "range": values[:, 0]}
                sheets.append(Sheet("ranges", topic.place, columns, stated=frozenset(["time"])))
            else:
                warn(
                    f"{topic.place} is left out, since it does not name its two radios. "
                    f"Give them with --ids {topic.name}=FROM,TO."
                )
            continue
        owner = given[0] if given else vehicle or (_owners(topic.name) or [topic.file.stem])[-1]
        if (other := taken.setdefault((topic.kind, owner), topic.name)) != topic.name:
            warn(
                f"{topic.place} is left out, since {other} already gives the {topic.kind} of "
                f"{owner}. To choose, use --ids TOPIC=VEHICLE, or TOPIC= to leave one out."
            )
        elif topic.kind == "fixes":
            sheets.append(_fixes(topic, owner, time, values))
        else:
            columns = {"time": time, "vehicle": Ids.repeat(owner, len(time))}
            sheets.append(
                Sheet("truth", topic.place, columns | dict(zip(LOCAL, values.T, strict=True)))
            )
    return sheets
