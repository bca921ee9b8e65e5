import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mvcp
from tests.c.bindings import INVALID, OK
from tests.kernels.draws import assert_near, generators, lists, positive
from tests.oracle import fusion as oracle


def network(rng, nodes, d):
    weights = rng.random((nodes, nodes)) * (rng.random((nodes, nodes)) < 0.4) + np.eye(nodes)
    weights /= weights.sum(axis=1, keepdims=True)
    return rng.normal(size=(nodes, d)), positive(rng, d, nodes), weights


Q, OMEGA, WEIGHTS = network(np.random.default_rng(0), 5, 3)


@given(generators, st.integers(1, 9), st.integers(1, 7), st.integers(0, 5), st.booleans())
def test_equals_the_printed_equations(c, rng, nodes, d, steps, skewed):
    q, omega, weights = network(rng, nodes, d)
    omega[-1, 0, -1] += skewed
    expected = oracle.consensus(*lists(q, omega, weights), steps)
    for actual, part in zip(mvcp.consensus(q, omega, weights, steps), expected, strict=True):
        assert_near(actual, part, 1e-13)

    graph, rows = sparse.csr_array(weights), omega.reshape(nodes, -1)
    status, values = c.consensus(graph.indptr, graph.indices, graph.data, rows, steps)
    assert status == OK
    assert_near(values.reshape(omega.shape), expected[1], c.tolerance(double=1e-13, single=1e-6))


@given(generators, st.integers(3, 10), st.sampled_from([3, 6]))
def test_reaches_the_kullback_leibler_average(rng, nodes, d):
    means, covariances = rng.normal(size=(nodes, d)), positive(rng, d, nodes)
    ring = sum(np.roll(np.eye(nodes), shift, axis=1) for shift in (-1, 0, 1)) / 3
    omega = np.linalg.inv(covariances)
    q, omega = mvcp.consensus((omega @ means[..., None])[..., 0], omega, ring, 300)
    mean, covariance = mvcp.kla(means, covariances, np.ones(nodes))
    assert_near(np.linalg.inv(omega), [covariance] * nodes, 1e-10)
    assert_allclose(np.linalg.solve(omega, q[..., None])[..., 0], [mean] * nodes, atol=1e-10)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_any_sparse_format(layout, kind):
    weights = getattr(sparse, f"{layout}_{kind}")(WEIGHTS)
    assert_allclose(mvcp.consensus(Q, OMEGA, weights, 1)[0], WEIGHTS @ Q)


def test_inputs_are_left_alone():
    q, omega = Q.copy(), OMEGA.copy()
    omega.flags.writeable = False
    for steps in (0, 3):
        assert not np.shares_memory(mvcp.consensus(q, omega, WEIGHTS, steps)[0], q)
    assert_array_equal(q, Q)


def test_no_nodes():
    q, omega = mvcp.consensus(np.empty((0, 3)), np.empty((0, 3, 3)), np.empty((0, 0)), 2)
    assert (q.shape, omega.shape) == ((0, 3), (0, 3, 3))


def test_row_that_does_not_average_is_used_with_a_warning():
    with pytest.warns(UserWarning, match="row 2 of weights sums to 0,"):
        q, _ = mvcp.consensus(Q, OMEGA, np.diag([1, 1, 0, 1, 1]), 1)
    assert not q[2].any()


@pytest.mark.parametrize(("offsets", "neighbours"), [([0, 1, 2], [0, 2]), ([0, 2, 1], [0, 1])])
def test_damaged_graph_is_invalid(c, offsets, neighbours):
    status, values = c.consensus(offsets, neighbours, [1, 1], [[1], [2]], 1)
    assert (status, values.tolist()) == (INVALID, [[1], [2]])


def test_damaged_sparse_matrix_raises():
    weights = sparse.csr_array(WEIGHTS)
    weights.indices[0] = 99
    with pytest.raises(ValueError, match="damaged"):
        mvcp.consensus(Q, OMEGA, weights, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": Q[0]}, "q must have shape"),
        ({"omega": OMEGA[:4]}, r"omega must have shape \(5, 3, 3\)"),
        ({"weights": WEIGHTS[:4]}, r"weights must have shape \(5, 5\)"),
        ({"weights": -WEIGHTS}, "not negative"),
        ({"weights": WEIGHTS * np.nan}, "finite"),
        ({"q": np.vstack([Q[:4], [np.nan] * 3])}, "node 4"),
        ({"steps": -1}, "steps"),
        ({"steps": 1.5}, "steps"),
    ],
)
def test_wrong_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        mvcp.consensus(**{"q": Q, "omega": OMEGA, "weights": WEIGHTS, "steps": 1, **change})
