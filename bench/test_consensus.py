"""The method `consensus` beside the central EKF, for time and for error.

`python -m bench.test_consensus` prints the table in docs/other-methods.md.
"""

import time
from dataclasses import replace

import pytest

import mvcp
from bench.accuracy.scenes import SECONDS, SETTLED, central_score
from bench.accuracy.scores import pool
from bench.central import central
from bench.markdown import print_table
from bench.settings import FIRST_SEED
from mvcp._sim import SCENES, run_scene

FLEETS = {
    "12 vehicles, all links": replace(SCENES["all-links"], vehicles=12),
    "20 vehicles in 100 m, random stations": replace(SCENES["random"], vehicles=20, side=100),
}

pytestmark = pytest.mark.benchmark(max_time=2, timer=time.process_time)


@pytest.mark.parametrize("fleet", FLEETS)
@pytest.mark.parametrize("method", ["consensus", "central"])
def test_epoch(compare, fleet, method):
    run = run_scene(FLEETS[fleet], FIRST_SEED, 2)
    group = f"an epoch of every vehicle's consensus filter, beside one central EKF: {fleet}"
    timed = compare(group, peer=method == "central", work=len(run.time))
    if method == "central":
        rmse = timed.pedantic(central, (run,), rounds=3).score(run, 1)[0]
    else:
        log = run.log()
        tracks = timed.pedantic(mvcp.locate, (log,), {"method": method, "threads": 1}, rounds=3)
        rmse = mvcp.evaluate(tracks, log, after=1).rmse
    assert rmse < 0.5


def accuracy(fleet, seeds=range(FIRST_SEED, FIRST_SEED + 4)):
    logs = (run_scene(FLEETS[fleet], seed, SECONDS).log() for seed in seeds)
    ours = pool(
        mvcp.evaluate(mvcp.locate(log, method="consensus"), log, after=SETTLED) for log in logs
    )
    theirs = pool(central_score(FLEETS[fleet], seed) for seed in seeds)
    return fleet, str(theirs), str(ours), f"{ours.rmse / theirs.rmse:.2f}"


if __name__ == "__main__":
    print_table(["scene", "central EKF", "`consensus`", "ratio"], map(accuracy, FLEETS))
