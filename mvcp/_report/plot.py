"""Tracks from above, on Matplotlib axes."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._errors import InputError, require
from .._tables import Floats
from .._track_table import STATUSES, UNKNOWN, TrackTable
from .ellipses import ELLIPSE_95, principal_axes
from .floor_plan import FloorPlan
from .residuals import Rows
from .site_axes import INK, draw_floor_plan, draw_stations, label_axes
from .words import short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 10  # vehicles with a colour, a name and ellipses of their own
ELLIPSES = 30  # along all tracks together
FLEET_COLOUR = "#1f4e80"


def _draw_ellipses(ax: Any, tracks: TrackTable, rows: Rows, colour: Any) -> None:
    patches = require("matplotlib.patches", "plot")
    axes = principal_axes(tracks.covariance[rows])
    for centre, major, minor, angle in zip(tracks.position[rows, :2], *axes, strict=True):
        if np.isfinite(major):
            size = 2 * ELLIPSE_95 * major, 2 * ELLIPSE_95 * minor
            style = {"fill": False, "color": colour, "alpha": 0.5, "linewidth": 0.7}
            # Unlike add_patch, this lets a huge ellipse leave the limits alone.
            ax.add_artist(patches.Ellipse(centre, *size, angle=np.degrees(angle), **style))


def _draw_track(ax: Any, tracks: TrackTable, rows: Rows, **style: Any) -> Any:
    """Solid where the status is ok, dotted elsewhere, and with a dot at its end."""
    x, y = tracks.position[rows, :2].T
    ok = tracks._status_code[rows] == STATUSES.index("ok")
    (line,) = ax.plot(x, np.where(ok, y, np.nan), **style)
    style = {**style, "color": line.get_color(), "label": None}
    if not ok.all():
        beside = np.convolve(~ok, [1, 1, 1])[1:-1] > 0
        ax.plot(x, np.where(beside, y, np.nan), ":", **style)
    last = np.flatnonzero(np.isfinite(x))[-1:]
    ax.plot(x[last], y[last], "o", markersize=2 + 2 * style["linewidth"], **style)
    return line


def _truth(tracks: TrackTable) -> list[Floats]:
    """The true paths of these vehicles in the tracks' time, if the run's log has them."""
    truth = tracks._run.log.truth if tracks._run and len(tracks) else None
    if truth is None or "x" not in truth:
        return []
    meanwhile = (truth["time"] >= tracks.time[0]) & (truth["time"] <= tracks.time[-1])
    points = np.column_stack([truth["x"], truth["y"]])
    points[abs(points) > 1e12] = np.nan  # a logger's mark for no value
    paths = (points[meanwhile & (truth["vehicle"] == name)] for name in tracks._vehicles)
    return [path for path in paths if len(path)]


def _legend(ax: Any, keys: list[tuple[str, Any]], *, outside: bool) -> None:
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if outside else {"loc": "best"}
    # Labels go in afterwards, since Matplotlib hides one that starts with _ and typesets $...$.
    legend = ax.legend([handle for _, handle in keys], ["-"] * len(keys), fontsize="small", **place)
    for text, (label, _) in zip(legend.get_texts(), keys, strict=True):
        text.set(text=label, parse_math=False, usetex=False)


def plot_tracks(tracks: TrackTable, ax: "Axes | None", floor_plan: FloorPlan | None) -> "Axes":
    own_figure = ax is None
    if ax is None:
        ax = cast("Axes", require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1])
    elif not isinstance(ax, require("matplotlib.axes", "plot").Axes):
        raise InputError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
    lines = require("matplotlib.lines", "plot")
    if floor_plan:
        draw_floor_plan(ax, floor_plan)
    rows_of, keys = tracks._rows_by_vehicle(), []
    if len(rows_of) <= MOST_NAMED:
        for name, rows in rows_of.items():
            line = _draw_track(ax, tracks, rows, linewidth=1.5, label=name)
            marked = rows[:: -max(len(rows) * len(rows_of) // ELLIPSES, 1)]
            marked = marked[tracks._status_code[marked] == STATUSES.index("ok")]
            _draw_ellipses(ax, tracks, marked, line.get_color())
            keys.append((short(name, 24), line))
        style: dict[str, Any] = {"color": INK, "linewidth": 0.6, "zorder": 1.5, "label": "truth"}
        truths = [ax.plot(*path.T, **style)[0] for path in _truth(tracks)]
        keys += [("truth", line) for line in truths[:1]]
        if np.isfinite(tracks.covariance[:, 0, 0]).any():
            ring = lines.Line2D([], [], linestyle="", marker="o", fillstyle="none", color="grey")
            keys.append(("95% region", ring))
    else:
        for rows in rows_of.values():
            line = _draw_track(ax, tracks, rows, linewidth=0.7, color=FLEET_COLOUR, alpha=0.5)
        keys.append((f"{len(rows_of):,} vehicles", line))
    if not np.isin(tracks._status_code, [STATUSES.index("ok"), UNKNOWN]).all():
        keys.append(("not ok", lines.Line2D([], [], linestyle=":", color="grey")))
    if tracks._run and (tables := tracks._run.log._tables).stations:
        keys.append(("station", draw_stations(ax, tables.stations, tables.station_positions)))
    label_axes(ax, geodetic=tracks.origin is not None)
    shared = ax.get_shared_x_axes().get_siblings(ax) + ax.get_shared_y_axes().get_siblings(ax)
    ax.set_aspect("equal", adjustable="box" if len(set(shared)) > 1 or floor_plan else "datalim")
    if keys:
        _legend(ax, keys, outside=own_figure)
    return ax
