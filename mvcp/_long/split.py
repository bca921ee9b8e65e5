"""How a log is split for a cluster: into groups of vehicles, and overlapping stretches of time."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._replay import LAG, Plan
from .._tables import Indices, Tables
from .task import Entry

# Seconds, each at least.
STRETCH = 1800.0  # whose rows one task gives
WARM_UP = 300.0  # that a task runs before those, while its filters learn the offsets
BLEND = 30.0  # at the end of the warm-up, in which the rows pass from one task to the next


def groups_of(tables: Tables, most: int) -> Indices:
    """Each vehicle's group. No range joins two groups, and they are of like size."""
    from scipy.sparse import coo_array, csgraph

    count, ranges = len(tables.vehicles), tables.ranges
    between = np.maximum(ranges.source, ranges.target) < count
    links = np.ones(between.sum(), bool), (ranges.source[between], ranges.target[between])
    found, component = csgraph.connected_components(coo_array(links, (count, count)), False)
    sizes, loads = np.bincount(component), np.zeros(min(found, most))
    group = np.empty(found, np.int32)
    for largest in np.argsort(-sizes, kind="stable"):
        group[largest] = np.argmin(loads)
        loads[group[largest]] += sizes[largest]
    return np.asarray(group[component])


def group_of_rows(tables: Tables, kind: str, groups: Indices) -> Indices:
    table = getattr(tables, kind)
    vehicle = np.minimum(table.source, table.target) if kind == "ranges" else table.vehicle
    return np.asarray(groups[vehicle])


class Stretch(NamedTuple):
    """Successive windows. The blend is the end of the warm-up, and of the last stretch's core."""

    warm_up: Sequence[Entry]
    blend: Sequence[Entry]
    core: Sequence[Entry]
    look_ahead: Sequence[Entry]  # for smoothing


def stretches_of(entries: Iterable[Entry], plan: Plan) -> Iterator[Stretch]:
    """Takes no more of the entries than the next stretch needs."""

    def seconds(windows: Sequence[Entry]) -> float:
        return (windows[-1].until - windows[0].after) / plan.schedule.epoch_rate if windows else 0

    def last(windows: Sequence[Entry], length: float) -> Sequence[Entry]:
        starts = range(len(windows) - 1, 0, -1)
        return windows[next((at for at in starts if seconds(windows[at:]) >= length), 0) :]

    before: Sequence[Entry] = []
    core: list[Entry] = []
    ahead: list[Entry] = []
    for entry in entries:
        if ahead and seconds(ahead) >= LAG * plan.options.smooth:
            yield Stretch(
                last(before, WARM_UP), last(before, BLEND), core, ahead * plan.options.smooth
            )
            before, core, ahead = core, ahead, []
        (core if seconds(core) < STRETCH else ahead).append(entry)
    yield Stretch(last(before, WARM_UP), last(before, BLEND), core + ahead, [])
