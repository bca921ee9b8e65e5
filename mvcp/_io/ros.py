"""From ROS topics to sheets: who a topic is about, and which clock to believe."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._log.columns import unix_to_seconds
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet, counted, listed, merge, warn
from .._log.spec import SPECS
from .._tables import Floats
from . import names, ros_tf
from .account import Account
from .hints import Hints
from .ros_files import STATIC_TRANSFORMS
from .ros_topics import Skipped, Topic
from .sites import split_sites

_SAME_CLOCK = 1.0  # seconds
_INFRARED = 1
_RECKONED = ("odometry", "imu")
_SHORT_REACH = 12.0  # metres; no radio states a greatest range as short
# What rosbag adds to the name of each part of a recording.
_PART = re.compile(r"(.+?)(?:_\d{4}(?:-\d\d){5})?_\d+")
_BODY_FRAME = re.compile(r"(?i).*(link|frame|footprint)|/?(base|body|map|world|odom)")


def _stamps_agree(sheets: Sequence[Sheet]) -> bool:
    """Stamps are nearer the measurement than times of recording, if one clock made them all."""
    unstamped = [s.name for s in sheets if "stamp" not in s.columns or not (s["stamp"] > 0).all()]
    if unstamped:
        if any("stamp" in sheet.columns for sheet in sheets):
            warn(f"{listed(unstamped)}: stamps are missing, so the times of recording are used.")
        return False
    lags = [np.median(sheet["recorded"] - sheet["stamp"]) for sheet in sheets]
    if lags and np.ptp(lags) > _SAME_CLOCK:
        first, last = sheets[int(np.argmin(lags))], sheets[int(np.argmax(lags))]
        warn(
            f"the stamps of {first.name} and {last.name} "
            f"are {np.ptp(lags):.1f} s apart, so the times of recording are used."
        )
        return False
    return True


def _recordings(read: Sequence[tuple[Topic, Sheet]]) -> dict[Path, str]:
    """Each file's name, less the number of its part if the parts follow one another in time."""
    spans: dict[Path, list[float]] = {}
    for topic, sheet in read:
        spans.setdefault(topic.file, []).extend([sheet["recorded"].min(), sheet["recorded"].max()])
    series: dict[str, list[Path]] = {}
    for file in sorted(spans, key=lambda file: min(spans[file])):
        if part := _PART.fullmatch(names.stem(file)):
            series.setdefault(part[1], []).append(file)
    found = {file: names.stem(file) for file in spans}
    for name, files in series.items():
        if len(files) > 1 and all(max(spans[a]) < min(spans[b]) + 1 for a, b in pairwise(files)):
            found |= dict.fromkeys(files, name)
    return found


def _frames(sheet: Sheet) -> set[str]:
    frames = sheet["frame"].present() if "frame" in sheet.columns else {""}
    return set() if "" in frames else frames


def _check_radio(topic: Topic, sheet: Sheet, stations: frozenset[str]) -> None:
    """A Range is first of all the message of sonars and infrared rangefinders."""
    frames = " ".join(_frames(sheet))
    ends = {*names.owners(topic.name), *_frames(sheet)}
    if ends & stations or names.says_radio(f"{topic.name} {frames}"):
        return
    kind, reach = sheet.stack(["radiation_type", "max_range"])[0]
    if kind == _INFRARED or 0 < reach <= _SHORT_REACH or names.says_rangefinder(frames):
        why = "going by its messages, it is a rangefinder. To take it, name it in --ids"
        raise Skipped(why, likely_wanted=True)


def _apply_limits(sheet: Sheet) -> None:
    length, least, most, variance = sheet.stack(["range", "min_range", "max_range", "variance"]).T
    if (variance > 0).any() and "sigma" not in sheet.columns:
        sheet.columns["sigma"] = np.sqrt(np.where(variance > 0, variance, np.nan))
    sheet.drop((most > least) & ((length < least) | (length > most)), "beyond the sensor's limits")


def _apply_status(sheet: Sheet) -> None:
    for axis in LOCAL:
        variance = sheet[f"variance_{axis}"]
        stated = (sheet["covariance_type"] > 0) & (variance > 0)
        sheet.columns[f"sigma_{axis}"] = np.sqrt(np.where(stated, variance, np.nan))
    sheet.drop((sheet["status"] < 0) | np.isnan(sheet["lat"] + sheet["lon"]), "no fix")


def _as_written(values: Floats) -> Floats:
    """In a float32 field, 3.18 is 3.180000067."""
    with np.errstate(over="ignore"):
        single = np.array_equal(values.astype(np.float32), values, equal_nan=True)
    return np.array([float(f"{value:.7g}") for value in values.tolist()]) if single else values


class _Namer:
    """Gives the rows of each topic their ids."""

    def __init__(self, read: Sequence[tuple[Topic, Sheet]], hints: Hints) -> None:
        self._hints, self._recordings = hints, _recordings(read)
        uses = {(topic.name, frame) for topic, sheet in read for frame in _frames(sheet)}
        self._topics_with = Counter(frame for _, frame in uses)
        self._taken: dict[tuple[str, str], str] = {}

    def owner(self, topic: Topic, others: Collection[str] = ()) -> str:
        given = self._hints.ends_of(topic.keys)
        in_name = [name for name in names.owners(topic.name) if name not in others]
        if topic.plan.kind in ("heights", *_RECKONED):
            in_name = in_name[:1]  # the rest names the sensor
        return given[0] if given else (in_name or [self._recordings[topic.file]])[-1]

    def _two_radios(self, topic: Topic, sheet: Sheet) -> list[str | Ids]:
        given = self._hints.ends_of(topic.keys)
        if len(given) == 2:
            return [*given]
        in_name, frames = names.owners(topic.name)[-2:], _frames(sheet)
        if len(in_name) == 2 and not topic.ids:
            return [*in_name]
        mine = [*given] or in_name
        others = [name for name in in_name if name not in mine]
        # A frame that never changes may be the body's, and then the topic names the other radio.
        frame = min(frames, default="")
        of_body = len(frames) == 1 and (
            _BODY_FRAME.fullmatch(frame) or names.is_generic(frame) or self._topics_with[frame] > 1
        )
        if mine and frames and mine[0] not in frames and not (of_body and others):
            return [mine[0], sheet["frame"]]
        if mine and others:
            return [mine[0], others[-1]]
        raise Skipped(
            f"it does not name its two radios. Give them with --ids {topic.name}=FROM,TO",
            likely_wanted=True,
        )

    def name(self, topic: Topic, sheet: Sheet) -> None:
        columns = SPECS[sheet.kind].ids
        ends: Sequence[str | Ids]
        if sheet.kind == "ranges" and "to" not in sheet.columns:
            ends = self._two_radios(topic, sheet)
        else:
            ends = [self.owner(topic, sheet["to"].present() if "to" in sheet.columns else ())]
        if sheet.kind != "ranges" and columns[0] not in sheet.columns:
            other = self._taken.setdefault((sheet.kind, str(ends[0])), topic.name)
            if other != topic.name:
                raise Skipped(
                    f"{other} already gives the {sheet.kind} of {ends[0]}. To choose, use "
                    "--ids TOPIC=VEHICLE, or TOPIC= to leave one out",
                    likely_wanted=True,
                )
        for column, end in zip(columns, ends, strict=False):
            ids = Ids.repeat(end, len(sheet)) if isinstance(end, str) else end
            sheet.columns.setdefault(column, ids)


def _interpret(topic: Topic, sheet: Sheet, namer: _Namer) -> None:
    namer.name(topic, sheet)
    if "range" in sheet.columns:
        _apply_limits(sheet)
    elif topic.shape == "fix":
        _apply_status(sheet)
    elif topic.shape == "odometry":
        x, y, z, w = sheet.stack([f"q{axis}" for axis in "xyzw"]).T
        sheet.columns["yaw"] = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    if topic.shape == "imu":
        sheet.stated |= {"gx", "gy", "gz"}  # radians, as a rule; but forces in g are common
    if "range" in sheet.columns:
        sheet.columns["range"] = _as_written(sheet["range"])
        if sheet.kind == "heights":
            sheet.columns["z"] = sheet["range"]


def _sheet(topic: Topic) -> Sheet:
    sheet = topic.rows.sheet(topic.plan.kind)
    sheet.form, sheet.keys, sheet.stated = topic.form, topic.keys, topic.plan.stated
    sheet.unit = "line" if topic.name == names.stem(topic.file) else "message"
    sheet.above_sea = topic.plan.above_sea
    if topic.beyond_header:
        warn(
            f"{sheet.name}: in {counted(topic.beyond_header, 'line')}, a list is longer than the "
            "header, and its last items are left out. Import the bag itself."
        )
    return sheet


def _adopt_lone_vehicle(kept: Sequence[tuple[Topic, Sheet]], hints: Hints) -> None:
    """A topic such as /odom names nobody. If just one vehicle measures, it is that one's."""
    measuring = (sheet for _, sheet in kept if SPECS[sheet.kind].adds_vehicles)
    found = {name for s in measuring for name in s[SPECS[s.kind].ids[0]].present()} - hints.stations
    for topic, sheet in kept:
        named = hints.ends_of(topic.keys) or (
            sheet.kind in _RECKONED and sheet["vehicle"].present() & found
        )
        if (
            sheet.kind in _RECKONED
            and len(found) == 1
            and not named
            and not names.owners(topic.name)
        ):
            sheet.columns["vehicle"] = Ids.repeat(min(found), len(sheet))


def to_sheets(topics: Sequence[Topic], hints: Hints, account: Account) -> list[Sheet]:
    for topic in topics:
        if not len(topic.rows):
            account.leave_out(topic.rows.name, "no rows")
    # Where two topics give the same, the one that the user named comes first, and stays.
    topics = sorted(topics, key=lambda topic: not topic.asked)
    read = [(topic, _sheet(topic)) for topic in topics if len(topic.rows)]
    namer, kept = _Namer(read, hints), []
    static = [sheet for topic, sheet in read if topic.name.endswith(STATIC_TRANSFORMS)]
    for topic, sheet in read:
        try:
            if topic.name.endswith(STATIC_TRANSFORMS):
                raise Skipped("its transforms serve only to place the moving frames")
            if topic.shape == "range" and not topic.asked:
                _check_radio(topic, sheet, hints.stations)
            if topic.shape != "tf":
                _interpret(topic, sheet, namer)
            kept.append((topic, sheet))
        except Skipped as why:
            account.leave_out(sheet.name, str(why), likely_wanted=why.likely_wanted)
    _adopt_lone_vehicle(kept, hints)
    untimed = [sheet for _, sheet in kept if "time" not in sheet.columns and len(sheet)]
    clock = "stamp" if _stamps_agree(untimed) else "recorded"
    for sheet in (*static, *(sheet for _, sheet in kept)):
        if "time" not in sheet.columns:
            sheet.columns["time"] = sheet.columns.get(clock, sheet["recorded"])
            sheet.stated |= {"time"}
    sheets = []
    for topic, sheet in kept:
        if topic.shape == "tf":
            links = merge([replace(sheet, columns=dict(sheet.columns)), *static])
            ros_tf.positions(sheet, links, hints.ends_of(topic.keys) or [namer.owner(topic)])
        beside = {name: sheet[name] for name in (*LOCAL, *GEODETIC) if name in sheet.columns}
        sheet.columns = SPECS[sheet.kind].in_order(sheet.columns, keep_others=False)
        sheet.columns |= beside if sheet.kind == "ranges" else {}
        if "time" not in sheet.stated:
            unix_to_seconds(sheet)
        sheets += split_sites(sheet)
    return sheets
