"""Divergence, fusion and consensus of Gaussian densities, after Tang et al. (2022)."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import Batch, Floats, cores, floats
from ._core import kernels
from ._errors import InputError

_UNUSABLE = "every mean must be finite, and every covariance finite and positive definite"


def kla(
    means: ArrayLike, covariances: ArrayLike, weights: ArrayLike | None = None
) -> tuple[Floats, Floats]:
    """The mean and covariance of the Kullback-Leibler average of densities of one state (Eq. 23).

    Unlike a product of the densities, it stays honest however their errors are correlated.
    Leading batch dimensions broadcast.

    Args:
        means: (k, d).
        covariances: (k, d, d), symmetric and positive definite.
        weights: (k,), scaled here to a sum of 1. By default, 1 / trace of each covariance.
    """
    centres = floats("means", means)
    if centres.ndim < 2 or 0 in centres.shape[-2:]:
        raise InputError(f"means must have shape (k, d), both at least 1, not {centres.shape}")
    k, d = centres.shape[-2:]
    arrays = {
        "means": (centres, (k, d)),
        "covariances": (_symmetric("covariances", covariances), (k, d, d)),
    }
    if weights is not None:
        arrays["weights"] = (_shares(weights), (k,))
    batch = Batch(**arrays)
    mean, covariance, status = kernels.kla(
        batch.rows,
        d,
        batch.table("means"),
        batch.table("covariances"),
        None if weights is None else batch.table("weights"),
        threads=cores(),
    )
    if status.any():
        raise InputError(_UNUSABLE + batch.place(int(status.argmax())))
    return mean.reshape(*batch.shape, d), covariance.reshape(*batch.shape, d, d)


def kl_divergence(
    mean_a: ArrayLike, covariance_a: ArrayLike, mean_b: ArrayLike, covariance_b: ArrayLike
) -> float | Floats:
    """The Kullback-Leibler divergence D(a || b) of two Gaussians, in nats (Eq. 22).

    Means are (d,) and covariances (d, d). Leading batch dimensions broadcast, and give an array.
    """
    centre = floats("mean_a", mean_a)
    if centre.ndim < 1 or centre.shape[-1] == 0:
        raise InputError(f"mean_a must have shape (d,), with d at least 1, not {centre.shape}")
    d = centre.shape[-1]
    arrays = {
        "mean_a": (centre, (d,)),
        "covariance_a": (_symmetric("covariance_a", covariance_a), (d, d)),
        "mean_b": (floats("mean_b", mean_b), (d,)),
        "covariance_b": (_symmetric("covariance_b", covariance_b), (d, d)),
    }
    batch = Batch(**arrays)
    divergence, status = kernels.kl_divergence(
        batch.rows, *map(batch.table, arrays), threads=cores()
    )
    if status.any():
        raise InputError(_UNUSABLE + batch.place(int(status.argmax())))
    return divergence.reshape(batch.shape) if batch.shape else float(divergence[0])


def consensus(q: ArrayLike, omega: ArrayLike, weights: Any, steps: int) -> tuple[Floats, Floats]:
    """Each node's information pair after `steps` rounds of averaging with neighbours (Eq. 42-43).

    The nodes must describe one and the same state. On a connected graph whose rows and columns of
    weights each sum to 1, every node tends to the Kullback-Leibler average with equal weights.

    Args:
        q: (N, d), information vectors.
        omega: (N, d, d), information matrices. A node that knows nothing has zeros.
        weights: (N, N), dense or SciPy sparse: node i gives weights[i, j] to node j. They are used
            as given, with a warning if a row does not sum to 1.
        steps: the number of rounds.
    """
    if isinstance(steps, bool) or not isinstance(steps, Integral) or not 0 <= steps < 2**31:
        raise InputError(f"steps must be a whole number from 0 to {2**31 - 1}, not {steps!r}")
    vectors, matrices = floats("q", q), floats("omega", omega)
    if vectors.ndim != 2:
        raise InputError(f"q must have shape (N, d), not {vectors.shape}")
    nodes, d = vectors.shape
    if matrices.shape != (nodes, d, d):
        raise InputError(f"omega must have shape {(nodes, d, d)} to match q, not {matrices.shape}")
    pair = [
        np.require(part, requirements="CA") for part in (vectors, matrices.reshape(nodes, d * d))
    ]
    if not all(np.isfinite(part).all() for part in pair):  # it would spread to every node
        node = np.isfinite(np.hstack(pair)).all(axis=1).argmin()
        raise InputError(f"q or omega is not finite at node {node}; zeros mean no information")
    vectors, matrices = kernels.consensus(
        *_graph(weights, nodes), pair[0], pair[1], int(steps), threads=cores()
    )
    return vectors, matrices.reshape(nodes, d, d)


def _symmetric(name: str, value: ArrayLike) -> Floats:
    """C reads one triangle only, so a matrix that is not symmetric would go unnoticed."""
    matrices = floats(name, value)
    if matrices.ndim >= 2 and matrices.shape[-1] == matrices.shape[-2]:
        mirrored = matrices.swapaxes(-1, -2)
        if not np.array_equal(matrices, mirrored):
            scale = np.abs(matrices).max(axis=(-1, -2), keepdims=True)
            with np.errstate(invalid="ignore"):
                apart = np.abs(matrices - mirrored) > 1e-5 * scale
            if (apart | (np.isfinite(matrices) != np.isfinite(mirrored))).any():
                raise InputError(f"{name} must be symmetric")
    return matrices


def _shares(weights: ArrayLike) -> Floats:
    shares = floats("weights", weights)
    if not (np.isfinite(shares).all() and (shares >= 0).all() and shares.any(axis=-1).all()):
        raise InputError("weights must be finite and not negative, and not all zero")
    return shares


def _graph(weights: Any, nodes: int) -> tuple[Any, Any, Floats]:
    """The offsets, neighbours and weights of compressed sparse rows."""
    from scipy import sparse

    matrix = weights if sparse.issparse(weights) else floats("weights", weights)
    if matrix.shape != (nodes, nodes):
        raise InputError(f"weights must have shape {(nodes, nodes)} to match q, not {matrix.shape}")
    matrix = sparse.csr_array(matrix)
    if matrix.nnz >= 2**31:
        raise InputError(f"weights may have up to {2**31 - 1} entries, not {matrix.nnz}")
    shares = np.ascontiguousarray(floats("weights", matrix.data))
    if shares.size and not 0 <= shares.min() <= shares.max() < np.inf:
        raise InputError("weights must be finite and not negative")
    offsets = np.ascontiguousarray(matrix.indptr, np.int32)
    neighbours = np.ascontiguousarray(matrix.indices, np.int32)

    sums = np.zeros(nodes)
    filled = np.diff(offsets) > 0
    sums[filled] = np.add.reduceat(shares[: offsets[-1]], offsets[:-1][filled])
    if (wrong := np.flatnonzero(np.abs(sums - 1) > 1e-5)).size:
        warnings.warn(
            f"row {wrong[0]} of weights sums to {sums[wrong[0]]:g}, not 1, "
            "so each step scales the information as well as averaging it",
            stacklevel=3,
        )
    return offsets, neighbours, shares
