"""A layout's map of errors, and what it says in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._log.sheet import counted
from .._report.floor_plan import Extent
from .._report.words import figure, metres, percent
from .._tables import Floats
from .accuracy import MIRROR, NO_POSITION, OK, Accuracy, accuracy_at
from .layout import Grid, Layout, footprint, grid_over, surroundings
from .suggest import best_new_station, with_station

WEAK = 3.0  # dilution of precision: the position's sigma over the range's
NEGLIGIBLE = 0.005  # of the area


@dataclass(frozen=True)
class Suggestion:
    place: Floats
    accuracy: Accuracy  # with a station there


@dataclass(frozen=True)
class SitePlan:
    layout: Layout
    grid: Grid
    accuracy: Accuracy
    suggestion: Suggestion | None

    def overview(self) -> str:
        layout, grid = self.layout, self.grid
        told = ""
        if layout.limits:
            low, high = layout.limits
            told = " (known)" if layout.planar else f" (known to be from {low:g} to {high:g} m)"
        reach = "any distance" if math.isinf(layout.radio_range) else f"{layout.radio_range:g} m"
        frame = ""
        if layout.origin:
            frame = " x, y, z are east, north and up from {:.9f},{:.9f},{:.4f}.".format(
                *layout.origin
            )
        return (
            f"{counted(len(layout.ids), 'station')} and a tag at z = {layout.tag_height:g} m{told}"
            f", with range noise of {layout.range_sigma:g} m out to {reach}. The map runs from "
            f"{_place([grid.x[0], grid.y[0]])} to {_place([grid.x[-1], grid.y[-1]])}, "
            f"in steps of {grid.step:g} m.{frame}"
        )

    def figures(self) -> list[list[str]]:
        """A table, with its head, of the errors where there is a position."""
        rows = [["Error of one fix (m)", "best", "median", "95%", "worst"]]
        for name, sigma in self.maps().items():
            known = sigma[np.isfinite(sigma)]
            marks = np.percentile(known, [0, 50, 95, 100]) if len(known) else [math.nan] * 4
            rows.append([name, *(figure(mark, decimals=3) for mark in marks)])
        return rows

    def maps(self) -> dict[str, Floats]:
        """The sigmas that are estimated, by name."""
        vertical = {} if self.layout.planar else {"vertical": self.accuracy.vertical}
        return {"horizontal": self.accuracy.horizontal, **vertical}

    def weaknesses(self) -> list[str]:
        return [*_gaps(self), *_mirrors(self), *_dilution(self)]

    def advice(self) -> str:
        if self.suggestion is None:
            return "No single further station helps."
        before, after = self.accuracy, self.suggestion.accuracy
        gains = []
        shares = [percent(np.sum(a.status == OK), len(a.status)) for a in (before, after)]
        if shares[0] != shares[1]:
            gains.append("the area with one clear position goes from {} to {}".format(*shares))
        both = (before.status != NO_POSITION) & (after.status != NO_POSITION)
        for name in self.maps() if both.any() else ():
            old, new = (metres(np.median(getattr(a, name)[both])) for a in (before, after))
            if old != new:
                gains.append(f"the median {name} error goes from {old} to {new}")
        if not gains:
            gains.append("alone it changes little" if both.any() else "it takes more than one")
        place = _place(self.suggestion.place)
        return f"One more station helps most at {place}: {'; '.join(gains)}."


def _place(point: Floats | list[float]) -> str:
    return f"({', '.join(f'{round(value, 2):z.10g}' for value in point)})"


def _share(plan: SitePlan, cells: NDArray[np.bool_]) -> str:
    """How much of the area these cells are, and where one of them is."""
    if cells.all():
        return "the whole area"
    points = plan.grid.points(0)[cells, :2]
    central = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    return f"{percent(cells.sum(), len(cells))} of the area, as at {_place(central)}"


def _gaps(plan: SitePlan) -> Iterator[str]:
    layout, accuracy = plan.layout, plan.accuracy
    lost, unheard = accuracy.status == NO_POSITION, accuracy.heard < layout.stations_needed
    if unheard.any():
        yield (
            f"There is no position in {_share(plan, unheard)}: fewer than "
            f"{layout.stations_needed} stations are in range."
        )
    if (collinear := lost & ~unheard).any():
        shape = "above one another" if layout.planar else "in a line"
        yield (
            f"There is no position in {_share(plan, collinear)}: "
            f"the stations in range stand {shape}."
        )


def _mirrors(plan: SitePlan) -> Iterator[str]:
    accuracy = plan.accuracy
    mirrored = accuracy.status == MIRROR
    upright = accuracy.mirror[:, 2] >= np.hypot(*accuracy.mirror.T[:2])
    level = (
        "the stations in range lie nearly in one plane. Mount one well out of it, or "
        f"{'narrow' if plan.layout.limits else 'give'} --height MIN,MAX"
    )
    in_line = "seen from above, the stations in range stand nearly in a line. Move one off it"
    for cells, side, cause in (
        (mirrored & upright, "above or below", level),
        (mirrored & ~upright, "to the side", in_line),
    ):
        if cells.mean() > NEGLIGIBLE:
            gap = float(np.median(np.linalg.norm(accuracy.mirror[cells], axis=1)))
            yield (
                f"A mirror image about {metres(gap)} {side} can fit the ranges in "
                f"{_share(plan, cells)}: {cause}."
            )


def _dilution(plan: SitePlan) -> Iterator[str]:
    causes = {
        "horizontal": "The stations lie in too few directions from there: surround the area.",
        "vertical": "The stations are seen at low angles: mount some higher, or nearer.",
    }
    limit = WEAK * plan.layout.range_sigma
    for name, sigma in plan.maps().items():
        if (weak := sigma > limit).mean() > NEGLIGIBLE:
            worst = plan.grid.points(0)[np.nanargmax(sigma), :2]
            yield (
                f"The {name} error is over {metres(limit)}, {WEAK:g} times the range noise, in "
                f"{percent(weak.sum(), len(weak))} of the area, and reaches "
                f"{metres(np.nanmax(sigma))} at {_place(worst)}. {causes[name]}"
            )


def plan_site(layout: Layout, area: Extent | None = None, step: float | None = None) -> SitePlan:
    grid = grid_over(area or surroundings(layout.stations), step)
    points = grid.points(layout.tag_height)
    place = best_new_station(layout, grid, area or footprint(layout.stations))
    suggestion = None
    if place is not None:
        suggestion = Suggestion(place, accuracy_at(with_station(layout, place), points))
    return SitePlan(layout, grid, accuracy_at(layout, points), suggestion)
