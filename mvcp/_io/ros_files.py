"""ROS 1 and ROS 2 bags, and the CSV of `rostopic echo -p`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError, require
from .._log import cells
from .._log.sheet import warn
from .account import Account
from .csv_header import split
from .hints import Hints
from .names import stem
from .records import EACH, MAX_DEPTH, Steps
from .ros_topics import Skipped, Topic, place_of, plan_topic
from .rows import Malformed
from .text import is_whole, lines, warn_cut

STATIC_TRANSFORMS = "tf_static"
_TIME = "builtin_interfaces/msg/Time"


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return (path / "metadata.yaml").exists()
    return path.suffix.lower() in (".bag", ".db3", ".mcap") or path.name == "metadata.yaml"


def is_rostopic(head: str) -> bool:
    return bool(re.search(r"(?im)^(?=.*%time\b).*\bfield\.", head[:20_000]))


def _leaves(definitions: Any, type_name: str, above: Steps = ()) -> Iterator[Steps]:
    """The way to each value of a type, from its definition."""
    if type_name == _TIME or type_name not in definitions or len(above) >= MAX_DEPTH:
        yield from [above] if above else []
        return
    for name, (node, detail) in definitions[type_name][1]:
        way: Steps = (*above, name)
        if node.name in ("ARRAY", "SEQUENCE"):
            way, (node, detail) = (*way, EACH), detail[0]
        yield from _leaves(definitions, detail, way) if node.name == "NAME" else [way]


def _plan_topics(reader: Any, path: Path, hints: Hints, account: Account) -> dict[str, Topic]:
    types = {connection.topic: connection.msgtype for connection in reader.connections}
    # A chain of transforms needs its fixed links too.
    for name in [name for name in types if name.endswith(STATIC_TRANSFORMS)]:
        if moving := hints.ids.get(name.removesuffix("_static")):
            hints = replace(hints, ids={name: moving, **hints.ids})
    topics = {}
    for name, type_name in sorted(types.items()):
        account.topics.append(name)
        try:
            if type_name not in reader.typestore.fielddefs:
                why = f"the bag lacks the definition of {type_name}. Record it as MCAP"
                raise Skipped(why, likely_wanted=bool(re.search(r"(?i)uwb|rang", type_name + name)))
            shape = list(_leaves(reader.typestore.fielddefs, type_name))
            topics[name] = plan_topic(name, path, type_name, shape, hints)
        except Skipped as why:
            account.leave_out(place_of(name, path), str(why), likely_wanted=why.likely_wanted)
    return topics


def read_bag(path: Path, hints: Hints, account: Account) -> list[Topic]:
    highlevel, typesys = (require(f"rosbags.{name}", "ros") for name in ("highlevel", "typesys"))
    if path.name == "metadata.yaml":
        path = path.parent
    # Older ROS 2 bags do not carry their types.
    types = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    topics: dict[str, Topic] = {}
    try:
        with highlevel.AnyReader([path], default_typestore=types) as reader:
            topics = _plan_topics(reader, path, hints, account)
            wanted = [c for c in reader.connections if c.topic in topics]
            for connection, recorded, raw in reader.messages(connections=wanted) if wanted else ():
                topic = topics[connection.topic]
                try:
                    topic.add(reader.deserialize(raw, connection.msgtype), recorded / 10**9)
                except Malformed as error:
                    raise InputError(
                        f"{topic.rows.name}, message {topic.messages}: {error}. Name the fields "
                        f"with --fields, or leave the topic out with --ids {topic.name}=."
                    ) from None
    except InputError:
        raise
    except Exception as error:  # a damaged bag raises whatever its storage layer does
        if not any(topic.messages for topic in topics.values()):
            raise InputError(
                f"{path}: the bag cannot be read ({error}). If its recording was cut short, "
                "mend it with `rosbag reindex` or `ros2 bag reindex`."
            ) from None
        warn(f"{path}: the bag is damaged ({error}); the messages before that point are used.")
    return list(topics.values())


def _ways(headers: list[str]) -> list[Steps]:
    """rostopic spells the items of a list as nodes0.id, nodes1.id and so on."""
    zeros = {found[0] for h in headers for found in re.finditer(r"[^.]*[^.\d]0(?=\.|$)", h)}
    ways = []
    for header in headers:
        steps: list[str | int] = []
        for part in header.split("."):
            item = re.fullmatch(r"(.*\D)(\d{1,4})", part)
            steps += [item[1], int(item[2])] if item and f"{item[1]}0" in zeros else [part]
        ways.append(tuple(steps))
    return ways


def _message(ways: list[Steps], values: list[Any]) -> dict[str, Any]:
    message: dict[str, Any] = {}
    for way, value in zip(ways, values, strict=False):
        node: Any = message
        for step, following in zip(way, (*way[1:], None), strict=True):
            fresh = value if following is None else [] if isinstance(following, int) else {}
            if isinstance(node, list) and isinstance(step, int):
                node += [None] * (step + 1 - len(node))
                node[step] = fresh if node[step] is None else node[step]
                node = node[step]
            elif isinstance(node, dict):
                node = node.setdefault(step, fresh)
    return message


def _nanoseconds(text: str, header: str, point: str | None) -> float:
    try:
        return cells.number(cells.plain(text), point) / 1e9
    except ValueError as error:
        raise Malformed(f"{text[:60]!r} in {header} {error}") from None


def read_rostopic(path: Path, hints: Hints, account: Account) -> list[Topic]:
    numbered = ((n, line) for n, line in lines(path) if re.match(r"[,;\s]*[^,;\s#`]", line))
    first = next((line for _, line in numbered if "%time" in line.casefold()), "")
    delimiter = max(",;\t", key=first.count)
    headers = [header.casefold().removeprefix("field.") for header in split(first, delimiter)]
    if "%time" not in headers:
        raise InputError(f"{path}: there is no column %time, as `rostopic echo -p` writes it.")
    ways, point = _ways(headers), "." if delimiter == "," else None
    shape = [tuple(EACH if isinstance(s, int) else s for s in way) for way in ways]
    shape = [way for way in dict.fromkeys(shape) if way not in (("%time",), ("",))]
    name = stem(path)
    try:
        topic = plan_topic(name, path, "", shape, hints)
    except Skipped as why:
        account.leave_out(path, str(why), likely_wanted=why.likely_wanted)
        return []
    topic.plan = replace(topic.plan, point=point)
    stamps = [at for at, way in enumerate(ways) if way[-1] in ("%time", "stamp")]
    # The header is that of the first message, so a list may be shorter in others, or longer.
    needed = next(
        (at for at, way in enumerate(ways) if way not in shape and at not in stamps), None
    )
    needed = len(ways) if topic.shape != "fields" or needed is None else needed
    for number, line in numbered:
        values: list[Any] = split(line, delimiter)
        if len(values) < len(headers) and not is_whole(line):
            warn_cut(path, number)
            continue
        try:
            if len(values) < needed:
                raise Malformed(f"the line ends before {headers[len(values)]}. Mend or remove it")
            for at in (at for at in stamps if at < len(values)):
                values[at] = _nanoseconds(values[at], headers[at], point)
            message = _message(ways, values)
            topic.add(message, message.get("%time", 0.0), number)
        except Malformed as error:
            raise InputError(f"{path}, line {number}: {error}.") from None
        if any(values[len(headers) :]):
            topic.beyond_header += 1
    return [topic]
