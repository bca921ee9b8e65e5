"""Stations, their radios, and the area in which a tag is to be located."""

import math
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._log.frame import Origin
from .._report.floor_plan import Extent
from .._tables import Floats

CELLS = 6_000  # of a map, unless the step is given
MOST_CELLS = 250_000


@dataclass(frozen=True)
class Layout:
    ids: tuple[str, ...]
    stations: Floats  # (n, 3)
    tag_height: float
    limits: tuple[float, float] | None = None  # of z, as the estimator is told them
    range_sigma: float = 0.1
    radio_range: float = math.inf
    origin: Origin | None = None

    @property
    def planar(self) -> bool:
        return self.limits is not None and self.limits[0] == self.limits[1]

    @property
    def stations_needed(self) -> int:
        """For a position, which may then still have a mirror image."""
        return 2 if self.planar else 3


def _margin(stations: Floats) -> float:
    return max(0.02 * float(np.ptp(stations[:, :2], axis=0).max()), 1.0)


def _box(stations: Floats, margins: Floats) -> Extent:
    low, high = stations[:, :2].min(axis=0) - margins, stations[:, :2].max(axis=0) + margins
    return float(low[0]), float(high[0]), float(low[1]), float(high[1])


def surroundings(stations: Floats) -> Extent:
    """The stations' bounding box, and a margin."""
    return _box(stations, np.full(2, _margin(stations)))


def footprint(stations: Floats) -> Extent:
    """The bounding box, widened only where it is thin: walls are likely to lie along it."""
    return _box(stations, (_margin(stations) - np.ptp(stations[:, :2], axis=0) / 2).clip(min=0))


@dataclass(frozen=True)
class Grid:
    """The centres of square cells."""

    x: Floats
    y: Floats
    step: float

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def extent(self) -> Extent:
        half = self.step / 2
        return self.x[0] - half, self.x[-1] + half, self.y[0] - half, self.y[-1] + half

    def points(self, z: float) -> Floats:
        """(cells, 3), with x changing fastest."""
        x, y = np.meshgrid(self.x, self.y)
        return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z)])


def grid_over(area: Extent, step: float | None = None) -> Grid:
    """Cells at whole multiples of the step, which is by default a round number."""
    width, depth = area[1] - area[0], area[3] - area[2]
    if step is None:
        rough = max(math.sqrt(width * depth / CELLS), max(width, depth) / CELLS)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= rough)
    if (width / step + 1) * (depth / step + 1) > MOST_CELLS:
        raise InputError(
            f"a step of {step:g} m gives more than {MOST_CELLS:,} cells. "
            "Raise --step, or narrow --area."
        )

    def centres(low: float, high: float) -> Floats:
        first, last = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6)
        if first > last:
            return np.array([(low + high) / 2])
        return np.linspace(first * step, last * step, last - first + 1)

    return Grid(centres(*area[:2]), centres(*area[2:]), step)
