"""Large fleets at the density of "corners", through `locate`. Ids say nothing of place."""

import os
import time
from functools import partial

import numpy as np
import pytest

import mvcp
from bench.settings import FIRST_SEED, SETTINGS, log_for
from mvcp._options import Options
from mvcp._sim import SCENES, at_equal_density, run_scene

# Large fleets get short logs, to fit in memory. Their cold start then counts for more.
SECONDS = {100: 8, 1_000: 8, 10_000: 4, 100_000: 1.5, 1_000_000: 1}
ROUNDS = {100: 50, 1_000: 7, 10_000: 3, 100_000: 2, 1_000_000: 1}


@pytest.fixture(scope="module")
def run(request):
    vehicles = request.param
    if vehicles > 100_000 and not os.environ.get("MVCP_MILLION"):
        pytest.skip("a million vehicles need 20 GB of memory: set MVCP_MILLION=1")
    return run_scene(at_equal_density(SCENES["corners"], vehicles), FIRST_SEED, SECONDS[vehicles])


def assert_accurate(tracks, run):
    error = tracks.position[-run.scene.vehicles :] - run.paths.at(run.time[-1])
    assert np.sqrt(3 * np.mean(error**2)) < 0.5


@pytest.mark.benchmark(timer=time.process_time)
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("run", SECONDS, indirect=True)
def test_link(compare, run, settings):
    timed = compare(
        f"a link, {settings}, beside a link among 100 vehicles",
        peer=run.scene.vehicles == 100,
        work=len(run.tables.ranges.time),
    )
    log, rounds = log_for(run, settings), ROUNDS[run.scene.vehicles]
    tracks = timed.pedantic(mvcp.locate, (log,), {"threads": 1}, rounds=rounds)
    assert_accurate(tracks, run)


@pytest.mark.skipif(Options().team_for(10_000) < 2, reason="needs two cores")
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("run", [10_000], indirect=True)
def test_two_threads(in_turns, run, settings):
    locate = partial(mvcp.locate, log_for(run, settings))
    tracks = in_turns(
        f"an epoch of 10,000 vehicles, {settings}, beside one thread",
        partial(locate, threads=2),
        partial(locate, threads=1),
        peer_name="one thread",
        work=len(run.time),
        rounds=15,
    )
    assert_accurate(tracks, run)
