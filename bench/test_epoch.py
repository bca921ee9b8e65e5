"""One epoch of "corners" on one thread: beside GTSAM, and beside the portable build."""

import importlib.util
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mvcp
from bench.factor_graph import Snapshot, warm_started
from bench.settings import FIRST_SEED, SETTINGS, log_for
from mvcp._sim import SCENES, run_scene

ROOT = Path(__file__).resolve().parents[1]
BESIDE_GTSAM = 'an epoch of "corners", beside one warm-started Gauss-Newton step of GTSAM'

pytestmark = pytest.mark.benchmark(max_time=2, timer=time.process_time)


@pytest.fixture(scope="module")
def run():
    return run_scene(SCENES["corners"], FIRST_SEED)


def time_locate(timed, run, settings, rounds=300):
    log = log_for(run, settings)
    tracks = timed.pedantic(mvcp.locate, (log,), {"threads": 1}, rounds=rounds)
    assert mvcp.evaluate(tracks, log, after=2.5).rmse < 0.4


@pytest.mark.parametrize("settings", SETTINGS)
def test_locate(compare, run, settings):
    time_locate(compare(BESIDE_GTSAM, work=len(run.time)), run, settings)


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


@pytest.fixture(scope="module")
def portable_tracking():
    """The extension that `locate` calls, built with plain loops in build/portable."""
    folder = ROOT / "build" / "portable"
    subprocess.run(
        [sys.executable, "setup.py", "-q", "build_ext", "-b", folder, "-t", folder / "temp"],
        cwd=ROOT,
        env={**os.environ, "MVCP_PORTABLE": "1"},
        check=True,
    )
    (path,) = folder.glob("mvcp/_core/tracking.*")
    spec = importlib.util.spec_from_file_location("mvcp._core.tracking", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert Path(module.__file__) == path
    return module


@pytest.mark.parametrize("build", ["vector", "portable"])
@pytest.mark.parametrize("settings", SETTINGS)
def test_build(compare, request, monkeypatch, run, settings, build):
    if build == "portable":
        monkeypatch.setattr("mvcp._replay.tracking", request.getfixturevalue("portable_tracking"))
    group = f'an epoch of "corners", {settings}, beside the portable build'
    time_locate(compare(group, peer=build == "portable", work=len(run.time)), run, settings, 40)
