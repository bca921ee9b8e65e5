"""Large fleets at the density of "corners", through `locate`. Ids say nothing of place."""

import time

import numpy as np
import pytest

import mvcp
from bench.settings import FIRST_SEED, SETTINGS
from mvcp._options import Options
from mvcp._sim import SCENES, at_equal_density, run_scene

# Large fleets get short logs, to fit in memory. Their cold start then counts for more.
SECONDS = {100: 8, 1_000: 8, 10_000: 4, 100_000: 1.5}
ROUNDS = {100: 50, 1_000: 7, 10_000: 8, 100_000: 2}
MOST_GROWTH = 2.5


@pytest.fixture(scope="module")
def run(request):
    vehicles = request.param
    return run_scene(at_equal_density(SCENES["corners"], vehicles), FIRST_SEED, SECONDS[vehicles])


def time_locate(timed, run, **options):
    log = run.log()
    tracks = timed.pedantic(mvcp.locate, (log,), options, rounds=ROUNDS[run.scene.vehicles])
    error = tracks.position[-run.scene.vehicles :] - run.paths.at(run.time[-1])
    assert np.sqrt(3 * np.mean(error**2)) < 0.5


@pytest.mark.benchmark(timer=time.process_time)
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("run", SECONDS, indirect=True)
def test_link(compare, run, settings):
    timed = compare(
        f"a link, {settings}, beside a link among 100 vehicles",
        peer=run.scene.vehicles == 100,
        target=1 / MOST_GROWTH,
        work=len(run.tables.ranges.time),
    )
    time_locate(timed, run, threads=1, **SETTINGS[settings])


@pytest.mark.skipif(Options().team_for(10_000) < 2, reason="needs two cores")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("run", [10_000], indirect=True)
def test_threads(compare, run, settings, threads):
    group = f"an epoch of 10,000 vehicles, {settings}, beside one thread"
    timed = compare(group, peer=threads == 1, target=1.6, work=len(run.time))
    time_locate(timed, run, threads=threads, **SETTINGS[settings])
