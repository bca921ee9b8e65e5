"""The normal equations: banded in the paths, with a dense Schur complement for the parameters."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from .._tables import Floats

PROBES = 4


class Normal:
    """Of weighted rows. `bounds` are the columns at which the independent blocks of paths meet."""

    def __init__(self, jacobian: sparse.csr_array, residual: Floats, bounds: Sequence[int]) -> None:
        self.bounds, size = bounds, bounds[-1]
        transposed = jacobian.T.tocsr()
        matrix, self._gradient = transposed @ jacobian, transposed @ residual
        paths = matrix[:size, :size].tocoo()
        lower = paths.row >= paths.col
        below = (paths.row - paths.col)[lower]
        self._band = np.zeros((below.max(initial=0) + 1, size), order="F")
        self._band[below, paths.col[lower]] = paths.data[lower]
        self._cross, self._site = matrix[:size, size:], matrix[size:, size:].toarray()

    def _solve(self, right: Floats, rows: slice = slice(None), trans: str = "N") -> Floats:
        if not right.size:
            return right
        solution: Floats = dtbtrs(self._factor[:, rows], right, "L", trans)[0]
        return solution

    def eliminate(self, damping: float) -> tuple[Floats, Floats]:
        """The information and the gradient of the parameters alone."""
        band, size = self._band.copy(order="F"), self.bounds[-1]
        band[0] += damping + 1e-12 * band[0]
        self._factor = cholesky_banded(band, True, True, False) if size else band
        self._forward = self._solve(self._gradient[:size, None])[:, 0]
        information, gradient = self._site.copy(), self._gradient[size:].copy()
        for rows in (slice(*ends) for ends in pairwise(self.bounds)):
            cross = self._cross[rows]
            touched = np.unique(cross.indices)
            part = self._solve(cross[:, touched].toarray(order="F"), rows)
            information[np.ix_(touched, touched)] -= part.T @ part
            gradient[touched] -= part.T @ self._forward[rows]
        return information, gradient

    def step(self, parameters: Floats) -> Floats:
        """The whole step that goes with this one of the parameters."""
        right = self._forward[:, None] - self._solve((self._cross @ parameters)[:, None])
        return np.append(self._solve(right, trans="T"), parameters)

    def draws(self) -> Floats:
        """Errors of the paths, drawn from their covariance, as columns."""
        white = np.random.default_rng(0).standard_normal((self.bounds[-1], PROBES))
        return np.vstack([self._solve(white, trans="T"), np.zeros((len(self._site), PROBES))])
