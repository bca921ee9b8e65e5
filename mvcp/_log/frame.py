"""The east-north-up frame, and the choice of its origin."""

from collections.abc import Sequence

import numpy as np

from .._tables import Floats
from .sheet import Sheet

Origin = tuple[float, float, float]


def to_local(geodetic: Floats, origin: Origin) -> Floats:
    """Rows of lat, lon, height as east, north, up. A row with no height gets no z."""
    import pymap3d

    lat, lon, height = geodetic.T
    known = np.isfinite(height)
    # East and north depend on height far from the origin. The estimator expects the origin's.
    height = np.where(known, height, origin[2])
    with np.errstate(invalid="ignore", over="ignore"):
        local = np.column_stack(pymap3d.geodetic2enu(lat, lon, height, *origin))
    local[~known, 2] = np.nan
    return local


def to_geodetic(local: Floats, origin: Origin) -> Floats:
    import pymap3d

    geodetic = np.full(local.shape, np.nan)
    known = np.isfinite(local).all(axis=1)
    if known.any():
        with np.errstate(all="ignore"):
            geodetic[known] = np.column_stack(pymap3d.enu2geodetic(*local[known].T, *origin))
    return geodetic


def positions(sheet: Sheet, origin: Origin | None) -> Floats:
    if sheet.geodetic and origin is not None and len(sheet):
        return to_local(sheet.coordinates(), origin)
    return sheet.coordinates()


def choose_origin(sheets: Sequence[Sheet]) -> Origin | None:
    """The first station, else the first sound fix, else the first start.

    An early point keeps the frame the same however long the log grows.
    """
    for kind in ("stations", "fixes", "starts"):
        usable = [sheet for sheet in sheets if sheet.kind == kind and len(sheet)]
        if not usable:
            continue
        first = min(usable, key=lambda sheet: sheet["time"][0] if kind == "fixes" else 0)
        points = first.coordinates()
        points = points[np.isfinite(points[:, :2]).all(axis=1)]
        if not len(points):
            continue
        with_height = points[(points[:, 2] > -1e4) & (points[:, 2] < 1e6)]
        points = (with_height if len(with_height) else points * [1, 1, np.nan])[:9]
        points = np.nan_to_num(points)
        # A receiver's first fixes can be far out, so take one that its successors bear out.
        middle = np.sort(points, axis=0)[len(points) // 2]
        near = (np.abs(points - middle) < [0.01, 0.01, 50]).all(axis=1)
        lat, lon, height = points[np.argmax(near)].tolist()
        return lat, lon, height
    return None


def recover_origin(local: Floats, geodetic: Floats) -> Origin | None:
    """The origin under which the same points have both sets of coordinates, if there is one."""
    import pymap3d

    known = np.flatnonzero(np.isfinite(local + geodetic).all(axis=1) & (abs(geodetic[:, 0]) <= 90))
    if not len(known):
        return None
    nearest = known[np.argmin(np.abs(local[known]).sum(axis=1))]
    point = np.array(pymap3d.geodetic2ecef(*geodetic[nearest]))
    lat, lon, height = geodetic[nearest]
    for _ in range(30):
        offset = np.array(pymap3d.enu2uvw(*local[nearest], lat, lon))
        lat, lon, height = pymap3d.ecef2geodetic(*(point - offset))
    origin = round(float(lat), 10), round(float(lon), 10), round(float(height), 5)
    sample = known[:: max(1, len(known) // 100)]
    misfit = np.abs(to_local(geodetic[sample], origin) - local[sample])
    return origin if np.median(misfit.max(axis=1)) < 0.01 else None
