import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from tests.c.bindings import DEGENERATE, INVALID, OK, UNTOUCHED
from tests.kernels.draws import assert_near, generators, lists, positive
from tests.oracle import fusion as oracle

dimensions, counts = st.integers(1, 8), st.integers(1, 6)
ORIGIN, UNIT = np.zeros(2), np.eye(2)


@given(generators, dimensions)
def test_divergence_equals_the_printed_equation(c, rng, d):
    moments = rng.normal(size=d), positive(rng, d), rng.normal(size=d), positive(rng, d)
    status, divergence = c.kl_divergence(*moments)
    expected, share = oracle.kl_divergence(*lists(*moments)), c.tolerance(double=1e-12, single=1e-5)
    assert status == OK
    assert divergence == pytest.approx(expected, rel=share, abs=share)
    assert mvcp.kl_divergence(*moments) == pytest.approx(expected)


@given(generators, dimensions, counts, st.booleans())
def test_average_equals_the_printed_equation(c, rng, d, k, weighted):
    inputs = rng.normal(3, 1, (k, d)), positive(rng, d, k), rng.random(k) if weighted else None
    status, *result = c.kla(*inputs)
    assert status == OK
    for *actual, expected in zip(
        result, mvcp.kla(*inputs), oracle.kla(*lists(*inputs)), strict=True
    ):
        assert_near(actual, [expected] * 2, c.tolerance(double=1e-12, single=1e-5))
    assert_array_equal(result[1], result[1].T)
    assert np.linalg.eigvalsh(result[1]).min() > 0


@given(generators, dimensions, counts)
def test_average_minimises_the_weighted_divergence(rng, d, k):
    """Eq. 18."""
    means, covariances, weights = rng.normal(size=(k, d)), positive(rng, d, k), rng.random(k)
    mean, covariance = mvcp.kla(means, covariances, weights)
    least = weights @ mvcp.kl_divergence(mean, covariance, means, covariances)
    for other in ((mean + 0.01, covariance), (mean, covariance * 1.01), (mean, covariance * 0.99)):
        assert weights @ mvcp.kl_divergence(*other, means, covariances) > least


@given(generators, counts)
def test_average_follows_translation_rotation_and_relabelling(rng, k):
    means, covariances = rng.normal(size=(k, 3)), positive(rng, 3, k)
    turn, shift = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.uniform(-6e6, 6e6, 3)
    order = rng.permutation(k)
    mean, covariance = mvcp.kla(means, covariances)
    moved = mvcp.kla((means @ turn.T + shift)[order], (turn @ covariances @ turn.T)[order])
    assert_allclose(moved[0] - shift, turn @ mean, atol=1e-8)
    assert_near(moved[1], turn @ covariance @ turn.T, 1e-12)


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_divergence_from_itself_is_zero_at_any_scale(scale):
    covariance = scale * positive(np.random.default_rng(0), 6)
    assert 0 <= mvcp.kl_divergence(np.ones(6), covariance, np.ones(6), covariance) < 1e-14


def test_density_of_no_weight_is_not_read():
    mean, _ = mvcp.kla([[1, 2], [np.nan] * 2], [UNIT, UNIT * np.nan], [3, 0])
    assert_array_equal(mean, [1, 2])


def test_batches_broadcast():
    rng = np.random.default_rng(0)
    means, covariances = rng.normal(size=(5, 4, 3)), positive(rng, 3, 4)
    assert_array_equal(mvcp.kla(means, covariances)[0][2], mvcp.kla(means[2], covariances)[0])
    table = mvcp.kl_divergence(means, covariances, means[0, 0], np.eye(3))
    assert table[3, 1] == mvcp.kl_divergence(means[3, 1], covariances[1], means[0, 0], np.eye(3))


def test_failure_leaves_the_outputs_untouched(c):
    singular = np.ones((2, 2))
    assert c.kl_divergence(ORIGIN, UNIT, ORIGIN, singular) == (DEGENERATE, UNTOUCHED)
    for covariance, weights, expected in ((singular, None, DEGENERATE), (UNIT, [1, -1], INVALID)):
        status, *outputs = c.kla([ORIGIN] * 2, [UNIT, covariance], weights)
        assert status == expected
        assert all((output == UNTOUCHED).all() for output in outputs)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mvcp.kla, (ORIGIN, UNIT), "means must have shape"),
        (mvcp.kla, (np.empty((0, 2)), np.empty((0, 2, 2))), "at least 1"),
        (mvcp.kla, ([ORIGIN], [np.eye(3)]), r"covariances must have shape \(1, 2, 2\)"),
        (mvcp.kla, ([ORIGIN], [-UNIT]), "positive definite"),
        (mvcp.kla, ([ORIGIN * np.nan], [UNIT]), "finite"),
        (mvcp.kla, ([ORIGIN], [[[1, 0.5], [0, 1]]]), "symmetric"),
        (mvcp.kla, ([ORIGIN], [UNIT], [0]), "not all zero"),
        (mvcp.kla, ([ORIGIN] * 2, [UNIT] * 2, [2, -1]), "not negative"),
        (mvcp.kla, ([ORIGIN], [UNIT], [1, 1]), "weights must have shape"),
        (mvcp.kla, ([ORIGIN], [UNIT], 1), "weights must have shape"),
        (mvcp.kl_divergence, (ORIGIN, UNIT, [0], UNIT), "mean_b must have shape"),
        (mvcp.kl_divergence, (ORIGIN, UNIT, ORIGIN, [UNIT, 0 * UNIT]), r"at \[1\] in the batch"),
    ],
)
def test_wrong_argument_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
