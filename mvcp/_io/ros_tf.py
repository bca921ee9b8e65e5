"""Positions from a tree of ROS transforms."""

from collections.abc import Sequence

import numpy as np

from .._errors import InputError
from .._log.sheet import LOCAL, Ids, Sheet, listed
from .._tables import Floats

_QUATERNION = ("qx", "qy", "qz", "qw")


def _frame_of(name: str, children: Sequence[str], place: str, *, alone: bool) -> str:
    """The frame that an id asks for: its own, one such as rover/base_link, or the only one."""
    within = [child for child in children if name in child.split("/")]
    bodies = [child for child in within if child.endswith("base_link")]
    for fits in ([c for c in children if c == name], bodies, within, children if alone else []):
        if len(fits) == 1:
            return fits[0]
    raise InputError(
        f"{place}: {name!r} is not one frame among {listed(children, 12)}. Name a frame in --ids, "
        "and give it the vehicle's id with --rename."
    )


def _in_root(links: Sheet, frame: str, time: Floats, points: Floats) -> Floats:
    """Points of a frame in the root of its tree, by each link's latest transform."""
    from scipy.spatial.transform import Rotation

    seen = set()
    while frame not in seen and len(rows := np.flatnonzero(links["child"].index_in([frame]) == 0)):
        seen.add(frame)
        rows = rows[np.argsort(links["time"][rows], kind="stable")]
        latest = rows[(np.searchsorted(links["time"][rows], time, "right") - 1).clip(0)]
        turns = links.stack(_QUATERNION)[latest]
        sound = np.isfinite(turns).all(axis=1) & (abs(turns).max(axis=1) > 1e-6)
        turns[~sound], points[~sound] = (0, 0, 0, 1), np.nan
        points = Rotation.from_quat(turns).apply(points) + links.stack(LOCAL)[latest]
        frame = links["frame"].names[links["frame"].codes[rows[0]]]
    return points


def positions(moving: Sheet, links: Sheet, names: Sequence[str]) -> None:
    """Make `moving` the positions of the frames named. `links` has the static transforms too."""
    for sheet in (moving, links):
        for column in ("child", "frame"):
            ids = sheet[column]
            sheet.columns[column] = Ids.of(name.lstrip("/") for name in ids.names)[ids.codes]
    children = sorted(moving["child"].present())
    frames = [_frame_of(name, children, moving.name, alone=len(names) == 1) for name in names]
    vehicle = moving["child"].index_in(frames)
    points = moving.stack(LOCAL)
    for index in np.unique(vehicle[vehicle >= 0]):
        rows = np.flatnonzero(vehicle == index)
        parent = moving["frame"].names[moving["frame"].codes[rows[0]]]
        points[rows] = _in_root(links, parent, moving["time"][rows], points[rows])
    columns = {"time": moving["time"], "vehicle": Ids(tuple(names), vehicle)}
    moving.columns = columns | dict(zip(LOCAL, points.T, strict=True))
    moving.keep(vehicle >= 0)
    moving.remarks += (f"from the frames {listed(frames)}",)
