import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import mvcp
from tests.c.bindings import AMBIGUOUS, OK
from tests.kernels.draws import assert_near, distances, generators, lists, surrounded
from tests.oracle import multilateration as oracle

scenes = st.builds(surrounded, generators, st.integers(4, 16), st.booleans())


@given(scenes)
def test_closed_form_equals_the_printed_equations(c, scene):
    status, position, covariance, _, _ = c.multilaterate("paper", *scene)
    expected = oracle.closed_form(*lists(*scene))
    assert status == OK
    assert np.abs(position - expected[0]).max() < c.tolerance(double=1e-11, single=2e-4)
    assert_near(covariance, expected[1], c.tolerance(double=1e-12, single=1e-5))


@given(scenes)
def test_vectorised_closed_form_equals_the_printed_equations(scene):
    fix = mvcp.multilaterate(*scene, method="paper")
    position, covariance = oracle.closed_form(*lists(*scene))
    assert np.abs(fix.position - position).max() < 1e-11
    assert_near(fix.covariance, covariance, 1e-12)


@given(generators, st.integers(3, 8))
def test_closed_form_solves_coplanar_neighbours_in_their_plane(c, rng, n):
    angles = (np.arange(n) + rng.uniform(0, 0.5, n)) * 2 * np.pi / n
    positions = np.c_[20 * np.cos(angles), 20 * np.sin(angles), np.full(n, 12)]
    ranges = distances(positions, rng.uniform(-5, 5, 3)) + rng.normal(0, 0.05, n)
    status, position, _, mirror, _ = c.multilaterate("paper", positions, ranges, 0.1)
    assert status == AMBIGUOUS
    gap = np.abs(np.array([position, mirror]) - oracle.level_roots(*lists(positions, ranges)))
    assert gap.max() < c.tolerance(double=1e-10, single=2e-4)


@given(scenes)
def test_default_is_the_most_likely_point(c, scene):
    status, position, covariance, _, excluded = c.multilaterate("mvcp", *scene)
    expected = oracle.most_likely(*lists(*scene))
    assert status == OK
    assert not excluded.any()
    assert np.abs(position - expected[0]).max() < 1e-4  # set by when it stops, in either type
    assert_near(covariance, expected[1], 1e-3)


@settings(max_examples=15)
@given(generators, st.integers(1, 2))
def test_default_excludes_what_an_exhaustive_search_does(c, rng, count):
    positions, ranges, sigmas, _ = surrounded(rng, 9)
    ranges[rng.choice(9, count, replace=False)] += rng.uniform(3, 9) * rng.choice([-1, 1], count)
    excluded = c.multilaterate("mvcp", positions, ranges, sigmas)[4]
    assert set(np.flatnonzero(excluded)) == oracle.outliers(*lists(positions, ranges, sigmas), 2)
