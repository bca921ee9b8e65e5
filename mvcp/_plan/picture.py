"""A site plan as PNG."""

from typing import Any, BinaryIO

import numpy as np

from .._errors import require
from .._report.floor_plan import FloorPlan
from .._report.site_axes import INK, draw_floor_plan, draw_stations, label_axes
from .._report.words import wrapped
from .accuracy import MIRROR, NO_POSITION
from .colours import COLOURS, EDGES, NEW_STATION, NO_POSITION_COLOUR
from .site_plan import SitePlan

WIDTH = 11.0  # inches
HATCH = "///"


def _draw_marks(ax: Any, plan: SitePlan, floor_plan: FloorPlan | None) -> list[Any]:
    """All but the colours. Returns the legend's entries."""
    patches = require("matplotlib.patches", "plot")
    grid, status, keys = plan.grid, plan.accuracy.status.reshape(plan.grid.shape), []
    if (status == MIRROR).any():
        # A border of clear cells closes the outline along the map's edge.
        x, y = (np.r_[axis[0] - grid.step, axis, axis[-1] + grid.step] for axis in (grid.x, grid.y))
        ax.contourf(x, y, np.pad(status == MIRROR, 1), [0.5, 1.5], colors="none", hatches=[HATCH])
        keys.append(patches.Patch(fill=False, hatch=HATCH, label="a mirror image can fit"))
    if (status == NO_POSITION).any():
        keys.append(patches.Patch(color=NO_POSITION_COLOUR, label="no position"))
    if floor_plan:
        draw_floor_plan(ax, floor_plan, over_colours=True)
    keys.append(draw_stations(ax, plan.layout.ids, plan.layout.stations))
    if plan.suggestion:
        x, y, z = plan.suggestion.place
        style = {"color": "#d6453d", "markeredgecolor": "white", "markersize": 16, "zorder": 5}
        keys += ax.plot(x, y, "*", label=f"{NEW_STATION}, at z = {z:.1f} m", clip_on=False, **style)
    label_axes(ax, geodetic=plan.layout.origin is not None)
    ax.set(xlim=grid.extent[:2], ylim=grid.extent[2:])
    return keys


def write_picture(plan: SitePlan, stream: BinaryIO, floor_plan: FloorPlan | None) -> None:
    matplotlib = require("matplotlib", "plot")
    figures, colors = (require(f"matplotlib.{name}", "plot") for name in ("figure", "colors"))
    maps, (rows, columns) = plan.maps(), plan.grid.shape
    stacked = columns > 2 * rows or len(maps) == 1
    down, across = (len(maps), 1) if stacked else (1, len(maps))
    each = float(np.clip((WIDTH - 2) / across * rows / columns, 1, 6))
    edges = plan.layout.range_sigma * np.array(EDGES)
    palette = colors.ListedColormap(COLOURS).with_extremes(bad=NO_POSITION_COLOUR)
    scale = colors.BoundaryNorm(edges, len(COLOURS), extend="both")
    with matplotlib.rc_context({"hatch.linewidth": 0.4, "hatch.color": INK}):
        figure = figures.Figure((WIDTH, down * (each + 0.8) + 1.1), layout="compressed")
        axes = figure.subplots(down, across, squeeze=False).ravel()
        for ax, (name, sigma) in zip(axes, maps.items(), strict=True):
            image = ax.imshow(
                sigma.reshape(rows, columns),
                palette,
                scale,
                origin="lower",
                extent=plan.grid.extent,
                interpolation="nearest",
            )
            ax.set_title(f"{name.capitalize()} error")
            keys = _draw_marks(ax, plan, floor_plan)
        figure.colorbar(image, ax=axes, label="RMS error of one fix (m)", format="%g", aspect=25)
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
        figure.suptitle("\n".join(wrapped("", plan.overview())), fontsize="medium")
        figure.savefig(stream, format="png", dpi=120)
