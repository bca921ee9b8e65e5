"""What a ROS topic holds, going by its fields and its name; and its messages as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._log.spec import SPECS
from . import names
from .finder import Finder
from .hints import Hints
from .records import EACH, Plan, Slot, Steps, names_and_labels, with_indexed
from .rows import RowBuffer

_POSITIONS = (
    ("pose", "position"),
    ("pose", "pose", "position"),
    ("transform", "translation"),
    ("point",),
)
_FIX = {
    "status": ("status", "status"),
    "lat": ("latitude",),
    "lon": ("longitude",),
    "height": ("altitude",),
    **{f"variance_{axis}": ("position_covariance", 4 * at) for at, axis in enumerate("xyz")},
    "covariance_type": ("position_covariance_type",),
}
_IMU = {
    letter + axis: (vector, axis)
    for letter, vector in (("a", "linear_acceleration"), ("g", "angular_velocity"))
    for axis in "xyz"
}
_RANGE = ("range", "min_range", "max_range", "variance", "radiation_type")
_TRANSFORMS: Steps = ("transforms", EACH)
# Their types hold no radio ranges, whatever their fields are called.
_STANDARD = ("sensor_msgs/", "geometry_msgs/", "nav_msgs/", "visualization_msgs/", "mavros_msgs/")


class Skipped(Exception):
    """A topic that is left out, with the reason."""

    def __init__(self, why: str, *, likely_wanted: bool = False) -> None:
        super().__init__(why)
        self.likely_wanted = likely_wanted


@dataclass
class Topic:
    """Beside its plan's columns, each row has `recorded`, and perhaps `stamp` and `frame`."""

    name: str
    file: Path
    form: str
    shape: str  # "range", "fix", "pose", "twist", "imu" or "tf" for ROS's own types, else "fields"
    plan: Plan
    ids: Sequence[str] | None  # as the user gave them
    asked: bool  # the user named it, or its fields
    rows: RowBuffer = field(init=False)
    messages: int = 0
    beyond_header: int = 0  # lines of rostopic's CSV that have more cells than names

    def __post_init__(self) -> None:
        self.rows = RowBuffer(place_of(self.name, self.file))

    @property
    def keys(self) -> tuple[str, ...]:
        return keys_of(self.name, self.file)

    def add(self, message: Any, recorded: float, line: int | None = None) -> None:
        self.messages += 1
        for row in self.plan.rows(message):
            row["recorded"] = recorded
            self.rows.add(row, line or self.messages)


def place_of(topic: str, file: Path) -> str:
    return str(file) if topic == names.stem(file) else f"{file}:{topic}"


def keys_of(topic: str, file: Path) -> tuple[str, ...]:
    return topic, *names.keys_of_file(file)


def _header(ways: Sequence[Steps], above: Steps = ()) -> dict[str, Slot]:
    stamps = [(*above, "header", "stamp"), (*above, "stamp")]
    slots = next(({"stamp": Slot(way)} for way in stamps if way in ways), {})
    frame = (*above, "header", "frame_id")
    return slots | ({"frame": Slot(frame, is_text=True)} if frame in ways else {})


def _standard(ways: Sequence[Steps]) -> tuple[str, str, dict[str, Slot]] | None:
    """The shape, table and columns of one of ROS's own types, or of one that extends it."""
    if all(way in ways for way in _FIX.values() if isinstance(way[-1], str)):
        return "fix", "fixes", {name: Slot(way) for name, way in _FIX.items()}
    others = {way[0] for way in ways} - {*_RANGE, "header", "field_of_view"}
    if ("range",) in ways and not others:
        return "range", "ranges", {name: Slot((name,)) for name in _RANGE if (name,) in ways}
    if all(way in ways for way in _IMU.values()):
        return "imu", "imu", {name: Slot(way) for name, way in _IMU.items()}
    for above in _POSITIONS:
        if all((*above, axis) in ways for axis in "xyz"):
            return "pose", "truth", {axis: Slot((*above, axis)) for axis in "xyz"}
    for above in (("twist",), ("twist", "twist")):
        twist = {"speed": (*above, "linear", "x"), "yaw_rate": (*above, "angular", "z")}
        if all(way in ways for way in twist.values()):
            return "twist", "odometry", {name: Slot(way) for name, way in twist.items()}
    if (child := (*_TRANSFORMS, "child_frame_id")) in ways:
        transform = (*_TRANSFORMS, "transform")
        slots = {axis: Slot((*transform, "translation", axis)) for axis in "xyz"}
        slots |= {f"q{axis}": Slot((*transform, "rotation", axis)) for axis in "xyzw"}
        return "tf", "truth", slots | {"child": Slot(child, True)} | _header(ways, _TRANSFORMS)
    return None


def _orientation(ways: Sequence[Steps], position: Slot) -> dict[str, Slot]:
    """The quaternion beside a position, if there is one."""
    above = position.steps[:-2]
    for turn in ("orientation", "rotation"):
        if (*above, turn, "w") in ways:
            return {f"q{axis}": Slot((*above, turn, axis)) for axis in "xyzw"}
    return {}


def _check_name(shape: str, topic: str, asked: bool) -> None:
    """Only the user's word makes a measurement or the truth of another program's estimate."""
    if shape == "tf" and not asked:
        raise Skipped(f"transforms are the truth only if asked for, as in --ids {topic}=FRAME")
    if (
        shape == "twist"
        and not asked
        and (names.says_truth(topic) or not names.says_odometry(topic))
    ):
        raise Skipped("a twist may be a command. If it is measured, use --as TOPIC=odometry")
    if shape == "pose" and not asked and not names.says_truth(topic):
        raise Skipped(
            "a pose may be another estimate, and is the truth only if it is from motion capture "
            "or named, as in --ids TOPIC=VEHICLE"
        )
    if not asked and names.says_filtered(topic):
        raise Skipped("going by its name, it is another estimate. To take it, name it in --ids")
    if shape in ("range", "fields") and not asked and names.says_reference(topic):
        raise Skipped("going by its name, it holds true ranges. To take it, name it in --ids")
    rangefinder = names.says_rangefinder(topic) and not names.says_radio(topic)
    if shape in ("range", "fields") and not asked and rangefinder:
        why = "going by its name, it is a rangefinder. To take it, name it in --ids"
        raise Skipped(why, likely_wanted=True)


def _by_fields(ways: list[Steps], finder: Finder, kind: str | None, place: str) -> Plan | None:
    """The plan for a driver's own type."""
    texts, labels = names_and_labels(ways)
    told = finder.fields_for(texts)
    # A bare number is on the device's own clock, in an unknown unit, so the bag's times are used.
    blank = [way[0] == "header" or way == ("stamp",) for way in ways]
    labels = ["" if hidden else label for label, hidden in zip(labels, blank, strict=True)]
    for each in [kind] if kind else ["ranges", "fixes", "heights"] if told else ["ranges"]:
        if not finder.missing(each, texts, labels):
            plan = Plan.find(each, ways, finder, place, labels)
            if not (told and any(key.startswith("time") for key in told.paths)):
                plan.slots.pop("time", None)
            return plan
    return None


def plan_topic(
    name: str, file: Path, type_name: str, shape: Sequence[Steps], hints: Hints
) -> Topic:
    """How to read a topic whose messages have these fields. Raises `Skipped` if it is not read."""
    keys = [name] if type_name else keys_of(name, file)
    ids, kind = hints.ids_of(keys), hints.table_of(keys)
    if ids is not None and not ids:
        raise Skipped("as --ids says")
    ways = with_indexed(shape, hints.fields)
    supplied = ["time", "owner"]
    finder = Finder(hints.fields, hints.stations, supplied, bool(ids or hints.vehicle), True)
    told = finder.fields_for(names_and_labels(ways)[0])
    asked = bool(ids or kind or told)
    form = type_name.rpartition("/")[2] or "rostopic CSV"
    standard = None if told else _standard(ways)
    plan, reference = None, names.says_reference(name)
    if not standard or (standard[0] == "pose" and not asked):
        if asked or names.says_radio(f"{name} {type_name}"):
            finder = replace(finder, supplied=[*supplied, "to"])
        if told or not type_name.startswith(_STANDARD):
            try:
                plan = _by_fields(ways, finder, kind, place_of(name, file))
            except InputError as error:
                why = f"{str(error).partition(': ')[2].partition('. ')[0]}. Choose with --fields"
                raise Skipped(why, likely_wanted=True) from None
    if plan and (asked or not plan.counts_stations or names.says_radio(f"{name} {type_name}")):
        layout = "fields"
        beside = {key: Slot((key,)) for key in _RANGE[1:4] if (key,) in ways}
        plan = replace(plan, slots=beside | plan.slots)
    elif standard:
        layout, usual, slots = standard
        reckoned = names.says_odometry(name) and not (ids or names.says_truth(name))
        wanted = layout == "pose" and (kind == "odometry" or (reckoned and not kind))
        if wanted and (turn := _orientation(ways, slots["x"])):
            layout, usual, slots = "odometry", "odometry", slots | turn
        plan = Plan(kind or ("truth" if layout == "fix" and reference else usual), slots)
        allowed = {"range": ("heights",), "fix": ("truth",), "pose": ("fixes", "heights")}
        if plan.kind not in (usual, *allowed.get(layout, ("fixes",) * (layout == "tf"))):
            raise InputError(f"{place_of(name, file)}: a {form} cannot be read as {kind}.")
    else:
        fields = ", ".join(dict.fromkeys(str(way[0]) for way in shape if way[0] != "header"))
        if asked or names.says_radio(f"{name} {type_name}") or not type_name:
            why = f"no range or fix is found among its fields ({fields}). Name them with --fields"
            raise Skipped(why, likely_wanted=True)
        raise Skipped("no ranges, fixes or poses")
    _check_name(layout, name, asked)
    if ids and layout != "tf" and len(ids) > len(SPECS[plan.kind].ids):
        raise InputError(f"{place_of(name, file)}: too many ids. A range has two, and others one.")
    plan = replace(plan, slots=_header(ways) | plan.slots)
    return Topic(name, file, form, layout, plan, ids, asked)
