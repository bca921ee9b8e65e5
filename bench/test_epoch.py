"""One epoch of "corners" on one thread, beside GTSAM."""

import time

import numpy as np
import pytest

import mvcp
from bench.factor_graph import Snapshot, warm_started
from bench.settings import FIRST_SEED, SETTINGS, log_for
from mvcp._sim import SCENES, run_scene

BESIDE_GTSAM = 'an epoch of "corners", beside one warm-started Gauss-Newton step of GTSAM'

pytestmark = pytest.mark.benchmark(max_time=2, timer=time.process_time)


@pytest.fixture(scope="module")
def run():
    return run_scene(SCENES["corners"], FIRST_SEED)


@pytest.mark.parametrize("settings", SETTINGS)
def test_locate(compare, run, settings):
    log, timed = log_for(run, settings), compare(BESIDE_GTSAM, work=len(run.time))
    tracks = timed.pedantic(mvcp.locate, (log,), {"threads": 1}, rounds=300)
    assert mvcp.evaluate(tracks, log, after=2.5).rmse < 0.4


def test_gtsam(compare, run):
    epochs = range(5, len(run.time), 10)  # spread over the run, since the links come and go
    snapshots = [each for epoch, (each, *_) in enumerate(warm_started(run)) if epoch in epochs]

    def set_up():
        return ([snapshot.optimiser() for snapshot in snapshots],), {}

    def optimise(optimisers):
        for optimiser in optimisers:
            optimiser.iterate()
        return optimisers

    timed = compare(BESIDE_GTSAM, peer=True, work=len(epochs))
    optimisers = timed.pedantic(optimise, setup=set_up, rounds=120)
    assert all(optimiser.iterations() == 1 for optimiser in optimisers)

    def rmse(positions):
        return np.sqrt(3 * np.mean((np.array(positions) - run.truth[epochs]) ** 2))

    warm = rmse(list(map(Snapshot.positions, snapshots, optimisers)))
    cold = rmse([Snapshot(run, epoch).solve(3)[0] for epoch in epochs])
    assert warm <= 1.01 * cold < 0.4  # three steps from the fixes, which alone give 1.7 m
