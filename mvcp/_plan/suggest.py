"""A search for the place where one more station helps most."""

import math
from dataclasses import replace

import numpy as np

from .._report.floor_plan import Extent
from .._tables import Floats
from .accuracy import NO_POSITION, accuracy_at
from .layout import CELLS, Grid, Layout

PLACES = 9  # along each axis
SAMPLE, DRAWS = 200, 4  # cells within range at which a place is judged, and noisy fixes in each
FINALISTS = 6  # places that are judged again, at ten times as many cells
MOUNTING = 1.0  # metres above or below the tag, at which a station can presumably be put


def with_station(layout: Layout, place: Floats) -> Layout:
    return replace(layout, ids=(*layout.ids, "new"), stations=np.vstack([layout.stations, place]))


def _log_errors(layout: Layout, points: Floats, size: float) -> Floats:
    """Logarithms of the 3D RMS error, so that halving it is worth the same everywhere."""
    accuracy = accuracy_at(layout, points, DRAWS)
    squared = accuracy.horizontal**2 + accuracy.vertical**2
    # An ambiguous fix is at its mirror image half of the time.
    squared += accuracy.ambiguous / 2 * (accuracy.mirror**2).sum(axis=1)
    # No position is as bad as the area is large, and worse for each station that it lacks.
    lacking = (layout.stations_needed - accuracy.heard).clip(min=0)
    lost = accuracy.status == NO_POSITION
    return np.log(np.where(lost, size * (1 + lacking), np.sqrt(squared).clip(max=size)))


def _heights(layout: Layout) -> list[float]:
    """As high and as low as stations stand already, and at least MOUNTING from the tag."""
    heights = np.append(layout.stations[:, 2], layout.tag_height)
    floor = 0.0 if heights.min() >= 0 else -math.inf
    low = max(min(heights.min(), layout.tag_height - MOUNTING), floor)
    return [max(heights.max(), layout.tag_height + MOUNTING), low]


def best_new_station(layout: Layout, grid: Grid, within: Extent) -> Floats | None:
    """The place on a lattice that most lowers the geometric mean of the error over the grid."""
    cells = grid.points(layout.tag_height)
    points = np.random.default_rng(0).permutation(cells)[:CELLS]
    left, right, bottom, top = grid.extent
    size = max(math.hypot(right - left, top - bottom), 100 * layout.range_sigma)
    before = _log_errors(layout, points, size)

    def gain(place: Floats, most: int = SAMPLE) -> float:
        reached = np.flatnonzero(np.linalg.norm(points - place, axis=1) <= layout.radio_range)
        if not len(sample := reached[:most]):
            return 0.0
        after = _log_errors(with_station(layout, place), points[sample], size)
        return len(reached) * float(np.mean(before[sample] - after))

    x, y = (np.linspace(*span, PLACES).round(1) for span in (within[:2], within[2:]))
    lattice = [(a, b) for a in x for b in y]
    # With a short radio range the lattice can miss a gap, so some poor cells are tried too.
    worst = points[before >= np.quantile(before, 0.9)][: 3 * PLACES, :2]
    lattice += map(tuple, worst.clip(within[::2], within[1::2]).round(1))
    places = np.array([(a, b, z) for z in _heights(layout) for a, b in lattice])
    places = places[np.argsort([-gain(place) for place in places], kind="stable")[:FINALISTS]]
    gains = np.array([gain(place, 10 * SAMPLE) for place in places])
    best: Floats = places[gains.argmax()]
    return best if gains.max() > 0 else None
