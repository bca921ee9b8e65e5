"""The paper's Steps 1-3 for a whole fleet, with explicit inverses and absolute coordinates.

It covers vehicles that all begin with a fix, and measurements at their epochs.
"""

import numpy as np

from . import information
from .paper_epoch import CURVATURE, START_SPEED


def metropolis(count, links):
    linked = np.zeros((count, count), bool)
    for a, b in links:
        linked[a, b] = linked[b, a] = True
    degree = linked.sum(1)
    weights = linked / (1 + np.maximum.outer(degree, degree))
    return weights + np.diag(1 - weights.sum(1))


def prior(positions, covariances):
    """A pair that is a hundred times vaguer than the first positions."""
    variances = [[100 * np.trace(c) / 3] * 3 + list(np.square(START_SPEED)) for c in covariances]
    omega = np.diag(1 / np.ravel(variances))
    return omega @ np.pad(positions, ((0, 0), (0, 3))).ravel(), omega


def predict(q, omega, dt, accel):
    """Eq. 40-41, by way of the moments."""
    one = information.constant_velocity(dt, accel)
    a, noise = (np.kron(np.eye(len(q) // 6), block) for block in one)
    predicted = np.linalg.inv(a @ np.linalg.inv(omega) @ a.T + noise)
    return predicted @ a @ np.linalg.solve(omega, q), predicted


def _position(i, size):
    return np.eye(size)[6 * i : 6 * i + 3]


def _news(i, q, omega, fixes, ranges):
    """What Eq. 38-39 add for vehicle i's own measurements, linearised at its prediction."""
    covariance = np.linalg.inv(omega)
    mean, mine = covariance @ q, _position(i, len(q))
    rows = [
        (h, y, sigma**2)
        for who, xyz, sigma in fixes
        if who == i
        for h, y in zip(mine, xyz, strict=True)
    ]
    for a, b, length, sigma in ranges:
        linked = np.ndim(b) == 0
        if not (a == i or (linked and b == i)):
            continue
        select = mine - _position(a + b - i, len(q)) if linked else mine
        gap = select @ mean - (0 if linked else np.array(b))
        distance, relative = np.linalg.norm(gap), select @ covariance @ select.T
        line = gap / distance
        across = np.trace(relative) - line @ relative @ line
        variance = sigma**2 + CURVATURE * (across / min(distance, length)) ** 2
        h = line @ select
        rows.append((h, length - distance + h @ mean, variance * (2 if linked else 1)))
    return sum(h * y / r for h, y, r in rows), sum(np.outer(h, h) / r for h, _, r in rows)


def correct(pairs, fixes, ranges, rounds):
    """Eq. 38-39 and 42-43 for every vehicle's pair.

    Fixes are (vehicle, position, sigma), and ranges (vehicle, vehicle or station, length, sigma).
    """
    links = [(a, b) for a, b, *_ in ranges if np.ndim(b) == 0]
    if not rounds:
        ranges = [row for row in ranges if np.ndim(row[1])]
    shares = np.linalg.matrix_power(metropolis(len(pairs), links), rounds)
    updated = []
    for i, pair in enumerate(pairs):
        news = _news(i, *pair, fixes, ranges)
        updated.append(
            [old + new / shares[:, i].max() for old, new in zip(pair, news, strict=True)]
        )
    averaged = (np.tensordot(shares, np.array(part), 1) for part in zip(*updated, strict=True))
    return list(zip(*averaged, strict=True))


def own_position(i, q, omega):
    covariance, mine = np.linalg.inv(omega), _position(i, len(q))
    return mine @ covariance @ q, mine @ covariance @ mine.T
