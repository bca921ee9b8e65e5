"""What a vehicle reports."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.linalg import solve

from .model import OFFSET, POSITION, VELOCITY, C, drift

PLANE_SIGMA = 0.05


@dataclass
class Estimate:
    position: np.ndarray
    velocity: np.ndarray
    covariance: np.ndarray
    offset: float
    offset_sigma: float
    status: str


def position_covariance(v, model):
    """The output's, enlarged by what the ensemble shows."""
    P, E, L = v.output.covariance(POSITION), v.scatter, v.local.covariance(POSITION)
    if E is None:
        return P
    size = np.trace(solve(L, E))
    shrunk = (1 - C.SHRINKAGE) * E + C.SHRINKAGE * L * size / (3 - model.flat)
    return P + max(C.ENSEMBLE_MARGIN - np.trace(solve(L, P)) / size, 0) * shrunk


def estimate(v, model):
    p, undetermined = v.output.mean(POSITION), v.geometry.undetermined
    unbounded = model.exceeds(v.fix_variance(model), v.misfit) or v.is_contradicted(model)
    misfit = v.misfit if unbounded else 0.0
    unmodelled = misfit + 3 * drift(max(v.q[0], model.q[0]), undetermined)
    P = position_covariance(v, model) + unmodelled * np.diag([1, 1, not model.flat])
    if model.flat:
        p[2] = model.limits(p)[0]
        P[2, 2] += PLANE_SIGMA**2
    elif model.limited:
        p, P = _truncated(model, p, P)

    if model.outlasts(v.silence, C.COASTING_AFTER):
        status = "coasting"
    elif model.exceeds(misfit, v.output.variance(*POSITION)):
        status = "inconsistent"
    else:
        status = "ambiguous" if model.outlasts(undetermined, C.COASTING_AFTER) else "ok"
    offset = (0.0, 0.0)
    if OFFSET in v.local.states:
        offset = v.local.mean([OFFSET])[0], sqrt(v.local.variance(OFFSET))
    return Estimate(p, v.output.mean(VELOCITY), P, *offset, status)


def _truncated(model, p, P):
    """The moments between the limits, by the midpoint rule."""
    limits, sigma = model.limits(p), sqrt(P[2, 2])
    p[2] = np.clip(p[2], limits[0] - 2 * sigma, limits[1] + 2 * sigma)
    low, high = (limits - p[2]) / sigma
    if model.exceeds(min(-low, high), 4):
        return p, P
    low, high = max(low, -4), min(high, 4)
    x = low + (high - low) * (np.arange(16) + 0.5) / 16
    density = np.exp(-(x**2) / 2)
    mean = np.average(x, weights=density)
    variance = np.clip(np.average((x - mean) ** 2, weights=density), 1e-4, 1)
    column = P[2] / sigma
    return p + mean * column, P + (variance - 1) * np.outer(column, column)
