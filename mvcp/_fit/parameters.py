"""The parameters of a site, as one vector, and the Gaussian prior on them."""

from dataclasses import dataclass

import numpy as np

from .._tables import Floats
from .sample import Rows

ODOMETRY = 0.01  # the prior sigma of an odometer's scale
ARMS = 0.1  # and of the lever arms': phase centres are too unsure to measure a site by


class Parameters:
    """Indices into the vector. Radios and vehicles that a fit does not see have -1.

    Attributes:
        position: (stations, 3).
        offset: Each radio's own share of a range's offset; `common` is added to every one.
        scale: By which ranges read too long, less 1.
        clock: For each file of fixes, the seconds by which it is stamped later than the ranges.
        shift: (3,) fixes less the position by ranges, in the world.
        arm: (vehicles, 3) the same in the body, or else along the direction of travel.
    """

    def __init__(self, stations: int, ranged: Rows, radios: int, fixed: Rows, files: int) -> None:
        self.size = 0
        self.position = self._next(3 * stations).reshape(-1, 3)
        self.offset = np.full(radios, -1)
        self.offset[ranged] = self._next(len(ranged))
        self.common, self.scale = self._next(2).tolist()
        self.clock, self.shift = self._next(files), self._next(3)
        self.arm = np.full((radios, 3), -1)
        self.arm[fixed] = self._next(3 * len(fixed)).reshape(-1, 3)

    def add_body(self, antennas: int, odometers: int) -> None:
        """Each antenna's offset, over its vehicle's; each odometer's scale; and the lever arms'."""
        self.antenna, self.odometry = self._next(antennas), self._next(odometers)
        self.arms = int(self._next(1)[0])

    def _next(self, count: int) -> Rows:
        self.size += count
        return np.arange(self.size - count, self.size)


@dataclass(frozen=True)
class Prior:
    """A sigma of 0 holds a parameter at its mean."""

    mean: Floats
    sigma: Floats

    def widened(self, indices: Rows, sigma: float) -> "Prior":
        wider = self.sigma.copy()
        wider[indices] = np.maximum(wider[indices], sigma)
        return Prior(self.mean, wider)

    def cost(self, values: Floats) -> float:
        free, away = self.sigma > 0, values - self.mean
        return float(np.sum((away[free] / self.sigma[free]) ** 2)) / 2


@dataclass(frozen=True)
class Posterior:
    values: Floats
    covariance: Floats

    @property
    def sigma(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True)
class Likelihood:
    """What the measurements say of the parameters near `at`, with the paths marginalised out."""

    at: Floats
    information: Floats
    gradient: Floats

    def given(self, prior: Prior, damping: Floats | None = None) -> Posterior:
        free = np.flatnonzero(prior.sigma > 0)
        information = self.information if damping is None else self.information + np.diag(damping)
        vector = (self.gradient + information @ (self.at - prior.mean))[free] * prior.sigma[free]
        # In units of the prior's sigmas, the matrix is well scaled and has no eigenvalue below 1.
        both, scales = np.ix_(free, free), np.outer(prior.sigma[free], prior.sigma[free])
        strengths, axes = np.linalg.eigh(information[both] * scales)
        strengths = 1 + strengths.clip(min=0)
        inverse = axes / strengths @ axes.T
        values, covariance = prior.mean.copy(), np.zeros_like(information)
        values[free] += prior.sigma[free] * (inverse @ vector)
        covariance[both] = inverse * scales
        return Posterior(values, covariance)
