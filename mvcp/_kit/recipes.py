"""A kit prints records of a few layouts again and again. Each layout is worked out once."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count
from typing import Any

from .._io.records import _INDEX, Plan, _spread
from .._io.rows import Row

Layout = list[Any]
_NESTED = dict, list


def flatten(node: Any, layout: Layout, values: list[Any]) -> None:
    """Part a record into its values, in order, and all else."""
    if type(node) is dict:
        layout.append(tuple(node))
        node = node.values()
    else:
        layout.append(len(node))
    for item in node:
        if type(item) in _NESTED:
            layout.append(len(values))
            flatten(item, layout, values)
        else:
            values.append(item)
    layout.append(None)


def _numbered(node: Any, numbers: "count[int]") -> Any:
    """The record with each value's place among its values in its stead."""
    if isinstance(node, dict):
        return {key: _numbered(item, numbers) for key, item in node.items()}
    return [_numbered(item, numbers) for item in node] if isinstance(node, list) else next(numbers)


def _at(node: Any, values: list[Any]) -> Any:
    if isinstance(node, dict):
        return {key: _at(item, values) for key, item in node.items()}
    return None if node is None else values[node]


class Recipe:
    """Gives what `Plan.rows` would, for the records that are laid out as this one."""

    def __init__(self, plan: Plan, stated: frozenset[str], record: Any) -> None:
        self._plan, self._stated = plan, stated
        self._plain = not (
            plan._shared or plan._stations or plan.counts_stations or "date" in plan.slots
        )
        numbered, readers = _numbered(record, count()), {k: self._reader(k) for k in plan.slots}
        raws = _spread({key: (numbered, slot.steps) for key, slot in plan.slots.items()}, {})
        self._rows = [
            ([self._cell(key, raw[key], read) for key, read in readers.items()], raw.get(_INDEX))
            for raw in raws
        ]

    def _reader(self, key: str) -> Callable[[Any], Any]:
        slot, read = self._plan.slots[key], partial(self._plan._value, key)
        if slot.is_text:
            return lru_cache(4096, typed=True)(read)
        times, over = slot.scale or (1, 1)
        return lambda value: value * times / over if type(value) is float else read(value)

    def _cell(self, key: str, place: Any, read: Callable[[Any], Any]) -> tuple[str, Any, Any]:
        if isinstance(place, int):
            return key, place, read
        # A stamp in two parts, or a field that this item lacks.
        return key, slice(None), lambda values: self._plan._value(key, _at(place, values))

    def rows(self, values: list[Any]) -> list[Row]:
        """Raises ValueError, TypeError or OverflowError if a value is unfit."""
        rows = []
        for cells, _ in self._rows:
            row = {}
            for key, place, read in cells:
                row[key] = read(values[place])
            rows.append(row)
        if not self._plain:
            pairs = zip(rows, self._rows, strict=True)
            rows = [each for row, (_, at) in pairs for each in self._plan._finished(row, at)]
        kind, stated = self._plan.kind, self._stated
        return [Row(kind, row, stated) for row in rows]
