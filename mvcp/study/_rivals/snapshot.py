"""One epoch's problem, as every rival is given it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._tables import Floats, Indices

_OUTWARD = np.array([[1.0], [-1.0]])  # a link's direction is from its target to its source
# The least variance of a range, as a share of its ends' own. Stiffer links stall local updates.
SOFTNESS = 0.002


@dataclass(frozen=True)
class Snapshot:
    """What each vehicle knows by itself, and the ranges between vehicles, all at one time."""

    mean: Floats  # (vehicles, 3)
    covariance: Floats  # (vehicles, 3, 3)
    source: Indices
    target: Indices
    range: Floats
    variance: Floats


# Gives each vehicle's position and covariance; the covariance is NaN if the method has none.
Solver = Callable[[Snapshot], tuple[Floats, Floats]]


class Sights:
    """A snapshot's ranges as each end sees them, linearised.

    Arrays over the ends are (2, links), sources then targets, so `[::-1]` is the other end's view.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        from scipy import sparse

        self.ends = np.stack([snapshot.source, snapshot.target]).astype(np.intp)
        self._range, size = snapshot.range, self.ends.size
        self._variance = np.maximum(snapshot.variance, SOFTNESS * self._spread(snapshot.covariance))
        columns = np.arange(0, size + 1, 2)  # one for each link
        layout = np.ones(size), self.ends.T.ravel(), columns
        self._incidence = sparse.csc_array(layout, shape=(len(snapshot.mean), size // 2))
        self.count = self.total(np.ones(self.ends.shape))

    def _spread(self, covariance: Floats) -> Floats:
        return np.asarray(np.trace(covariance, axis1=1, axis2=2).take(self.ends).sum(axis=0))

    def linearise(self, position: Floats, covariance: Floats) -> None:
        """Set each link's residual and variance, and each end's variance along the link."""
        sight = np.subtract(*position.take(self.ends, axis=0))
        distance = np.maximum(np.sqrt(np.einsum("ki,ki->k", sight, sight)), 1e-6)
        self._direction = sight / distance[:, None]
        self._outer = np.einsum("ki,kj->kij", self._direction, self._direction).reshape(-1, 9)
        self.residual: Floats = self._range - distance
        # The sphere's curvature counts as noise while the ends are uncertain.
        self.variance: Floats = self._variance + (self._spread(covariance) / (2 * self._range)) ** 2
        at_ends = covariance.reshape(-1, 9).take(self.ends, axis=0)
        self.end_variance: Floats = np.einsum("ki,eki->ek", self._outer, at_ends)

    def away(self, moves: Floats) -> Floats:
        """How far each end's move takes it from the other end."""
        along = np.einsum("ki,eki->ek", self._direction, moves.take(self.ends, axis=0))
        return np.asarray(_OUTWARD * along)

    def total(self, weight: Floats, values: Floats | None = None) -> Floats:
        """Each vehicle's sum of its ends' weights, or of its links' values times those."""
        self._incidence.data = weight.T.ravel()
        return np.asarray(
            self._incidence @ (np.ones(weight.shape[1]) if values is None else values)
        )

    def information(self, weight: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """Each vehicle's information vector about its present position, and its matrix."""
        vector = self.total(_OUTWARD * weight * residual, self._direction)
        return vector, self.total(weight, self._outer).reshape(-1, 3, 3)


def inverse(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices))


def apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))
