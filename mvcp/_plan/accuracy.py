"""What `multilaterate` makes of a layout's ranges.

The errors are its covariance for exact ranges. Whether it finds a mirror image depends on the
noise itself, so that is counted over noisy ranges.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._multilaterate import Fix, multilaterate
from .._tables import Floats
from .layout import Layout

STATUSES = ("ok", "mirror", "no position")
OK, MIRROR, NO_POSITION = range(3)
DRAWS = 40
MIRROR_SHARE = 0.1  # of fixes that are ambiguous, from which a place counts as having a mirror
RANGES_AT_ONCE = 1_000_000
SHORTEST = 1e-6  # metres; a range of zero would count as a failed one


@dataclass(frozen=True)
class Accuracy:
    """Of one fix from one range to each station in range, at each of some points."""

    horizontal: Floats  # the root of var x + var y; NaN with no position
    vertical: Floats
    status: NDArray[np.intp]  # indices of STATUSES
    heard: NDArray[np.intp]  # stations within the radio range
    ambiguous: Floats  # the share of fixes
    mirror: Floats  # (n, 3), the RMS gap between their two roots along each axis


def _covariance_at(points: Floats, fix: Fix) -> Floats:
    """Where two roots tie, the fix may be at the mirror image, and its covariance is mirrored."""
    gap, other_gap = fix.position - points, fix.mirror - points
    swapped = np.linalg.norm(other_gap, axis=1) < np.linalg.norm(gap, axis=1)
    normal = gap[swapped] / np.linalg.norm(gap[swapped], axis=1, keepdims=True)
    reflection = np.eye(3) - 2 * normal[:, :, None] * normal[:, None]
    covariance = fix.covariance.copy()
    covariance[swapped] = reflection @ covariance[swapped] @ reflection
    return covariance


def _solve(layout: Layout, points: Floats, noise: Floats) -> Accuracy:
    distance = np.linalg.norm(points[:, None] - layout.stations, axis=2)
    heard = (distance <= layout.radio_range).sum(axis=1)
    nearest = np.argsort(distance, axis=1)[:, : max(heard.max(), 1)]
    ranges = np.take_along_axis(distance, nearest, axis=1)
    ranges[ranges > layout.radio_range] = np.nan
    stations, sigma = layout.stations[nearest], layout.range_sigma
    exact, noisy = (
        multilaterate(stations, measured.clip(min=SHORTEST), sigma, height=layout.limits)
        for measured in (ranges, ranges + sigma * noise[:, nearest])
    )
    count = np.sum(noisy.status == "ambiguous", axis=0)
    squared_gaps = np.nansum((noisy.mirror - noisy.position) ** 2, axis=0)
    x, y, z = np.einsum("nii->in", _covariance_at(points, exact))
    status = np.where(count >= MIRROR_SHARE * len(noise), MIRROR, OK)
    return Accuracy(
        horizontal=np.sqrt(x + y),
        vertical=np.sqrt(z) * (not layout.planar),
        status=np.where(np.isnan(x), NO_POSITION, status),
        heard=heard,
        ambiguous=count / len(noise),
        mirror=np.sqrt(squared_gaps / count.clip(min=1)[:, None]),
    )


def accuracy_at(layout: Layout, points: Floats, draws: int = DRAWS) -> Accuracy:
    # Common random numbers keep a map smooth, and a comparison of two layouts fair.
    noise = np.random.default_rng(0).standard_normal((len(layout.stations), draws)).T
    size = max(RANGES_AT_ONCE // noise.size, 1)
    batches = (points[start : start + size] for start in range(0, len(points), size))
    parts = [vars(_solve(layout, batch, noise)) for batch in batches]
    return Accuracy(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
