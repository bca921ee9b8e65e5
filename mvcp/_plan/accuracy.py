"""What `multilaterate` makes of exact ranges, which predicts what it makes of noisy ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._multilaterate import multilaterate
from .._tables import Floats
from .layout import Layout

STATUSES = ("ok", "mirror", "no position")
OK, MIRROR, NO_POSITION = range(3)
# Noise moves the cost of a mirror image. One that this much more noise would hide from exact
# ranges is hidden in about one real fix in twenty.
MIRROR_NOISE = 1.5
RANGES_AT_ONCE = 500_000
SHORTEST = 1e-6  # metres; a range of zero would count as a failed one


@dataclass(frozen=True)
class Accuracy:
    """Of one fix from one range to each station in reach, at each of some points."""

    horizontal: Floats  # the root of var x + var y; NaN with no position
    vertical: Floats
    status: NDArray[np.intp]  # indices of STATUSES
    heard: NDArray[np.intp]  # stations within the radio range
    mirror: Floats  # (n, 3), from the point to its mirror image; NaN if there is none


def _solve(layout: Layout, points: Floats) -> Accuracy:
    distance = np.linalg.norm(points[:, None] - layout.stations, axis=2)
    heard = (distance <= layout.radio_range).sum(axis=1)
    nearest = np.argsort(distance, axis=1)[:, : max(heard.max(), 1)]
    ranges = np.take_along_axis(distance, nearest, axis=1).clip(min=SHORTEST)
    ranges[ranges > layout.radio_range] = np.nan
    fix, noisier = (
        multilaterate(layout.stations[nearest], ranges, sigma, height=layout.limits)
        for sigma in (layout.range_sigma, MIRROR_NOISE * layout.range_sigma)
    )
    variance = np.einsum("nii->ni", fix.covariance)
    # Either root may be the true one, so the mirror is the one that lies farther off.
    roots = np.where(
        np.isnan(fix.mirror), [noisier.position, noisier.mirror], [fix.position, fix.mirror]
    )
    first, second = roots - points
    farther = np.linalg.norm(first, axis=1) > np.linalg.norm(second, axis=1)
    mirror = np.where(farther[:, None], first, second)
    status = np.where(np.isnan(mirror[:, 0]), OK, MIRROR)
    status[np.isnan(variance[:, 0])] = NO_POSITION
    vertical = np.sqrt(variance[:, 2]) * (not layout.planar)
    return Accuracy(np.sqrt(variance[:, :2].sum(axis=1)), vertical, status, heard, mirror)


def accuracy_at(layout: Layout, points: Floats) -> Accuracy:
    size = max(RANGES_AT_ONCE // len(layout.stations), 1)
    parts = [vars(_solve(layout, points[at : at + size])) for at in range(0, len(points), size)]
    return Accuracy(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
