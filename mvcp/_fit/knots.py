"""The vehicles' states at evenly spaced knots, ordered so that the normal matrix is banded."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._tables import Floats, Indices
from .sample import Block, Paths, Rows, along

POSITION, VELOCITY = 0, 3


class Terms:
    """The entries of a sparse matrix, as they are gathered."""

    def __init__(self) -> None:
        self._parts: list[list[Floats]] = []

    def add(self, rows: Rows, columns: Rows | int, values: Floats | float) -> None:
        self._parts.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def matrix(self, rows: int, columns: int) -> sparse.csr_array:
        if not self._parts:
            return sparse.csr_array((rows, columns))
        row, column, value = map(np.concatenate, zip(*self._parts, strict=True))
        places = row.astype(np.int32), column.astype(np.int32)
        return sparse.csr_array((value.astype(np.float64), places), (rows, columns))


class Knots:
    """A segment is one vehicle in one block. Arrays with no other remark are by segment.

    Attributes:
        own: Where each further kind of a vehicle's states lies, after position and velocity.
        base: The column of the segment's first state; `stride` leads from knot to knot.
        shared: The same for the three states that a block's vehicles share, if there are any.
        segment: By knot, as are `time` and `column`.
    """

    def __init__(
        self, blocks: Sequence[Block], step: float, own: dict[str, int], *, shared: bool
    ) -> None:
        self.blocks, self.step = blocks, step
        starts = np.cumsum([6, *own.values()]).tolist()
        self.own, width = dict(zip(own, starts, strict=False)), starts[-1]
        rows, self.bounds = [], [0]
        for index, block in enumerate(blocks):
            count, first = int(np.ceil((block.end - block.start) / step)) + 1, self.bounds[-1]
            all_own = len(block.vehicles) * width
            stride = all_own + 3 * shared
            for slot, vehicle in enumerate(block.vehicles):
                rows.append((index, vehicle, count, first + slot * width, first + all_own, stride))
            self.bounds.append(first + count * stride)
        table = np.array(rows, np.intp).reshape(-1, 6).T
        self.block, self.vehicle, self.count, self.base, self.shared, self.stride = table
        self.size = self.bounds[-1]
        self.start = np.array([block.start for block in blocks])[self.block]
        self.segment = np.repeat(np.arange(len(rows)), self.count)
        self.first = np.cumsum(self.count) - self.count
        self.index = np.arange(len(self.segment)) - self.first[self.segment]
        self.time = self.start[self.segment] + step * self.index
        self.column = self.base[self.segment] + self.stride[self.segment] * self.index
        self.xyz = self.column[:, None] + np.arange(3)

    def find(self, time: Floats, *ends: Indices, radios: int) -> Rows:
        """The segment of each end of each measurement, or -1. `time` must be sorted."""
        found = np.full((len(ends), len(time)), -1, np.intp)
        for index, block in enumerate(self.blocks):
            own = np.full(radios, -1)
            own[self.vehicle[self.block == index]] = np.flatnonzero(self.block == index)
            rows = slice(*np.searchsorted(time, [block.start, block.end]))
            for segments, end in zip(found, ends, strict=True):
                segments[rows] = np.maximum(segments[rows], own[end[rows]])
        return found

    def initial(self, paths: Paths) -> Floats:
        states = np.zeros(self.size)
        for segment, vehicle in enumerate(self.vehicle.tolist()):
            own = self.segment == segment
            position = along(self.time[own], paths[vehicle])[:, :3]
            states[self.xyz[own]] = position
            states[self.xyz[own] + VELOCITY] = np.gradient(position, self.step, axis=0)
        return states

    def between(self, segment: Rows, time: Floats) -> tuple[Rows, Floats]:
        """The knot before each time, and the share of the step from there."""
        steps = (time - self.start[segment]) / self.step
        index = np.floor(steps).clip(0, self.count[segment] - 2).astype(np.intp)
        return self.first[segment] + index, (steps - index).clip(-1, 2)

    def add_position(self, terms: Terms, rows: Rows, knot: Rows, u: Floats) -> None:
        """The cubic Hermite spline, which is the mean path under white acceleration."""
        rows, u, h = rows[:, None] + np.arange(3), u[:, None], self.step
        terms.add(rows, self.xyz[knot], (1 + 2 * u) * (1 - u) ** 2)
        terms.add(rows, self.xyz[knot] + VELOCITY, h * u * (1 - u) ** 2)
        terms.add(rows, self.xyz[knot + 1], u**2 * (3 - 2 * u))
        terms.add(rows, self.xyz[knot + 1] + VELOCITY, h * u**2 * (u - 1))

    def add_linear(self, terms: Terms, rows: Rows, knot: Rows, u: Floats, place: Rows) -> None:
        """A state that changes linearly from knot to knot; `place` is its column at each."""
        terms.add(rows, place[knot], 1 - u)
        terms.add(rows, place[knot + 1], u)

    def velocity(self, states: Floats, knot: Rows, u: Floats) -> Floats:
        before, after = (states[self.xyz[at] + VELOCITY] for at in (knot, knot + 1))
        return np.asarray(before + u[:, None] * (after - before))

    def course(self, states: Floats, least: float = 0.3) -> Floats:
        """Each knot's direction of travel. Below `least` m/s, the last one holds."""
        east, north = states[self.xyz[:, :2] + VELOCITY].T
        known = (np.hypot(east, north) > least) | (self.index == 0)
        last = np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))
        return np.asarray(np.unwrap(np.arctan2(north, east)[last]))
