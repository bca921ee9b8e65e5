"""FGCP: Gaussian belief propagation on the fleet's factor graph, with confidence weights."""

import numpy as np

from ..._tables import Floats
from .snapshot import Sights, Snapshot, apply, inverse

SETTLED = 0.002  # RMS move in a round that ends the exchange, m


def solve(snapshot: Snapshot, rounds: int = 100, tolerance: float = 5.0) -> tuple[Floats, Floats]:
    """Pass messages until the beliefs settle, relinearising in each round.

    Args:
        snapshot: The problem.
        rounds: The most exchanges of messages.
        tolerance: The misfit, in sigmas, that halves a link's weight or a vehicle's confidence.
    """
    sights = Sights(snapshot)
    prior = inverse(snapshot.covariance)
    position, covariance = snapshot.mean, snapshot.covariance
    # A range's message is a density along its line of sight: a precision, and a mean from here.
    precision, offset = np.zeros((2, *sights.ends.shape))
    for _ in range(rounds):
        sights.linearise(position, covariance)
        # Each end speaks without what it heard over this same link.
        cavity = sights.end_variance / np.maximum(1 - precision * sights.end_variance, 1e-3)
        offset = sights.residual + (cavity * precision * offset)[::-1]

        misfit = (sights.residual / tolerance) ** 2 / (sights.variance + cavity.sum(axis=0))
        agreement = np.tile(1 / (1 + misfit), (2, 1))
        confidence = sights.total(agreement) / np.maximum(sights.count, 1)
        precision = (confidence.take(sights.ends) * agreement / (sights.variance + cavity))[::-1]

        vector, matrix = sights.information(precision, offset)
        covariance = inverse(prior + matrix)
        move = apply(covariance, vector + apply(prior, snapshot.mean - position))
        position = position + move
        offset -= sights.away(move)
        if 3 * np.mean(move**2) < SETTLED**2:
            break
    return position, covariance
