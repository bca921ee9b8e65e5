"""Divergence, fusion and consensus: Eq. 22-23 and 42-43 of Tang et al. (2022)."""

import math

from . import matrix as m


def kl_divergence(mean_i, sigma_i, mean_j, sigma_j):
    """Eq. 22."""
    gap, inverse_j = m.minus(mean_i, mean_j), m.inverse(sigma_j)
    return (
        m.dot(gap, m.apply(inverse_j, gap))
        + m.trace(m.product(sigma_i, inverse_j))
        + math.log(m.determinant(sigma_j) / m.determinant(sigma_i))
        - len(gap)
    ) / 2


def kla(means, covariances, weights=None):
    """Eq. 23, by default with weights of inverse variance."""
    weights = weights or [1 / m.trace(sigma) for sigma in covariances]
    shares = [weight / sum(weights) for weight in weights]
    inverses = [m.inverse(sigma) for sigma in covariances]
    covariance = m.inverse(m.blend(shares, inverses))
    return m.apply(covariance, m.combine(shares, map(m.apply, inverses, means))), covariance


def consensus(qs, omegas, weights, steps):
    """Eq. 42-43, summing over the neighbours' pairs; `weights` is dense."""
    for _ in range(steps):
        omegas = [m.blend(row, omegas) for row in weights]
        qs = [m.combine(row, qs) for row in weights]
    return qs, omegas
