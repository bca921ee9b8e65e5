"""The stand-alone kernels beside NumPy and SciPy, on one thread, through the public functions."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import least_squares
from scipy.spatial import KDTree

import mvcp

FIXES, RANGES, SIGMA = 100_000, 8, 0.1
LOOP_FIXES = 500  # the SciPy loop takes this many
CLOSED_FORM = "a fix of 8 ranges with covariance, Eq. 3-17, in a batch of 100,000"
ITERATED = "a fix of 8 ranges with covariance, default method, in a batch of 100,000"
NODES, NEIGHBOURS, STEPS = 10_000, 10, 10

pytestmark = pytest.mark.benchmark(max_time=3)  # long enough to meet a quiet moment


@pytest.fixture(autouse=True)
def _one_thread(monkeypatch):
    monkeypatch.setattr("mvcp._multilaterate.cores", lambda: 1)
    monkeypatch.setattr("mvcp._fusion.cores", lambda: 1)


@pytest.fixture(scope="module")
def fixes():
    """Points and their own neighbours, all at random in the paper's 200 x 200 x 40 m."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, (200, 200, 40), (FIXES, RANGES + 1, 3))
    positions = points[:, 1:].copy()
    ranges = np.linalg.norm(positions - points[:, :1], axis=2)
    return positions, ranges + rng.normal(0, SIGMA, ranges.shape)


def numpy_closed_form(positions, ranges):
    """Eq. 3-17 for the whole batch at once, without forming Q."""
    local = positions - positions[:, :1]
    a = 2 * np.diff(local, axis=1)
    b = ranges**2 - np.einsum("fnk,fnk->fn", local, local)
    a_t = a.transpose(0, 2, 1)
    p = np.linalg.inv(a_t @ a) @ a_t
    pq = np.diff(p, axis=2, prepend=0, append=0)
    variances = 2 * SIGMA**4 + 4 * SIGMA**2 * ranges**2
    covariance = (pq * variances[:, None]) @ pq.transpose(0, 2, 1)
    return positions[:, 0] + np.einsum("fkn,fn->fk", pq, b), covariance


def scipy_loop(positions, ranges):
    """MINPACK, SciPy's quickest here, with the exact Jacobian and the closed form as its start."""

    def residuals(x, points, measured):
        return np.linalg.norm(x - points, axis=1) - measured

    def jacobian(x, points, _):
        return (x - points) / np.linalg.norm(x - points, axis=1)[:, None]

    results = []
    starts, _ = numpy_closed_form(positions, ranges)
    for start, *problem in zip(starts, positions, ranges, strict=True):
        fit = least_squares(residuals, start, jacobian, method="lm", args=tuple(problem))
        results.append((fit.x, SIGMA**2 * np.linalg.inv(fit.jac.T @ fit.jac)))
    return results


def test_paper(compare, fixes):
    timed = compare(CLOSED_FORM, work=FIXES)
    fix = timed(mvcp.multilaterate, *fixes, SIGMA, method="paper")
    position, covariance = numpy_closed_form(*fixes)
    np.testing.assert_allclose(fix.position, position, atol=1e-6)
    np.testing.assert_allclose(fix.covariance, covariance, rtol=1e-6, atol=1e-9)


def test_batched_numpy(compare, fixes):
    compare(CLOSED_FORM, peer=True, work=FIXES)(numpy_closed_form, *fixes)


def test_default(compare, fixes):
    fix = compare(ITERATED, work=FIXES)(mvcp.multilaterate, *fixes, SIGMA)
    assert np.mean(fix.status == "ok") > 0.999


def test_scipy_least_squares(compare, fixes):
    few = [part[:LOOP_FIXES] for part in fixes]
    results = compare(ITERATED, peer=True, work=LOOP_FIXES)(scipy_loop, *few)
    found = np.array([x for x, _ in results])
    gaps = np.linalg.norm(found - mvcp.multilaterate(*few, SIGMA).position, axis=1)
    assert np.quantile(gaps, 0.99) < 1e-3


@pytest.fixture(scope="module", params=[3, 6], ids=lambda d: f"{d} states")
def network(request):
    """Nodes in random order, each averaging itself and its nearest neighbours."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, (2000, 2000, 40), (NODES, 3))
    nearest = np.sort(KDTree(places).query(places, NEIGHBOURS + 1)[1]).astype(np.int32)
    offsets = np.arange(0, nearest.size + 1, NEIGHBOURS + 1, dtype=np.int32)
    shares = np.full(nearest.size, 1 / (NEIGHBOURS + 1))
    roots = rng.normal(size=(NODES, request.param, request.param))
    weights = sparse.csr_array((shares, nearest.ravel(), offsets), shape=(NODES, NODES))
    return rng.normal(size=(NODES, request.param)), roots @ roots.transpose(0, 2, 1), weights


def scipy_consensus(q, omega, weights, steps):
    """One product a step, on q and Omega side by side."""
    values = np.hstack([q, omega.reshape(len(q), -1)])
    for _ in range(steps):
        values = weights @ values
    return values[:, : q.shape[1]], values[:, q.shape[1] :].reshape(omega.shape)


@pytest.mark.parametrize("run", [mvcp.consensus, scipy_consensus], ids=["mvcp", "scipy"])
def test_consensus(compare, network, run):
    group = f"10 consensus steps, 10,000 nodes, {network[0].shape[1]} states"
    _, omega = compare(group, peer=run is scipy_consensus)(run, *network, STEPS)
    np.testing.assert_allclose(omega, scipy_consensus(*network, STEPS)[1], atol=1e-12)
