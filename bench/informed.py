"""The yardstick for deployments: a central EKF that is told what no user knows.

It has the true error models, leaves out the blocked ranges, and has a process noise that is fitted
to the true motion. Each vehicle starts at the truth, and again whenever the filter has lost it, as
to a mirror image: a yardstick that diverged would flatter. It shares no code with the estimators.
"""

import numpy as np
from scipy import linalg, sparse

import mvcp
from mvcp._sim import equipment as true

START_SIGMA = (0.5, 0.5)  # m, m/s
LOST = (5, 2.0)  # sigmas and metres: a vehicle that is off by more than both starts again
LEAST_ACCEL = (0.2, 0.03)  # m/s²/√Hz, horizontal and vertical
ACCEL_MARGIN = 1.5  # manoeuvres come in bursts, which white noise of their mean power lags


def fitted_accel(deployment):
    """The white acceleration that changes velocities as much in a second, for x, y and z."""
    change = np.diff(deployment.truth[::10], 2, axis=0)
    if not len(change):
        return np.array(LEAST_ACCEL)[[0, 0, 1]]
    fitted = [np.sqrt(np.mean(part**2)) for part in (change[..., :2], change[..., 2])]
    return np.maximum(ACCEL_MARGIN * np.array(fitted), LEAST_ACCEL)[[0, 0, 1]]


class Filter:
    """Each attribute that names a part of the state holds that part's indices."""

    def __init__(self, deployment):
        self.deployment, self.tables, self.size = deployment, deployment.tables, 0
        vehicles = len(self.tables.vehicles)
        receivers = len(set(self.tables.fixes.vehicle))
        self.position, self.velocity = self._states(vehicles, 3), self._states(vehicles, 3)
        self.own_gnss = self._states(vehicles * bool(receivers), 3)  # of unit variance
        self.shared_gnss = self._states(3)
        self.offset = self._states(len(deployment.offsets))
        self.zero = self._states(vehicles * bool(len(self.tables.heights.time)))
        self.limits = deployment.options["height"]
        free = np.array([1, 1, not self.limits or self.limits[0] < self.limits[1]])

        self.dt, self.truth = deployment.time[1], deployment.truth
        self.true_velocity = np.gradient(self.truth, self.dt, axis=0)
        self.start_variance = np.outer(np.square(START_SIGMA), free).ravel()
        self.x, variance = np.zeros(self.size), np.ones(self.size)
        variance[self.offset], variance[self.zero] = true.OFFSET_SIGMA**2, true.ZERO_SIGMA**2
        self.p = np.diag(variance)
        self.p[np.ix_(self.offset, self.offset)] += true.OFFSET_SIGMA**2
        self.f, self.q = self._motion((free * fitted_accel(deployment)) ** 2)
        for vehicle in range(vehicles):
            self._start(vehicle, 0)

    def _start(self, vehicle, epoch):
        states = np.append(self.position[vehicle], self.velocity[vehicle])
        self.x[states] = np.append(self.truth[epoch, vehicle], self.true_velocity[epoch, vehicle])
        self.p[states] = self.p[:, states] = 0
        self.p[states, states] = self.start_variance

    def _states(self, *shape):
        first, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def _motion(self, density):
        f, q, dt = np.eye(self.size), np.zeros((self.size, self.size)), self.dt
        p, v = self.position, self.velocity
        f[p, v] = dt
        q[p, p], q[v, v] = density * dt**3 / 3, density * dt
        q[p, v] = q[v, p] = density * dt**2 / 2
        for part, seconds in ((self.own_gnss, true.OWN_TIME), (self.shared_gnss, true.SHARED_TIME)):
            f[part, part], q[part, part] = np.exp(-dt / seconds), -np.expm1(-2 * dt / seconds)
        q[self.zero, self.zero] = true.ZERO_DRIFT**2 * dt
        return sparse.csr_array(f), q

    def _jacobian(self, count, *terms):
        """`count` rows from pairs of states and their coefficients, with a row's along axis 0."""
        h = np.zeros((count, self.size))
        for states, values in terms:
            rows = np.arange(count).reshape(-1, *[1] * (np.ndim(states) - 1))
            np.add.at(h, (rows, states), values)
        return h

    def _ranges(self, rows, now):
        """Like the next three: the Jacobian, the innovations and their noise variances."""
        r, vehicles = self.tables.ranges, len(self.position)
        rows = rows[~self.deployment.blocked[rows]]
        source, target, lag = r.source[rows], r.target[rows], r.time[rows, None] - now
        stations = self.tables.station_positions
        position = np.vstack([self.x[self.position], stations])
        velocity = np.vstack([self.x[self.velocity], 0 * stations])
        sight = position[source] - position[target] + lag * (velocity[source] - velocity[target])
        distance = np.linalg.norm(sight, axis=1)
        unit, moves = sight / distance[:, None], (target < vehicles)[:, None]
        other = np.minimum(target, vehicles - 1)
        a, b = self.position[source], self.position[other]
        h = self._jacobian(
            len(rows),
            (a, unit),
            (b, -unit * moves),
            (self.velocity[source], lag * unit),
            (self.velocity[other], -lag * unit * moves),
            (self.offset[source], 1),
            (self.offset[target], 1),
        )

        def block(i, j):
            return self.p[i[:, :, None], j[:, None, :]]

        # A range is curved across its line of sight, which adds this second-order variance.
        relative = block(a, a) + moves[..., None] * (block(b, b) - block(a, b) - block(b, a))
        across = np.einsum("nii->n", relative) - np.einsum("ni,nij,nj->n", unit, relative, unit)
        offsets = self.x[self.offset[source]] + self.x[self.offset[target]]
        return (
            h,
            r.range[rows] - distance - offsets,
            true.RANGE_SIGMA**2 + 2 * (across / distance) ** 2,
        )

    def _fixes(self, rows):
        """Fixes and heights fall on the epochs."""
        f, equipment = self.tables.fixes, self.deployment.equipment
        vehicle, sigma = f.vehicle[rows], f.sigma[rows].ravel()
        slow = np.repeat(vehicle >= equipment.rtk, 3) * true.SLOW_SHARE
        h = self._jacobian(
            len(sigma),
            (self.position[vehicle].ravel(), 1),
            (self.own_gnss[vehicle].ravel(), sigma * np.sqrt(slow * (1 - equipment.gnss_shared))),
            (np.tile(self.shared_gnss, len(rows)), sigma * np.sqrt(slow * equipment.gnss_shared)),
        )
        return h, f.position[rows].ravel() - h @ self.x, sigma**2 * (1 - slow)

    def _heights(self, rows):
        heights = self.tables.heights
        vehicle = heights.vehicle[rows]
        h = self._jacobian(len(rows), (self.position[vehicle, 2], 1), (self.zero[vehicle], 1))
        return h, heights.z[rows] - h @ self.x, heights.sigma[rows] ** 2

    def _limits(self):
        """The middle of the limits, as a measurement worth a uniform prior every five seconds."""
        low, high = self.limits or (0, 0)
        z = self.position[: len(self.position) * (low < high), 2]
        variance = (high - low) ** 2 / 12 * 5 / self.dt
        return (
            self._jacobian(len(z), (z, 1)),
            (low + high) / 2 - self.x[z],
            np.full(len(z), variance),
        )

    def step(self, epoch):
        now = self.deployment.time[epoch]

        def due(table):
            return np.arange(*np.searchsorted(table.time, np.array([now - self.dt, now]) + 1e-6))

        if now:
            self.x, self.p = self.f @ self.x, self.f @ (self.f @ self.p).T + self.q
        t = self.tables
        parts = self._ranges(due(t.ranges), now), self._fixes(due(t.fixes))
        parts += self._heights(due(t.heights)), self._limits()
        h, innovation, variance = map(np.concatenate, zip(*parts, strict=True))
        if len(h):
            h = sparse.csr_array(h)
            hp = h @ self.p
            factor = linalg.cholesky(h @ hp.T + np.diag(variance), lower=True)
            whitened = linalg.solve_triangular(factor, np.c_[hp, innovation], lower=True)
            self.x = self.x + whitened[:, :-1].T @ whitened[:, -1]
            self.p = self.p - whitened[:, :-1].T @ whitened[:, :-1]
        position = self.x[self.position]
        covariance = self.p[self.position[:, :, None], self.position[:, None, :]]
        error = position - self.truth[epoch]
        for vehicle in np.flatnonzero(np.linalg.norm(error, axis=1) > LOST[1]):
            if error[vehicle] @ np.linalg.pinv(covariance[vehicle]) @ error[vehicle] > LOST[0] ** 2:
                self._start(vehicle, epoch)
        return position, covariance


def informed(deployment):
    """Its tracks, at the times of the truth."""
    ekf, names = Filter(deployment), deployment.tables.vehicles
    steps = map(ekf.step, range(len(deployment.time)))
    position, covariance = map(np.concatenate, zip(*steps, strict=True))
    time, vehicle = deployment.time.repeat(len(names)), names * len(deployment.time)
    return mvcp.Tracks(time, vehicle, position, covariance=covariance)
