"""SOCP: the second-order cone relaxation of the fleet's least-squares problem."""

import numpy as np
from numpy.typing import NDArray

from ..._errors import require
from ..._tables import Floats
from .snapshot import Snapshot

MAX_PASSES = 10
OVERRUN = 2.0  # in sigmas: a link left out and this far over its bound calls for another pass


def _relaxation(
    snapshot: Snapshot, links: NDArray[np.bool_], bound: Floats, weight: float
) -> Floats:
    """The shifts from the own tracks that minimise the cost over the given links."""
    from scipy import sparse

    clarabel = require("clarabel", "rivals")
    source, target = snapshot.source[links], snapshot.target[links]
    size, count = snapshot.mean.size, len(source)
    # The unknowns are the shifts, then each link's excess.
    blocks = np.arange(len(snapshot.mean) + 1)
    prior = sparse.bsr_matrix((np.triu(np.linalg.inv(snapshot.covariance)), blocks[:-1], blocks))
    cost = sparse.block_diag([prior, sparse.diags(weight / snapshot.variance[links])], "csc")
    # Clarabel wants b - Ax in the cones. Each has four rows: bound + excess, then x_i - x_j.
    head, axes = 4 * np.arange(count), np.arange(3)
    tail = head[:, None] + 1 + axes
    columns = [size + np.arange(count), 3 * source[:, None] + axes, 3 * target[:, None] + axes]
    places = np.concatenate([head, tail, tail], axis=None), np.concatenate(columns, axis=None)
    signs = np.repeat([-1.0, -1.0, 1.0], [count, 3 * count, 3 * count])
    a = sparse.csc_matrix((signs, places), shape=(4 * count, size + count))
    b = np.column_stack([bound[links], snapshot.mean[source] - snapshot.mean[target]]).ravel()

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    # Neither changes the answer here, and each nearly doubles the time.
    settings.iterative_refinement_enable = settings.equilibrate_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-3
    cones = [clarabel.SecondOrderConeT(4)] * count
    solution = clarabel.DefaultSolver(cost, np.zeros(size + count), a, b, cones, settings).solve()
    shifts = np.reshape(solution.x[:size], (-1, 3))
    # The problem is always feasible, so a solver that stalls still holds a useful iterate.
    return shifts if np.isfinite(shifts).all() else np.zeros_like(shifts)


def solve(snapshot: Snapshot, weight: float = 0.7, margin: float = 1.0) -> tuple[Floats, Floats]:
    """Minimise Σ |x_i - own_i|²_P + weight Σ (e / σ)², with |x_i - x_j| ≤ range + margin σ + e.

    The relaxation resists distances that are too long but not those too short, so it shrinks the
    fleet; `margin` offsets that. Slack cones have no effect, and are added only once they bind.
    """
    sigma = np.sqrt(snapshot.variance)
    bound = snapshot.range + margin * sigma
    position, links = snapshot.mean, np.zeros(len(bound), bool)
    for _ in range(MAX_PASSES):
        distance = np.linalg.norm(position[snapshot.source] - position[snapshot.target], axis=1)
        over = (distance - bound) / sigma
        if not np.any(over[~links] > (OVERRUN if links.any() else 0)):
            break
        links |= over > 0
        position = snapshot.mean + _relaxation(snapshot, links, bound, weight)
    return position, np.full_like(snapshot.covariance, np.nan)
