import multiprocessing

import numpy as np
import pytest
from scipy import sparse

import mvcp
from tests.kernels.draws import distances, positive


def everything():
    """Every batch function, on enough work for several threads."""
    rng, rows = np.random.default_rng(0), 20_011
    positions = rng.random((rows, 7, 3)) * 50
    ranges = distances(positions, rng.random((rows, 3)) * 50) + rng.normal(0, 0.1, (rows, 7))
    ranges[::50, 3], ranges[::70, 5] = np.nan, 99
    results = []
    for method in ("mvcp", "paper"):
        results += vars(mvcp.multilaterate(positions, ranges, method=method)).values()
    means, covariances = rng.normal(size=(rows, 6)), positive(rng, 6, rows)
    results += mvcp.kla(np.stack([means, -means], axis=1), covariances[:2])
    results.append(mvcp.kl_divergence(means, covariances, means[0], covariances[0]))
    links = np.full(8 * rows, 1 / 8), rng.integers(rows, size=8 * rows), np.arange(rows + 1) * 8
    results += mvcp.consensus(means, covariances, sparse.csr_array(links, (rows, rows)), 5)
    return [result.tobytes() for result in results]


def on_threads(monkeypatch, count):
    for module in ("_multilaterate", "_fusion"):
        monkeypatch.setattr(f"mvcp.{module}.cores", lambda: count)
    return everything()


@pytest.mark.parametrize("count", [2, 7])
def test_same_bits_for_any_thread_count(monkeypatch, count):
    same = on_threads(monkeypatch, count) == on_threads(monkeypatch, 1)
    assert same


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_child_forked_after_threads_does_not_hang(monkeypatch):
    expected = on_threads(monkeypatch, 4)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        same = pool.apply_async(everything).get(timeout=120) == expected
    assert same
