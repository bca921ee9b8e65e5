"""A position from ranges: Eq. 3-17 of Tang et al. (2022) term by term, and the most likely one."""

import math
from itertools import combinations

from . import matrix as m

EXACT = m.diagonal([0.0] * 3)


def matrix_a(positions):
    """Eq. 3."""
    return [
        [2 * (positions[i + 1][k] - positions[i][k]) for k in range(3)]
        for i in range(len(positions) - 1)
    ]


def vector_b(positions, ranges):
    """Eq. 4."""
    return [d**2 - (x**2 + y**2 + z**2) for (x, y, z), d in zip(positions, ranges, strict=True)]


def matrix_q(n):
    """Eq. 5."""
    return [[{0: 1, 1: -1}.get(j - i, 0) for j in range(n)] for i in range(n - 1)]


def matrix_pq(positions):
    """Eq. 7 and 10."""
    a = matrix_a(positions)
    p = m.product(m.inverse(m.product(m.transpose(a), a)), m.transpose(a))
    return m.product(p, matrix_q(len(positions)))


def variance_of_square(mean, variance):
    """Eq. 16."""
    return 2 * variance**2 + 4 * mean**2 * variance


def covariance_of_squares(mean_1, mean_2, sigma_1, sigma_2, rho):
    """Eq. 17."""
    return 2 * rho**2 * sigma_1**2 * sigma_2**2 + 4 * rho * mean_1 * mean_2 * sigma_1 * sigma_2


def variance_of_b(distance, sigma, offset, covariance):
    """Eq. 12, where `offset` is Eq. 13."""
    total = variance_of_square(distance, sigma**2)
    total += sum(variance_of_square(offset[k], covariance[k][k]) for k in range(3))
    for j, k in combinations(range(3), 2):
        sigma_j, sigma_k = math.sqrt(covariance[j][j]), math.sqrt(covariance[k][k])
        rho = covariance[j][k] / (sigma_j * sigma_k) if sigma_j * sigma_k else 0
        total += 2 * covariance_of_squares(offset[j], offset[k], sigma_j, sigma_k, rho)
    return total


def closed_form(positions, ranges, sigmas, covariances=None):
    """The position (Eq. 8) and its covariance (Eq. 9), from neighbours that are not coplanar."""
    covariances = covariances or [EXACT] * len(ranges)
    pq = matrix_pq(positions)
    v = m.apply(pq, vector_b(positions, ranges))
    d_b = m.diagonal(  # Eq. 11
        [
            variance_of_b(distance, sigma, m.minus(position, v), covariance)
            for position, distance, sigma, covariance in zip(
                positions, ranges, sigmas, covariances, strict=True
            )
        ]
    )
    return v, m.product(pq, d_b, m.transpose(pq))


def level_roots(positions, ranges):
    """The lower and the upper root, from neighbours at one height: Eq. 8 in x and y, then Eq. 1."""
    a = [row[:2] for row in matrix_a(positions)]
    p = m.product(m.inverse(m.product(m.transpose(a), a)), m.transpose(a))
    x, y = m.apply(m.product(p, matrix_q(len(ranges))), vector_b(positions, ranges))
    squares = [
        d**2 - (x_i - x) ** 2 - (y_i - y) ** 2
        for (x_i, y_i, _), d in zip(positions, ranges, strict=True)
    ]
    depth = math.sqrt(max(sum(squares) / len(squares), 0))
    return [x, y, positions[0][2] - depth], [x, y, positions[0][2] + depth]


def most_likely(positions, ranges, sigmas, covariances=None):
    """Reweighted Gauss-Newton from Eq. 8: the position, its linearised covariance, and its cost."""
    covariances = covariances or [EXACT] * len(ranges)
    v, _ = closed_form(positions, ranges, sigmas)
    for _ in range(30):
        rows, residuals = [], []
        for position, measured, sigma, covariance in zip(
            positions, ranges, sigmas, covariances, strict=True
        ):
            distance = math.dist(v, position)
            direction = [x / distance for x in m.minus(v, position)]
            along = m.dot(direction, m.apply(covariance, direction))
            across = m.trace(covariance) - along
            spread = math.sqrt(sigma**2 + along + across**2 / (2 * measured**2 + 2 * across))
            rows.append([x / spread for x in direction])
            residuals.append((measured - distance) / spread)
        linearised = m.inverse(m.product(m.transpose(rows), rows))
        step = m.apply(m.product(linearised, m.transpose(rows)), residuals)
        v = m.combine([1, 1], [v, step])
        if math.hypot(*step) < 1e-10:
            break
    return v, linearised, m.dot(residuals, residuals)


def outliers(positions, ranges, sigmas, most, penalty=16):
    """The set of up to `most` ranges whose exclusion, at `penalty` each, leaves the least cost."""

    def cost(dropped):
        kept = [i for i in range(len(ranges)) if i not in dropped]
        parts = ([part[i] for i in kept] for part in (positions, ranges, sigmas))
        return most_likely(*parts)[2] + penalty * len(dropped)

    sets = (set(c) for k in range(most + 1) for c in combinations(range(len(ranges)), k))
    return min(sets, key=cost)
