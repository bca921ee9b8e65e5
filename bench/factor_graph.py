"""Simulated runs as GTSAM's factor graphs, of its built-in C++ factors only."""

import time

import gtsam
import numpy as np
from gtsam import noiseModel

STATION_SIGMA = 1e-4  # GTSAM has no range from a point to a constant, so stations are variables
LAG = 0.15  # seconds: two epochs, the fewest that hold a velocity


def add_epoch(graph, values, run, epoch, first_key=0):
    """Add an epoch's ranges and fixes, and its stations. Radio i has the key `first_key + i`."""
    ranges, fixes = run.tables.ranges, run.tables.fixes
    noise = noiseModel.Isotropic.Sigma(1, run.scene.range_sigma)
    rows = ranges.time == run.time[epoch]
    ends = (first_key + end[rows].astype(int) for end in (ranges.source, ranges.target))
    for source, target, length in zip(*ends, ranges.range[rows], strict=True):
        graph.add(gtsam.RangeFactor3(source, target, length, noise))
    noise = noiseModel.Isotropic.Sigma(3, run.scene.gnss_sigma)
    rows = fixes.time == run.time[epoch]
    for vehicle, position in zip(fixes.vehicle[rows].tolist(), fixes.position[rows], strict=True):
        graph.add(gtsam.PriorFactorPoint3(first_key + vehicle, position, noise))
    noise = noiseModel.Isotropic.Sigma(3, STATION_SIGMA)
    stations = enumerate(run.tables.station_positions, first_key + len(run.tables.vehicles))
    for key, position in stations:
        graph.add(gtsam.PriorFactorPoint3(key, position, noise))
        values.insertPoint3(key, position)


def fixes_at(run, epoch):
    """Each vehicle's fix, in a scene where all have one."""
    fixes = run.tables.fixes
    return fixes.position[fixes.time == run.time[epoch]]


class Snapshot:
    """One epoch alone, from a guess or else its fixes. Graph and ordering are made beforehand."""

    def __init__(self, run, epoch, guess=None):
        self.vehicles = range(len(run.tables.vehicles))
        self.graph, self.start = gtsam.NonlinearFactorGraph(), gtsam.Values()
        add_epoch(self.graph, self.start, run, epoch)
        for key, position in enumerate(fixes_at(run, epoch) if guess is None else guess):
            self.start.insertPoint3(key, position)
        # The quickest here of GTSAM's three orderings and five direct solvers.
        self.params = gtsam.GaussNewtonParams()
        self.params.setOrdering(gtsam.Ordering.ColamdNonlinearFactorGraph(self.graph))
        self.params.setLinearSolverType("MULTIFRONTAL_CHOLESKY")

    def optimiser(self):
        return gtsam.GaussNewtonOptimizer(self.graph, self.start, self.params)

    def positions(self, optimiser):
        values = optimiser.values()
        return np.array([values.atPoint3(key) for key in self.vehicles])

    def solve(self, steps):
        """Positions after so many Gauss-Newton steps, and the CPU seconds that those took."""
        optimiser = self.optimiser()
        began = time.process_time()
        for _ in range(steps):
            optimiser.iterate()
        seconds = time.process_time() - began
        return self.positions(optimiser), seconds


def warm_started(run):
    """For each epoch: its snapshot, its positions and its CPU seconds.

    An epoch takes one step from the last one's answer, moved on at constant velocity. The first
    two have no velocity yet, and take three steps from their fixes.
    """
    answers = []
    for epoch in range(len(run.time)):
        guess = 2 * answers[-1] - answers[-2] if epoch >= 2 else None
        snapshot = Snapshot(run, epoch, guess)
        positions, seconds = snapshot.solve(1 if epoch >= 2 else 3)
        answers.append(positions)
        yield snapshot, positions, seconds


def each_epoch_alone(run):
    """Positions with no motion model, and the CPU seconds of a warm-started step."""
    _, positions, seconds = zip(*warm_started(run), strict=True)
    return np.array(positions), np.mean(seconds[2:])


def _constant_velocity(keys, noise):
    """A second difference of positions: the same motion model, with no velocities to solve for."""
    (a, b, c), one, zeros = keys, np.eye(3), gtsam.Values()
    for key in keys:
        zeros.insertPoint3(key, np.zeros(3))
    linear = gtsam.JacobianFactor(a, one, b, -2 * one, c, one, np.zeros(3), noise)
    return gtsam.LinearContainerFactor(linear, zeros)


def fixed_lag(run):
    """Each epoch's newest positions, and the CPU seconds an epoch spent inside the smoother."""
    # A longer lag, relinearising more often, or the batch smoother is slower and no more accurate.
    smoother = gtsam.IncrementalFixedLagSmoother(LAG)
    vehicles = len(run.tables.vehicles)
    radios = vehicles + len(run.tables.stations)
    horizontal, vertical = np.multiply(run.scene.accel, (run.time[1] - run.time[0]) ** 1.5)
    motion = noiseModel.Diagonal.Sigmas([horizontal, horizontal, vertical])
    positions, seconds = [], 0.0
    for epoch, now in enumerate(run.time):
        graph, values, first_key = gtsam.NonlinearFactorGraph(), gtsam.Values(), epoch * radios
        keys = range(first_key, first_key + vehicles)
        add_epoch(graph, values, run, epoch, first_key)
        if epoch < 2:
            snapshot = Snapshot(run, epoch)
            optimiser = snapshot.optimiser()
            optimiser.optimize()
            guesses = snapshot.positions(optimiser)
        else:
            guesses = 2 * positions[-1] - positions[-2]
            for key in keys:
                graph.add(_constant_velocity((key - 2 * radios, key - radios, key), motion))
        for key, guess in zip(keys, guesses, strict=True):
            values.insertPoint3(key, guess)
        stamps = dict.fromkeys(range(first_key, first_key + radios), now)
        began = time.process_time()
        smoother.update(graph, values, stamps)
        estimate = smoother.calculateEstimate()
        seconds += time.process_time() - began
        positions.append(np.array([estimate.atPoint3(key) for key in keys]))
    return np.array(positions), seconds / len(run.time)
