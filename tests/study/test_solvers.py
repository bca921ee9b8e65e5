"""Each rival's solver, against a general optimiser on the problem that defines it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from mvcp.study._rivals import belief, cone, network, trained
from mvcp.study._rivals.snapshot import Snapshot

COUNT = 15


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(1)
    truth = rng.random((COUNT, 3)) * (80, 80, 40)
    sigma = rng.uniform(0.2, 0.6, (COUNT, 3))
    source, target = np.triu_indices(COUNT, 1)
    ranges = np.linalg.norm(truth[source] - truth[target], axis=1) + rng.normal(0, 0.1, len(source))
    covariance = sigma[:, :, None] ** 2 * np.eye(3)
    mean = rng.normal(truth, sigma)
    return Snapshot(mean, covariance, source, target, ranges, np.full(len(ranges), 0.01)), truth


def optimum(snapshot, loss=lambda misfit: misfit):
    def residuals(flat):
        x = flat.reshape(-1, 3)
        own = (x - snapshot.mean) / np.sqrt(np.einsum("nii->ni", snapshot.covariance))
        distance = np.linalg.norm(x[snapshot.source] - x[snapshot.target], axis=1)
        return np.append(own, loss((distance - snapshot.range) / np.sqrt(snapshot.variance)))

    return least_squares(residuals, snapshot.mean.ravel()).x.reshape(-1, 3)


def rms(error):
    return np.sqrt(3 * np.mean(error**2))


def test_socp_solves_the_relaxation(problem, monkeypatch):
    snapshot, _ = problem
    expected = optimum(snapshot, lambda misfit: np.sqrt(0.5) * np.maximum(misfit - 0.7, 0))
    assert rms(cone.solve(snapshot, 0.5, 0.7)[0] - expected) < 0.1 * rms(snapshot.mean - expected)
    monkeypatch.setattr(cone, "OVERRUN", 0)
    assert rms(cone.solve(snapshot, 0.5, 0.7)[0] - expected) < 0.005


def test_socp_leaves_slack_ranges_alone(problem):
    snapshot, _ = problem
    position, covariance = cone.solve(replace(snapshot, range=snapshot.range + 10))
    assert np.array_equal(position, snapshot.mean)
    assert np.isnan(covariance).all()


def test_fgcp_reaches_the_most_likely_positions(problem):
    snapshot, _ = problem
    best = optimum(snapshot)
    assert rms(belief.solve(snapshot, tolerance=1e6)[0] - best) < 0.05 * rms(snapshot.mean - best)


def test_fgcp_is_exact_on_a_tree():
    mean, covariance = np.array([[0.0, 0, 0], [1001, 0, 0]]), np.stack([np.eye(3)] * 2)
    link = np.array([0]), np.array([1]), np.array([1000.0]), np.array([2.0])
    position, covariance = belief.solve(Snapshot(mean, covariance, *link), tolerance=1e6)
    assert position[:, 0] == pytest.approx([0.25, 1000.75], abs=1e-4)
    assert covariance[:, 0, 0] == pytest.approx(0.75, abs=1e-4)


def test_fgcp_loses_confidence_in_a_vehicle_with_bad_ranges(problem):
    snapshot, truth = problem
    noise = np.random.default_rng(0).normal(0, 5, len(snapshot.range)) * (snapshot.source == 0)
    bad = replace(snapshot, range=snapshot.range + noise)
    weighted, plain = (rms((belief.solve(bad, tolerance=t)[0] - truth)[1:]) for t in (5, 1e6))
    assert weighted < 0.4 * plain


def test_nncp_learns_nearly_the_most_likely_positions(problem):
    snapshot, truth = problem
    error = rms(network.solve(snapshot, trained())[0] - truth)
    assert error < 1.2 * rms(optimum(snapshot) - truth) < 0.5 * rms(snapshot.mean - truth)


def test_nncp_knows_no_place_or_heading(problem):
    snapshot, _ = problem
    turn = Rotation.from_rotvec([0.3, -1, 2]).as_matrix()
    moved = replace(
        snapshot, mean=snapshot.mean @ turn.T + 4e6, covariance=turn @ snapshot.covariance @ turn.T
    )
    here, there = (network.solve(s, trained())[0] for s in (snapshot, moved))
    assert there - 4e6 == pytest.approx(here @ turn.T, abs=1e-5)
