"""Simulated runs as GTSAM's factor graphs, of its built-in C++ factors only."""

import gtsam
import numpy as np
from gtsam import noiseModel

STATION_SIGMA = 1e-4  # GTSAM has no range from a point to a constant, so stations are variables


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
    """One epoch alone, starting from its fixes. The graph and its ordering are made beforehand."""

    def __init__(self, run, epoch):
        self.vehicles = range(len(run.tables.vehicles))
        self.graph, self.start = gtsam.NonlinearFactorGraph(), gtsam.Values()
        add_epoch(self.graph, self.start, run, epoch)
        for key, position in enumerate(fixes_at(run, epoch)):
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
