"""Levenberg-Marquardt under a Cauchy loss, with the noise learned on the way."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._tables import Floats
from .factor import Factor
from .normal import Normal
from .parameters import Likelihood, Prior
from .problem import Problem
from .sample import Paths, Rows
from .spells import by_jumps, by_residuals

CAUCHY = 2.5  # sigmas at which a measurement's weight is halved
LEAST_DAMPING = 1e-6  # 1/m²
SCALES = {"ranges": (0.05, 1e4), "motion": (3e-3, 30.0)}  # of sigmas; for others, 0.5 and more
SPELLS = 20  # a share of ranges that are judged anew counts as this many times a change of noise
PERSISTENCE = 8.0  # seconds over which the correlation of a link's errors is counted


class Fit:
    """The paths and parameters that fit best so far.

    Attributes:
        scales: By which each factor's stated sigmas are multiplied, for each of its groups.
        inflation: How many successive ranges of a link are worth one independent range.
        by_place: Whether that allows for errors that recur at a place, as multipath does. A
            fault of the set-up would pass for those, so it is sought first.
        link_sigma: Of the part of a link's error that lasts, in metres.
        likelihood: Of the parameters, from the last `refine`; it allows for `inflation`.
    """

    likelihood: Likelihood
    link_sigma: float

    def __init__(self, problem: Problem, paths: Paths, values: Floats) -> None:
        self.problem, self.inflation, self.by_place = problem, 1.0, False
        self.x = np.append(problem.initial(paths), values)
        self._linearise()
        self._clear, self._settled = np.ones(len(problem.range_rows)), False
        source, ranges = self.factors[0].source, problem.tables.ranges
        rows = problem.range_rows[source]
        self._clear[source] = ~by_jumps(self._links(), ranges.time[rows], ranges.range[rows])
        self.scales = {
            f.name: np.ones(f.group.max() + 1) for f in self.factors if f.group is not None
        }
        for factor in self.factors:
            if factor.source is not None:
                self.scales[factor.name][:] = max(1.4826 * np.median(abs(factor.residual)), 1)

    @property
    def values(self) -> Floats:
        return self.x[self.problem.knots.size :]

    @property
    def positions(self) -> Floats:
        return self.x[self.problem.knots.xyz]

    @property
    def range_residuals(self) -> Floats:
        """In metres, for each of the problem's ranges; NaN where one is invalid."""
        ranges, residuals = self.factors[0], np.full(len(self.problem.range_rows), np.nan)
        residuals[ranges.source] = ranges.residual * np.asarray(ranges.sigma)
        return residuals

    @property
    def range_sigma(self) -> float:
        return float(self.scales["ranges"][0] * np.median(np.asarray(self.factors[0].sigma)))

    def saved(self) -> dict[str, Any]:
        return vars(self) | {"scales": {name: s.copy() for name, s in self.scales.items()}}

    def restore(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)

    def _linearise(self) -> None:
        self._course = self.problem.course(self.x)
        self.factors = self.problem.factors(self.x, self._course)

    def _scale(self, factor: Factor) -> Floats:
        if factor.group is None:
            return np.ones(len(factor.residual))
        return self.scales[factor.name][factor.group]

    def _weight(self, factor: Factor) -> Floats:
        """The square root of each row's."""
        scale = self._scale(factor)
        if factor.sigma is None:
            return 1 / scale
        return self._counted(factor) / np.hypot(scale, factor.residual / CAUCHY)

    def _counted(self, factor: Factor) -> Floats:
        """1 for each row, but 0 for a range in a spell of blockage."""
        ranges = factor.name == "ranges"
        return self._clear[factor.source] if ranges else np.ones(len(factor.residual))

    def _learn_spells(self) -> float:
        """Returns the share of ranges that are judged anew."""
        ranges, clear = self.factors[0], np.ones(len(self._clear))
        clear[ranges.source] = ~by_residuals(self._links(), ranges.residual / self._scale(ranges))
        change, self._clear = float(np.mean(clear != self._clear)), clear
        return change

    def _links(self) -> Rows:
        low, high = self.problem.ends[:, self.factors[0].source]
        return np.unique(low * self.problem.radios + high, return_inverse=True)[1]

    def _cost(self, factors: list[Factor], x: Floats, prior: Prior) -> float:
        total = 0.0
        for factor in factors:
            squares = self._counted(factor) * (factor.residual / self._scale(factor)) ** 2
            robust = factor.sigma is not None
            total += np.sum(CAUCHY**2 * np.log1p(squares / CAUCHY**2) if robust else squares) / 2
        return total / self.inflation + prior.cost(x[self.problem.knots.size :])

    def _normal(self) -> Normal:
        weight = np.concatenate([self._weight(factor) for factor in self.factors])
        jacobian = sparse.vstack([factor.jacobian for factor in self.factors], "csr")
        jacobian.data *= weight.repeat(np.diff(jacobian.indptr))
        residual = weight * np.concatenate([factor.residual for factor in self.factors])
        return Normal(jacobian, residual, self.problem.knots.bounds)

    def _marginalise(self, normal: Normal, damping: float) -> Likelihood:
        information, gradient = normal.eliminate(damping)
        return Likelihood(self.values, information / self.inflation, gradient / self.inflation)

    def _descend(self, normal: Normal, prior: Prior, damping: float) -> tuple[float, float]:
        """Take a step that lowers the cost. Returns by how much, and the next damping."""
        before = self._cost(self.factors, self.x, prior)
        lengths = np.zeros(len(self.values))
        lengths[self.problem.parameters.position] = 1
        for _ in range(5):
            posterior = self._marginalise(normal, damping).given(prior, damping * lengths)
            step = normal.step(posterior.values - self.values)
            for share in (1, 0.4, 0.1):
                x = self.x + share * step
                factors = self.problem.factors(x, self._course)
                if (gain := before - self._cost(factors, x, prior)) > -1e-6:
                    self.x, self.factors = x, factors
                    return gain, max(damping * {1: 0.05, 0.4: 1, 0.1: 10}[share], LEAST_DAMPING)
            damping = max(30 * damping, 0.1)
        return 0.0, 1.0

    def _learn_noise(self, normal: Normal) -> float:
        """Variance components by Foerstner's iteration. Returns the largest relative change."""
        draws, change = normal.draws(), 0.0
        for factor in self.factors:
            if factor.group is None:
                continue
            scale, scaled = self.scales[factor.name], factor.residual / self._scale(factor)
            leverage = np.mean((factor.jacobian @ draws) ** 2, axis=1) * self._weight(factor) ** 2
            count = np.bincount(factor.group)
            redundancy = np.maximum(count - np.bincount(factor.group, leverage), 0.02 * count)
            squares: Floats
            if factor.sigma is None:
                squares = np.bincount(factor.group, scaled**2).astype(np.float64)
            else:
                squares = count * (1.4826 * np.median(abs(scaled[self._counted(factor) > 0]))) ** 2
            ratio = np.sqrt((squares + 1) / (redundancy + 1)).clip(0.3, 3)
            new = (scale * ratio).clip(*SCALES.get(factor.name, (0.5, 1e4)))
            # The process noise settles slowly, and matters less.
            slack = 3 if factor.sigma is None else 1
            change = max(change, float(abs(np.log(new / scale)).max()) / slack)
            scale[:] = new
        return change

    def _batch_means(self, batch: Floats) -> tuple[float, float]:
        """The variance of a link's sums in a batch, over that of independent errors; and the
        ranges in a typical sum. `batch` has columns that together name each range's."""
        ranges = self.factors[0]
        score, cell = ranges.residual * self._weight(ranges) ** 2, self._links()
        for column in batch.T:
            codes = np.unique(column, return_inverse=True)[1]
            cell = np.unique(cell * len(cell) + codes, return_inverse=True)[1]
        sums = np.bincount(cell, score)
        ratio = float(sums @ sums / (score @ score + 1e-12))
        return max(ratio, 1.0), float(np.mean(np.bincount(cell)[cell]))

    def _learn_correlation(self) -> None:
        problem, source = self.problem, self.factors[0].source
        time = problem.tables.ranges.time[problem.range_rows[source]]
        self.inflation, count = self._batch_means((time - time.min())[:, None] // PERSISTENCE)
        lasting = (self.inflation - 1) / max(count - 1, 1)
        self.link_sigma = self.range_sigma * float(np.sqrt(lasting))
        if self.by_place and problem.knots.size:
            places = problem.range_places(self.x)[source, :2]
            side = max(float(np.linalg.norm(self.positions[:, :2].std(axis=0))), 1e-3)
            self.inflation = max(self.inflation, self._batch_means(places // side)[0])

    def refine(self, prior: Prior, iterations: int, tick: Callable[[], object] = bool) -> None:
        held = self.problem.knots.size + np.flatnonzero(prior.sigma == 0)
        self.x = self.x.copy()
        self.x[held] = prior.mean[prior.sigma == 0]
        self._linearise()
        damping, self.inflation = 0.01, 1.0
        for iteration in range(iterations):
            normal = self._normal()
            gain, damping = self._descend(normal, prior, damping)
            change = self._learn_noise(normal)
            # Residuals tell of blockage only once the paths are near their end.
            self._settled |= gain < 20 or 2 * iteration >= iterations
            change = max(change, SPELLS * self._learn_spells() if self._settled else 1)
            tick()
            if change < 0.1 and gain < 20:
                self._learn_correlation()
            if gain < 0.3 and change < 0.05:
                break
            if len(self.problem.tables.fixes.time):
                self._linearise()
        self._learn_correlation()
        self.likelihood = self._marginalise(self._normal(), LEAST_DAMPING)

    def try_from(self, at: int, value: float, prior: Prior, iterations: int, margin: float) -> bool:
        """Fit anew from another value of one parameter. That stays if it gains by the margin."""
        kept, before = self.saved(), self._cost(self.factors, self.x, prior)
        self.x = self.x.copy()
        self.x[self.problem.knots.size + at] = value
        self.refine(prior, iterations)
        trial = self.saved()
        self.restore(kept)  # so that both are judged by the same noise and spells
        if better := self._cost(trial["factors"], trial["x"], prior) < before - margin:
            self.restore(trial)
        return bool(better)
