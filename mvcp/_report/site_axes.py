"""What all Matplotlib maps have: a floor plan, stations and equal axes."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError, require
from .._tables import Floats
from .floor_plan import SVG, FloorPlan
from .words import short

INK = "#1d2733"
MOST_LABELS = 40


def draw_floor_plan(ax: Any, floor_plan: FloorPlan, *, over_colours: bool = False) -> None:
    """Over a map of colours, only the dark parts of the image are drawn."""
    if floor_plan.media_type == SVG:
        raise InputError(f"{floor_plan.name}: Matplotlib cannot draw SVG. Convert it to PNG.")
    images, turns = (require(f"PIL.{name}", "plot") for name in ("Image", "ImageOps"))
    try:
        image = turns.exif_transpose(images.open(io.BytesIO(floor_plan.content)))
        pixels = np.array(image.convert("RGBA"))
    except (OSError, SyntaxError, images.DecompressionBombError):
        raise InputError(f"{floor_plan.name}: the image is damaged, or too large.") from None
    if over_colours:
        pixels[..., 3] = pixels[..., 3] * (1 - pixels[..., :3].mean(axis=2) / 255)
    ax.imshow(pixels, extent=floor_plan.extent, origin="upper", alpha=0.55, zorder=0.5)


def draw_stations(ax: Any, ids: Sequence[str], places: Floats) -> Any:
    """Returns the markers. Stations that are close together share a label."""
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    style = {"color": INK, "markeredgecolor": "white", "markersize": 9, "zorder": 4}
    (markers,) = ax.plot(*places[known, :2].T, "^", label="station", **style)
    label_size = np.array([0.08, 0.03]) * max(ax.dataLim.width, ax.dataLim.height)
    groups: dict[int, list[str]] = {}
    for station in known.tolist() if len(known) <= MOST_LABELS else ():
        gaps = abs(places[:, :2] - places[station, :2])
        close = (other for other in groups if (gaps[other] < label_size).all())
        groups.setdefault(next(close, station), []).append(short(ids[station], 16))
    for station, names in groups.items():
        text = ", ".join(names) if len(names) <= 4 else f"{names[0]} and {len(names) - 1} more"
        # Labels point inward, so that they stay within the axes.
        side = 1 if places[station, 0] <= ax.dataLim.x0 + 0.8 * ax.dataLim.width else -1
        ax.annotate(
            text,
            places[station, :2],
            xytext=(7 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="small",
            parse_math=False,
            usetex=False,
            bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 1},
            zorder=4,
        )
    return markers


def label_axes(ax: Any, *, geodetic: bool) -> None:
    across, up = ("east", "north") if geodetic else ("x", "y")
    ax.set(xlabel=f"{across} (m)", ylabel=f"{up} (m)")
    ax.ticklabel_format(useOffset=False, style="plain")
