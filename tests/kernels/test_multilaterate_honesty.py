"""Covariances against Monte Carlo."""

import numpy as np
import pytest

import mvcp
from tests.kernels.draws import assert_near, distances, nees, surrounded

TRIALS = 4000
ROOM = (10, 8, 3)


@pytest.mark.parametrize("uncertain", [False, True])
def test_covariance_matches_the_scatter(method, uncertain):
    rng = np.random.default_rng(1)
    positions, _, sigmas, covariances = surrounded(rng, 7, uncertain)
    ranges = distances(positions, [1, 2, 3]) + rng.normal(0, sigmas, (20_000, 7))
    if uncertain:
        errors = np.linalg.cholesky(covariances) @ rng.normal(size=(20_000, 7, 3, 1))
        positions = positions + errors[..., 0]
    fix = mvcp.multilaterate(positions, ranges, sigmas, covariances, method=method)
    # The median, since the default method widens the 1% of fixes that fit worst.
    assert_near(np.median(fix.covariance, axis=0), np.cov(fix.position.T), 0.04)
    assert fix.excluded.mean() < 5e-4


def test_closed_form_covariance_off_a_plane_matches_the_scatter():
    rng = np.random.default_rng(2)
    positions = rng.random((6, 3)) * (20, 20, 0)
    ranges = distances(positions, [3, 4, -8]) + rng.normal(0, 0.05, (20_000, 6))
    fix = mvcp.multilaterate(positions, ranges, 0.05, method="paper")
    assert_near(fix.covariance.mean(axis=0), np.cov(fix.position.T), 0.04)


@pytest.mark.parametrize(
    ("n", "stations", "lift", "region", "height"),
    [
        pytest.param(6, ROOM, 0, ROOM, None, id="room"),
        pytest.param(3, ROOM, 0, ROOM, None, id="three ranges"),
        pytest.param(6, (10, 8, 0), 3, ROOM, None, id="ceiling"),
        pytest.param(6, (10, 8, 0.2), 3, ROOM, None, id="uneven ceiling"),
        pytest.param(6, (10, 8, 0.2), 3, (10, 8, 1.8), (0, 1.8), id="ceiling and limits"),
        pytest.param(6, (10, 8, 0), 0, (10, 8, 0), None, id="in the stations' plane"),
        pytest.param(4, (3, 3, 3), 0, (50, 50, 5), None, id="far from a cluster"),
        pytest.param(6, (50, 1, 0.5), 0, (50, 4, 3), None, id="corridor"),
        pytest.param(6, (50, 1, 0.5), 3, (50, 4, 1), (0, 1), id="corridor and limits"),
        pytest.param(3, ROOM, 0, (10, 8, 0), (0, 0), id="on the floor"),
    ],
)
def test_weak_geometry_is_seldom_confidently_wrong(n, stations, lift, region, height):
    rng = np.random.default_rng(3)
    positions = rng.random((TRIALS, n, 3)) * stations + (0, 0, lift)
    truth = rng.random((TRIALS, 3)) * region
    ranges = distances(positions, truth) + rng.normal(0, 0.1, (TRIALS, n))
    fix = mvcp.multilaterate(positions, ranges, height=height)
    ok = fix.status == "ok"
    assert np.mean(ok | (fix.status == "ambiguous")) > 0.99
    scores = nees((fix.position - truth)[ok], fix.covariance[ok])
    assert 0.4 < scores.mean() / 3 < 1.4
    assert np.sum(scores > 30) < 0.005 * TRIALS


@pytest.mark.parametrize(("n", "count"), [(8, 1), (8, 2), (16, 5), (60, 20)])
def test_blocked_links_are_found(n, count):
    rng = np.random.default_rng(4)
    positions = rng.random((300, n, 3)) * (30, 30, 10)
    blocked = rng.random((300, n)).argsort(axis=1) < count
    ranges = distances(positions, rng.random((300, 3)) * (30, 30, 10))
    ranges += rng.normal(0, 0.1, ranges.shape) + blocked * rng.uniform(1, 6, ranges.shape)
    assert (mvcp.multilaterate(positions, ranges).excluded == blocked).all(axis=1).mean() > 0.95
