"""One position from ranges to known points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._batch import Batch, Floats, cores, floats
from ._core import kernels
from ._errors import InputError
from ._options import resolve

_STATUSES = np.array(["ok", "ambiguous", "inconsistent", "degenerate"])  # as in mvcp_status
_UPPER = [0, 1, 2, 4, 5, 8]  # of a flattened 3 x 3 matrix


@dataclass(frozen=True, eq=False)
class Fix:
    """A position and its evidence. For a batch, every field has the batch's leading dimensions.

    Attributes:
        position: (3,). NaN if degenerate.
        covariance: (3, 3), about `position`; it does not span an ambiguity. NaN if degenerate.
        mirror: (3,), the other root if ambiguous, and otherwise NaN.
        excluded: (n,), true for each range that was missing, unusable or an outlier.
        status: "ok"; "ambiguous", if `mirror` fits about as well; "inconsistent", if no point
            satisfies the ranges; or "degenerate", if the points are too few or collinear.
    """

    position: Floats
    covariance: Floats
    mirror: Floats
    excluded: NDArray[np.bool_]
    status: str | NDArray[np.str_]


def multilaterate(
    positions: ArrayLike,
    ranges: ArrayLike,
    range_sigma: ArrayLike = 0.1,
    position_covariances: ArrayLike | None = None,
    height: tuple[float, float] | None = None,
    method: str = "mvcp",
) -> Fix:
    """Find the point that lies at `ranges` from `positions`, in metres with z up.

    Any array may have leading batch dimensions, which broadcast: one set of stations serves a
    batch of ranges. Bad sensor values never raise; they are left out and marked in `excluded`.

    Args:
        positions: (n, 3), the stations or neighbours.
        ranges: (n,). NaN marks a missing range.
        range_sigma: the ranges' standard deviation, one for all or (n,). At least 0.1 mm is used.
        position_covariances: (3, 3) or (n, 3, 3), if the positions are uncertain.
        height: (min, max) of z. Equal limits mean a plane, where one range fewer is needed.
        method: "mvcp" is the most likely point. It excludes up to (n - 3) / 2 outliers, and widens
            the covariance where the geometry is weak or the ranges fit badly. "paper" is Eq. 3-17
            of Tang et al. (2022) as printed, where `height` only chooses between mirror roots.

    Raises:
        ValueError: for a wrong shape or option.
    """
    if not isinstance(method, str) or method not in ("mvcp", "paper"):
        raise InputError(f"method must be 'mvcp' or 'paper', not {method!r}")
    limits = None if height is None else resolve({"height": height}).height
    points = floats("positions", positions)
    if points.ndim < 2 or points.shape[-1] != 3:
        raise InputError(f"positions must have shape (n, 3) or (batch, n, 3), not {points.shape}")
    n = points.shape[-2]

    arrays = {
        "positions": (points, (n, 3)),
        "ranges": (floats("ranges", ranges), (n,)),
        "range_sigma": (_sigmas(range_sigma, n), (n,)),
    }
    if position_covariances is not None:
        arrays["position_covariances"] = (_packed(position_covariances, n), (n, 6))
    batch = Batch(**arrays)
    position, covariance, mirror, excluded, status = kernels.multilaterate(
        batch.rows,
        batch.table("positions"),
        batch.table("ranges"),
        batch.table("range_sigma"),
        None if position_covariances is None else batch.table("position_covariances"),
        height=limits,
        paper=method == "paper",
        threads=cores(),
    )
    shape = batch.shape
    return Fix(
        position.reshape(*shape, 3),
        covariance.reshape(*shape, 3, 3),
        mirror.reshape(*shape, 3),
        excluded.view(np.bool_).reshape(*shape, n),
        _STATUSES.take(status).reshape(shape) if shape else str(_STATUSES[status[0]]),
    )


def _sigmas(range_sigma: ArrayLike, n: int) -> Floats:
    sigmas = floats("range_sigma", range_sigma)
    if sigmas.ndim == 0 and not sigmas >= 0:
        raise InputError(f"range_sigma must be zero or more, not {range_sigma!r}")
    return sigmas.repeat(n, axis=-1) if sigmas.shape[-1:] in ((), (1,)) else sigmas


def _packed(position_covariances: ArrayLike, n: int) -> Floats:
    matrices = floats("position_covariances", position_covariances)
    if matrices.shape == (3, 3):
        matrices = np.broadcast_to(matrices, (n, 3, 3))
    if matrices.shape[-3:] != (n, 3, 3):
        raise InputError(
            f"position_covariances must have shape (3, 3), ({n}, 3, 3) or (batch, {n}, 3, 3), "
            f"not {matrices.shape}"
        )
    return matrices.reshape(*matrices.shape[:-2], 9).take(_UPPER, axis=-1)
