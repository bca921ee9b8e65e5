import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.c.bindings import DEGENERATE, INVALID, OK, UNTOUCHED
from tests.kernels.draws import assert_near, generators, lists, positive
from tests.oracle import information as oracle

NOTHING = np.zeros(6), np.zeros((6, 6))
POSITION = np.eye(3, 6)
ACCEL = (1.4, 0.2)


def pair(rng, rank=6):
    omega = np.zeros((6, 6))
    omega[:rank, :rank] = positive(rng, rank)
    return omega @ rng.normal(0, 10, 6), omega


def assert_equals_oracle(c, result, expected):
    assert result[0] == OK
    for actual, part in zip(result[1:], expected, strict=True):
        assert_near(actual, part, c.tolerance(double=1e-11, single=2e-5))
    assert_array_equal(result[2], result[2].T)


@given(generators, st.sampled_from(["moments", "information"]))
def test_conversion_equals_the_printed_equations(c, rng, target):
    known = pair(rng)
    assert_equals_oracle(c, c.convert(target, *known), oracle.convert(*lists(*known)))


@given(generators, st.integers(1, 6), st.booleans())
def test_update_equals_the_printed_equations(c, rng, rows, blank):
    measurement = rng.normal(size=(rows, 6)), positive(rng, rows), rng.normal(size=rows)
    inputs = *(NOTHING if blank else pair(rng)), *measurement
    assert_equals_oracle(c, c.update(*inputs), oracle.update(*lists(*inputs)))


@given(generators, st.integers(1, 6), st.floats(0.01, 3))
def test_prediction_equals_the_printed_equations_at_any_rank(c, rng, rank, dt):
    known = pair(rng, rank)
    expected = oracle.predict(*lists(*known), *oracle.constant_velocity(dt, ACCEL))
    assert_equals_oracle(c, c.predict(*known, dt, ACCEL), expected)


@pytest.mark.parametrize("dt", [0, 1e-9, 0.1, 30, 3600])
@pytest.mark.parametrize("sigma", [0.003, 10])
def test_prediction_matches_the_moment_form_at_extreme_steps(c, dt, sigma):
    mean, covariance = np.array([5, -3, 1, 2, 1, 0]), np.diag([sigma**2] * 3 + [1.0] * 3)
    a, noise = map(np.array, oracle.constant_velocity(dt, ACCEL))
    _, *known = c.convert("information", mean, covariance)
    status, moved, spread = c.convert("moments", *c.predict(*known, dt, ACCEL)[1:])
    expected = a @ covariance @ a.T + noise
    sigmas, share = np.sqrt(np.diag(expected)), c.tolerance(double=1e-9, single=2e-3)
    assert status == OK
    assert np.abs((spread - expected) / np.outer(sigmas, sigmas)).max() < share
    assert np.abs((moved - a @ mean) / sigmas).max() < share


def test_prediction_without_acceleration_only_moves(c):
    q, omega = pair(np.random.default_rng(0))
    back = np.linalg.inv(oracle.constant_velocity(2, (0, 0))[0])
    assert_equals_oracle(c, c.predict(q, omega, 2, (0, 0)), (back.T @ q, back.T @ omega @ back))


def test_nothing_known_stays_nothing(c):
    status, q, omega = c.predict(*NOTHING, 0.1, ACCEL)
    assert (status, q.any(), omega.any()) == (OK, False, False)


@given(generators)
def test_velocity_is_unknown_until_the_second_fix(c, rng):
    noise = positive(rng, 3)
    known = c.update(*NOTHING, POSITION, noise, [1, 2, 3])[1:]
    for _ in range(5):
        known = c.predict(*known, 0.2, ACCEL)[1:]
        status, mean, _ = c.convert("moments", *known)
        assert (status, mean[0]) == (DEGENERATE, UNTOUCHED)
    status, mean, _ = c.convert("moments", *c.update(*known, POSITION, noise, [2, 4, 3])[1:])
    assert status == OK
    assert_allclose(mean, [2, 4, 3, 1, 2, 0], atol=c.tolerance(double=1e-10, single=1e-3))


def test_singularity_does_not_depend_on_units(c):
    assert c.convert("moments", np.ones(6), np.diag([1e12, 1, 1e-12, 1, 1, 1]))[0] == OK


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_bad_step_or_noise_changes_nothing(c, bad):
    q, omega = map(c.reals, pair(np.random.default_rng(0)))
    for status, *after in (
        c.predict(q, omega, bad, ACCEL),
        c.update(q, omega, POSITION[:1], [[bad]], [1]),
    ):
        assert status == INVALID
        assert_array_equal(np.append(*after), np.append(q, omega))
