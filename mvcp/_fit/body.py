"""The vehicles' headings at the knots, and the rows that odometry adds."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core import linearise
from .._options import Options
from .._tables import Floats, Reckoning
from .factor import Factor
from .knots import Knots, Terms
from .sample import Paths, Rows, along

WANDER = 1.0  # rad/sqrt(s), of a heading that no odometry tells of
ALIGNED_OVER = 15.0  # seconds, within which odometry's frame hardly drifts


class Body:
    """Arrays are by knot, and tell of the step that ends there.

    Attributes:
        yaw: Its column.
        travel: By odometry, as x + iy in the frame that the body had at the step's start.
        covered: The knots whose step odometry covers.
    """

    def __init__(self, knots: Knots, odometry: Reckoning, options: Options) -> None:
        self.knots, self.yaw = knots, knots.column + knots.own["yaw"]
        steps = np.full((len(knots.time), 6), np.nan)
        for segment, vehicle in enumerate(knots.vehicle):
            own = np.flatnonzero(knots.segment == segment)
            near = slice(*np.searchsorted(odometry.time, knots.time[own[[0, -1]]] + [-2, 0]))
            rows = near.start + np.flatnonzero(odometry.vehicle[near] == vehicle)
            tables = odometry.time[rows], odometry.values[rows], odometry.sigma[rows]
            steps[own[1:]] = linearise.reckon(options, knots.time[own], *tables)[1:]
        self.covered = np.flatnonzero(np.isfinite(steps).all(axis=1))
        x, y, self._turn, self._biased, *self._sigmas = np.nan_to_num(steps).T
        self.travel = x + 1j * y

    def _aligned(self, level: Floats) -> tuple[Floats, float]:
        """The yaw that lays odometry along paths of x + iy, and the length that then agrees."""
        turned, yaw, agreed = np.cumsum(self._turn), np.zeros(len(level)), 0.0
        products = np.diff(level, prepend=0) * np.conj(
            self.travel * np.exp(1j * (turned - self._turn))
        )
        for segment in np.unique(self.knots.segment[self.covered]):
            own = self.knots.segment == segment
            local = uniform_filter1d(products[own], int(ALIGNED_OVER / self.knots.step))
            moving = np.flatnonzero(abs(local) >= 0.05 * abs(local).max())
            angle = np.interp(np.arange(len(local)), moving, np.unwrap(np.angle(local[moving])))
            yaw[own], agreed = turned[own] + angle, agreed + abs(local).sum()
        return yaw, agreed

    def is_mirrored(self, states: Floats) -> bool:
        """Whether the paths turn the other way from odometry."""
        level = states[self.knots.xyz[:, :2]] @ [1, 1j]
        return self._aligned(np.conj(level))[1] > self._aligned(level)[1]

    def start(self, states: Floats, paths: Paths) -> None:
        """Set the first headings: by odometry, else by the tracks, else along the course."""
        knots, yaw = self.knots, self.knots.course(states)
        for segment, vehicle in enumerate(knots.vehicle.tolist()):
            if paths[vehicle][1].shape[1] > 3:
                own = knots.segment == segment
                yaw[own] = along(knots.time[own], paths[vehicle])[:, 3]
        reckoned = np.isin(knots.segment, knots.segment[self.covered])
        states[self.yaw] = np.where(
            reckoned, self._aligned(states[knots.xyz[:, :2]] @ [1, 1j])[0], yaw
        )

    def factors(self, x: Floats, scale: Rows) -> list[Factor]:
        """`scale` is the column of each vehicle's odometry scale, less 1."""
        knots, now = self.knots, self.covered
        free = np.setdiff1d(np.flatnonzero(knots.index > 0), now)
        terms, weight = Terms(), 1 / (WANDER * np.sqrt(knots.step))
        terms.add(np.arange(len(free)), self.yaw[free], weight)
        terms.add(np.arange(len(free)), self.yaw[free - 1], -weight)
        wander = terms.matrix(len(free), len(x))
        factors = [Factor("wander", -(wander @ x), wander)]
        if not len(now):
            return factors

        rows, terms = np.arange(3 * len(now)).reshape(3, -1), Terms()
        scale, before = scale[knots.vehicle[knots.segment[now]]], self.yaw[now - 1]
        turned = self.travel[now] * np.exp(1j * x[before])
        travel, residual = (1 + x[scale]) * turned, np.empty(rows.shape)
        sigma = np.array([self._sigmas[0][now], self._sigmas[0][now], self._sigmas[1][now]])
        for axis, part in enumerate((np.real, np.imag)):
            last, this = knots.xyz[now - 1, axis], knots.xyz[now, axis]
            residual[axis] = part(travel) - (x[this] - x[last])
            entries = (this, 1), (last, -1), (before, -part(1j * travel)), (scale, -part(turned))
            for column, value in entries:
                terms.add(rows[axis], column, value / sigma[axis])
        bias, biased = knots.column[now] + knots.own["rate"], self._biased[now]
        residual[2] = self._turn[now] - biased * x[bias] - (x[self.yaw[now]] - x[before])
        for column, value in ((self.yaw[now], 1), (before, -1), (bias, biased)):
            terms.add(rows[2], column, value / sigma[2])
        jacobian, scaled = terms.matrix(rows.size, len(x)), residual / sigma
        for name, part_ in (("travel", slice(2 * len(now))), ("turn", slice(2 * len(now), None))):
            own = scaled.ravel()[part_]
            group = np.zeros(len(own), np.intp)
            factors.append(Factor(name, own, jacobian[part_], group, sigma=sigma.ravel()[part_]))
        return factors
