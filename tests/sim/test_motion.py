import numpy as np
import pytest

from mvcp._sim.motion import roam

BOX = np.array([200, 200, 40])


@pytest.fixture(scope="module")
def paths():
    return roam(np.random.default_rng(0), 2000, 200, 40)


def test_stays_in_the_box_for_a_day(paths):
    position = paths.at(np.linspace(0, 86400, 500)[:, None])
    assert np.all((position > 0) & (position < BOX))


@pytest.mark.parametrize("time", [0, 8, 600, 86400])
def test_never_bunches_up_or_slows_down(paths, time):
    for axis in (paths.at(time) / BOX).T:
        assert np.histogram(axis, 5, (0, 1))[0] == pytest.approx(400, abs=75)
    speed = np.linalg.norm(paths.at(time + 0.1) - paths.at(time), axis=1) / 0.1
    assert speed.mean() == pytest.approx(15, abs=0.5)


def test_accelerations_are_gentle(paths):
    accel = np.diff(paths.at(np.arange(0, 40, 0.1)[:, None]), 2, axis=0) / 0.01
    assert np.all(np.abs(accel).max(axis=(0, 1)) < [5.5, 5.5, 0.6])
