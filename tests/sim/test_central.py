import numpy as np
import pytest

from bench.central import central
from mvcp._sim import Scene, run_scene


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_yardstick_is_honest(asynchronous):
    scene = Scene(vehicles=25, radio_range=100, asynchronous=asynchronous)
    runs = [run_scene(scene, seed, 4) for seed in range(2)]
    rmse, nees = np.mean([central(run).score(run, 1.5) for run in runs], axis=0)
    assert rmse < 0.2
    assert 0.8 < nees < 1.4


def test_being_told_the_blocked_links_matters():
    run = run_scene(Scene(vehicles=25, radio_range=100, blocked_share=0.15), 0, 3)
    told, untold = (central(run, told).score(run, 1.5)[0] for told in (True, False))
    assert told < 0.2 < 1 < untold
