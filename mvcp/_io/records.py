"""Takes rows out of nested records: JSON objects and ROS messages."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._log import cells
from .._log.columns import id_text
from .._log.schema import is_above_sea, scale_of
from .._log.spec import SPECS
from .._log.units import Scale
from . import wide
from .fields import Fields
from .finder import Finder
from .rows import Malformed

# The way to a field: keys, places in lists, and EACH for every item of a list.
EACH = -1
Steps = tuple[str | int, ...]
MAX_DEPTH = 12
_STAMP_PARTS = (("sec", "nanosec"), ("secs", "nsecs"), ("sec", "nsec"), ("seconds", "nanos"))
_INDEX = "#"


class TimeOfDay(float):
    """Seconds from an unknown midnight."""


def path_text(steps: Steps) -> str:
    parts = (f".{s}" if isinstance(s, str) else "[]" if s == EACH else f"[{s}]" for s in steps)
    return "".join(parts).removeprefix(".")


def _stamp(value: Any) -> float | None:
    for whole, nano in _STAMP_PARTS:
        seconds, fraction = _child(value, whole), _child(value, nano)
        if seconds is not None and fraction is not None:
            return (int(seconds) * 10**9 + int(fraction)) / 10**9
    return None


def leaves(record: Any, above: Steps = ()) -> Iterator[Steps]:
    """The way to each value in dictionaries and lists. A time stamp is one value."""
    if len(above) >= MAX_DEPTH:
        return
    if isinstance(record, list):
        yield from dict.fromkeys(way for item in record for way in leaves(item, (*above, EACH)))
    elif isinstance(record, dict) and not (
        len(record) == 2 and any(record.keys() == set(parts) for parts in _STAMP_PARTS)
    ):
        for key, value in record.items():
            if isinstance(value, dict | list):
                yield from leaves(value, (*above, key))
            else:
                yield (*above, key)
    else:
        yield above


def _label(steps: Steps) -> str:
    """The name by which a field is known: its last key, in the singular if it is a list."""
    keys = [step for step in steps if isinstance(step, str)]
    if not keys or (isinstance(steps[-1], int) and steps[-1] != EACH):
        return ""
    if steps[-1] == EACH:
        return re.sub(r"(?i)(?<!di)s$|_?(arr|array|list)$", "", keys[-1])
    if len(keys) > 1 and steps[-2] != EACH and re.fullmatch(r"(?i)ranges|distances", keys[-2]):
        return f"range_{keys[-1]}"
    return keys[-1]


def with_indexed(ways: Sequence[Steps], mappings: Sequence[Fields]) -> list[Steps]:
    """The ways, and those to single items that `--fields` names, such as `position[0]`."""
    by_text, more = {path_text(way): way for way in ways}, []
    for path in (path for fields in mappings for path in fields.paths.values()):
        general = re.sub(r"\[\d{1,9}\]", "[]", path)
        if general != path and general in by_text:
            places = iter(re.findall(r"\[(\d*)\]", path))
            way = by_text[general]
            more.append(tuple(int(next(places, "") or EACH) if s == EACH else s for s in way))
    return [*ways, *more]


def names_and_labels(ways: Sequence[Steps]) -> tuple[list[str], list[str]]:
    return list(map(path_text, ways)), list(map(_label, ways))


def _child(node: Any, step: str | int) -> Any:
    if isinstance(step, int):
        return node[step] if _is_list(node) and step < len(node) else None
    return node.get(step) if isinstance(node, dict) else getattr(node, step, None)


def _is_list(node: Any) -> bool:
    return isinstance(node, list | np.ndarray)


def _spread(pending: Mapping[str, tuple[Any, Steps]], known: dict[str, Any]) -> Iterator[Any]:
    """A row for each item. Lists at the same depth go in step, and single values serve all."""
    lists = {}
    for key, (node, steps) in pending.items():
        for at, step in enumerate(steps):
            if step == EACH:
                lists[key] = node if _is_list(node) else (), steps[at + 1 :]
                break
            node = _child(node, step)
        else:
            known[key] = node
    if not lists:
        yield known
    lengths = {len(items) for items, _ in lists.values()}
    if len(lengths - {0}) > 1:
        raise Malformed("its lists differ in length")
    for index in range(max(lengths, default=0)):
        items = {key: (_child(node, index), rest) for key, (node, rest) in lists.items()}
        yield from _spread(items, {**known, _INDEX: index})


class Slot(NamedTuple):
    steps: Steps
    is_text: bool = False
    scale: Scale | None = None


@dataclass(frozen=True)
class Plan:
    """Where the records of one shape keep each column."""

    kind: str
    slots: dict[str, Slot]
    point: str | None = "."  # the decimal mark of numbers that come as text
    above_sea: bool = False

    @classmethod
    def find(
        cls,
        kind: str,
        ways: Sequence[Steps],
        finder: Finder,
        place: str,
        labels: Sequence[str] | None = None,
    ) -> Self:
        names, usual = names_and_labels(ways)
        matches = finder.match(kind, names, place, labels or usual)
        slots = {
            key: Slot(ways[match.index], match.column.is_text, scale_of(match, place))
            for key, match in matches.items()
        }
        return cls(kind, slots, above_sea=is_above_sea(matches))

    @cached_property
    def stated(self) -> frozenset[str]:
        scaled = (key for key, slot in self.slots.items() if slot.scale)
        return frozenset("range" if key.startswith(wide.PREFIX) else key for key in scaled)

    @cached_property
    def _stations(self) -> list[str]:
        return [key for key in self.slots if key.startswith(wide.PREFIX)]

    @cached_property
    def _shared(self) -> list[tuple[str, tuple[str, ...]]]:
        columns = SPECS[self.kind].columns
        return [(c.name, c.stands_for) for c in columns if c.stands_for and c.name in self.slots]

    @cached_property
    def counts_stations(self) -> bool:
        """Whether a range's place in its list is the id of its station."""
        listed = "range" in self.slots and self.slots["range"].steps[-1] == EACH
        return listed and "to" not in self.slots

    def _value(self, key: str, value: Any) -> float | str:
        slot = self.slots[key]
        if slot.is_text:
            if isinstance(value, dict | list | bool):
                raise ValueError("is not an id")
            return id_text(value)
        if isinstance(value, str):
            text = cells.plain(value)
            if key == "time" and (clock := cells.clock_reading(text)) is not None:
                return TimeOfDay(clock)
            try:
                value = cells.number(text, self.point)
            except cells.NotANumberError:
                return cells.written(key, text)
        elif value is None:
            return math.nan
        elif isinstance(value, bool) or not isinstance(value, int | float | np.number):
            if (seconds := _stamp(value)) is None:
                raise ValueError("is not a number")
            return seconds
        return float(value) * slot.scale[0] / slot.scale[1] if slot.scale else float(value)

    def rows(self, record: Any) -> list[dict[str, Any]]:
        rows = []
        for raw in _spread({key: (record, slot.steps) for key, slot in self.slots.items()}, {}):
            row = {}
            for key, slot in self.slots.items():
                try:
                    row[key] = self._value(key, raw[key])
                except (ValueError, TypeError, OverflowError) as error:
                    why = error if isinstance(error, ValueError) else "is not a number"
                    cell = repr(raw[key])[:60]
                    raise Malformed(f"{cell} in {path_text(slot.steps)} {why}") from None
            rows += self._finished(row, raw.get(_INDEX))
        return rows

    def _finished(self, row: dict[str, Any], index: int | None) -> list[dict[str, Any]]:
        for shared, columns in self._shared:
            row = dict.fromkeys(columns, row.pop(shared)) | row
        if (date := row.pop("date", None)) and isinstance(row.get("time"), TimeOfDay):
            try:
                row["time"] += cells.moment(date)
            except ValueError as error:
                raise Malformed(f"the date {date[:60]!r} {error}") from None
        if self.counts_stations:
            # Kits fill the places of stations that did not answer with zeros.
            return [row | {"to": str(index)}] if row["range"] > 0 else []
        if not self._stations:
            return [row]
        lengths = {key.removeprefix(wide.PREFIX): row.pop(key) for key in self._stations}
        return [row | {"to": to, "range": r} for to, r in lengths.items() if not math.isnan(r)]
