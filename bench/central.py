"""The yardstick: an iterated EKF over a simulated fleet's whole state, in NumPy and SciPy.

It shares no code with the estimators. `python -m bench.central [SCENE ...]` prints its scores.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from mvcp._sim import SCENES, Run, run_scene
from mvcp._tables import Floats

START_SIGMA = (100.0, 20.0)  # about a vehicle's first fix: position in m, velocity in m/s


@dataclass(frozen=True)
class Estimate:
    time: Floats  # (epochs,)
    position: Floats  # (epochs, vehicles, 3)
    covariance: Floats  # (epochs, vehicles, 3, 3)

    def score(self, run: Run, start: float = 2.5) -> tuple[float, float]:
        """3D RMSE and NEES/3 from `start` seconds on."""
        late = self.time >= start
        error = (self.position - run.truth)[late][..., None]
        nees = np.sum(error * np.linalg.solve(self.covariance[late], error), axis=(2, 3))
        return float(np.sqrt(3 * np.mean(error**2))), float(nees.mean() / 3)


def _predict(state: Floats, covariance: Floats, dt: float, density: Floats) -> None:
    """Constant velocity, in place. The state holds all positions, then all velocities."""
    size = len(density)
    p, v = np.arange(size), np.arange(size, 2 * size)
    state[:size] += dt * state[size:]
    covariance[:size] += dt * covariance[size:]
    covariance[:, :size] += dt * covariance[:, size:]
    covariance[p, p] += density * dt**3 / 3
    covariance[p, v] += density * dt**2 / 2
    covariance[v, p] += density * dt**2 / 2
    covariance[v, v] += density * dt


def _linearise(
    run: Run, ranges: np.ndarray, fixes: np.ndarray, now: float, state: Floats, width: int
) -> tuple[sparse.csr_array, Floats]:
    """Whitened Jacobian (the state's first `width` columns) and residuals of the given rows."""
    r, f = run.tables.ranges, run.tables.fixes
    vehicles = len(run.tables.vehicles)
    position, velocity = state.reshape(2, vehicles, 3)
    position = np.vstack([position, run.tables.station_positions])
    velocity = np.vstack([velocity, 0 * run.tables.station_positions])

    source, target, lag = r.source[ranges], r.target[ranges], r.time[ranges] - now
    sight = position[source] - position[target]
    sight += lag[:, None] * (velocity[source] - velocity[target])
    distance = np.linalg.norm(sight, axis=1)
    sigma = max(run.scene.range_sigma, 1e-3)
    slope = sight / (distance[:, None] * sigma)
    vehicle, fix_lag = f.vehicle[fixes], f.time[fixes] - now
    miss = f.position[fixes] - position[vehicle] - fix_lag[:, None] * velocity[vehicle]
    residual = np.append((r.range[ranges] - distance) / sigma, miss / f.sigma[fixes])

    range_row = np.arange(len(ranges)).repeat(3)
    row = np.concatenate([range_row, range_row, len(ranges) + np.arange(miss.size)])
    column = (3 * np.concatenate([source, target, vehicle])[:, None] + np.arange(3)).ravel()
    value = np.vstack([slope, -slope, 1 / f.sigma[fixes]]).ravel()
    free = column < 3 * vehicles  # stations are known
    jacobian = sparse.csr_array(
        (value[free], (row[free], column[free])), shape=(len(residual), 3 * vehicles)
    )
    if width > 3 * vehicles:
        lags = np.append(lag, fix_lag.repeat(3))
        jacobian = sparse.hstack([jacobian, jacobian.multiply(lags[:, None])], format="csr")
    return jacobian, residual


def _inverse(factor: Floats) -> Floats:
    lower = linalg.lapack.dpotri(factor, lower=True)[0]
    return np.tril(lower) + np.tril(lower, -1).T


def central(run: Run, told_blocked: bool = True, iterations: int = 8) -> Estimate:
    """Filter a run with its true noise settings, leaving out the blocked links if told them."""
    r, f, times = run.tables.ranges, run.tables.fixes, run.time
    vehicles = len(run.tables.vehicles)
    size = 3 * vehicles
    # Measurements at the epochs see positions alone, which makes the update 8 times cheaper.
    width = 2 * size if run.scene.asynchronous else size
    horizontal, vertical = run.scene.accel
    density = np.tile([horizontal**2, horizontal**2, vertical**2], vehicles)
    first_fix = np.unique(f.vehicle, return_index=True)[1]
    state = np.append(f.position[first_fix], np.zeros(size))
    covariance = np.diag(np.repeat(np.square(START_SIGMA), size))
    range_end = np.append(0, np.searchsorted(r.time, times, side="right"))
    fix_end = np.append(0, np.searchsorted(f.time, times, side="right"))

    positions, blocks = [], []
    for k, now in enumerate(times):
        if k:
            _predict(state, covariance, now - times[k - 1], density)
        ranges = np.arange(range_end[k], range_end[k + 1])
        if told_blocked:
            ranges = ranges[~run.blocked[ranges]]
        fixes = np.arange(fix_end[k], fix_end[k + 1])

        prior = _inverse(linalg.cholesky(covariance[:width, :width], lower=True))
        # The unmeasured part of the state follows the measured part by regression.
        follow = covariance[width:, :width] @ prior
        change = np.zeros(width)
        for _ in range(iterations):
            guess = state + np.append(change, follow @ change)
            jacobian, residual = _linearise(run, ranges, fixes, now, guess, width)
            factor = linalg.cholesky(prior + (jacobian.T @ jacobian).toarray(), lower=True)
            step = linalg.cho_solve((factor, True), jacobian.T @ residual - prior @ change)
            change += step
            if np.abs(step).max() < 0.01:
                break
        state += np.append(change, follow @ change)
        posterior = _inverse(factor)
        cross = follow @ posterior
        rest = covariance[width:, width:] + (cross - covariance[width:, :width]) @ follow.T
        covariance = np.block([[posterior, cross.T], [cross, (rest + rest.T) / 2]])

        positions.append(state[:size].reshape(-1, 3).copy())
        grid = covariance[:size, :size].reshape(vehicles, 3, vehicles, 3)
        blocks.append(np.einsum("iaib->iab", grid).copy())
    return Estimate(times, np.array(positions), np.array(blocks))


def main(names: list[str]) -> None:
    for name in names or SCENES:
        runs = [run_scene(SCENES[name], seed) for seed in range(3)]
        scores = [central(run).score(run) for run in runs]
        print(f"{name:12}", *(f"{rmse:.3f} m ({nees:.2f})" for rmse, nees in scores), sep="  ")


if __name__ == "__main__":
    main(sys.argv[1:])
