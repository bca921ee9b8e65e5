"""The fit of a calibration, and what it assumes beforehand."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._fit.alignment import Alignment
from .._fit.fit import Fit
from .._fit.hypotheses import DECISIVE, explain
from .._fit.parameters import ARMS, ODOMETRY, Prior
from .._fit.problem import Problem
from .._fit.sample import Paths
from .._fit.snapshots import snapshots
from .._log import Log
from .._options import Options
from .._report.words import metres
from .._tables import Floats
from .frame import CLEAR

UNKNOWN = 30.0  # metres about its first guess, for a coordinate that is not given
COMMON = 1.5  # the sigma of the offset that all radios share, in units of range_bias
SCALE = 0.01  # and of the scale
BY_ODOMETRY = 5  # times the scale's, where odometry is there to be the measure of length
ITERATIONS = 30
MIRRORS = 8  # stations whose mirror images are tried in vain, those that fit worst first
SIGNIFICANT = 5.0  # sigmas by which a station must be out of the vehicles' plane


def limits_below(stations: Floats, vehicles: Floats) -> tuple[float, float] | None:
    """Height limits that keep vehicles from their mirror image, under stations at one height."""
    z = stations[np.isfinite(stations[:, 2]), 2]
    if not len(z) or not len(vehicles) or np.ptp(z) > 2 * CLEAR:
        return None
    low, top = np.quantile(vehicles, 0.02), float(z.min())
    return (round(float(low) - 2, 1), round(top, 1)) if low < top else None


class Survey:
    """`listed` has the stations as they were given, with NaN for what is unknown.

    Attributes:
        assumed: The stations whose height is not determined, and is held.
    """

    def __init__(
        self, log: Log, problem: Problem, options: Options, listed: Floats, unit: float
    ) -> None:
        self.log, self.problem, self.options, self.unit = log, problem, options, unit
        self.listed, self.assumed = listed, np.zeros(len(listed), bool)
        self.prior = self._prior()

    def _prior(self) -> Prior:
        p, tables, options = self.problem.parameters, self.problem.tables, self.options
        mean, sigma = np.zeros(p.size), np.zeros(p.size)
        mean[p.position] = np.nan_to_num(tables.station_positions)
        stated = np.nan_to_num(self.log.stations.get("sigma", np.zeros(len(self.listed))))
        sigma[p.position] = np.where(np.isnan(self.listed), UNKNOWN, stated[:, None])
        sigma[p.offset[p.offset >= 0]] = options.range_bias
        sigma[p.common] = COMMON * options.range_bias
        mean[p.scale] = (options.range_scale or 1) - 1
        sigma[p.scale] = 0 if options.range_scale else SCALE
        if self.problem.knows_turns:
            sigma[p.scale] *= BY_ODOMETRY
        sigma[p.antenna], sigma[p.odometry], sigma[p.arms] = options.range_bias, ODOMETRY, ARMS
        sigma[p.offset[self.problem.ends[self.problem.antennas >= 0]]] = 0  # they have their own
        names = self.problem.names + tables.antennas.ids
        radios, index = self.log.radios, dict(zip(names, [*p.offset, *p.antenna], strict=True))
        if len(radios["id"]):  # each known offset includes its share of the common one
            own = np.append(p.offset[p.offset >= 0], p.antenna)
            sigma[own] = np.hypot(sigma[own], sigma[p.common]) * (sigma[own] > 0)
            sigma[p.common] = 0
            sigmas = np.nan_to_num(radios.get("sigma", np.zeros(len(radios["id"]))))
            for name, offset, known in zip(radios["id"], radios["offset"], sigmas, strict=True):
                if (at := index.get(name, -1)) >= 0:
                    mean[at], sigma[at] = offset / self.unit, known / self.unit
        return Prior(mean, sigma)

    def _hold_heights(self, which: NDArray[np.bool_], z: Floats) -> None:
        at = self.problem.parameters.position[which, 2]
        self.prior.mean[at], self.prior.sigma[at] = z[which], 0
        self.assumed |= which

    def _try_mirrors(self, tick: Callable[[], None]) -> None:
        """A first guess may put a station on the wrong side of the vehicles' level."""
        fit, problem, z = self.fit, self.problem, self.problem.parameters.position[:, 2]
        untried, misses = np.isnan(self.listed[:, 2]) & (self.prior.sigma[z] > 0), 0
        while untried.any() and misses < MIRRORS:
            station, misfit = problem.ends[1] - problem.vehicles, np.nan_to_num(fit.range_residuals)
            means = [
                abs(misfit[station == k]).sum() / max(np.sum(station == k), 1)
                for k in range(len(z))
            ]
            worst = int(np.argmax(np.where(untried, means, -1)))
            image = 2 * float(np.median(fit.positions[:, 2])) - fit.values[z[worst]]
            misses += not fit.try_from(z[worst], image, self.prior, ITERATIONS // 3, DECISIVE)
            untried[worst] = False
            tick()

    def run(self, paths: Paths, rough: Alignment, tick: Callable[[], None]) -> None:
        z, (low, high) = self.problem.parameters.position[:, 2], self.options.limits
        given, free = self.listed[:, 2], self.prior.sigma[z] > 0
        if low == high:  # ranges say nothing, to first order, of a height in the vehicles' plane
            self._hold_heights(free & (abs(given - low) < 2 * self.prior.sigma[z]), given)
        self.fit = fit = Fit(self.problem, paths, self.prior.mean)
        fit.refine(self.prior, ITERATIONS, tick)
        if low == high:
            sigma = fit.likelihood.given(self.prior).sigma[z]
            level = np.isnan(given) & (abs(fit.values[z] - low) < SIGNIFICANT * sigma)
            self._hold_heights(level, np.full(len(z), low))
        elif self.problem.knots.size:
            self._try_mirrors(tick)
        self.explanations, self.prior = explain(fit, self.prior, rough, tick)
        fit.by_place = True
        fit.refine(self.prior, ITERATIONS // 3, tick)
        self.posterior = fit.likelihood.given(self.prior)
        noise = snapshots(self.problem.tables, 1, 16, 1).noise
        if not fit.range_sigma < max(0.75, 5 * noise):
            raise InputError(
                f"no site fits this log: the ranges miss the best by {metres(fit.range_sigma)}. "
                "See that no station moved, give rough positions with a sigma in stations.csv, "
                "and look at the findings of `mvcp locate`."
            )
