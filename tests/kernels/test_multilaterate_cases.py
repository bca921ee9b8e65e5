"""Faults that have been reported against other positioning software."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvcp
from tests.c.bindings import AMBIGUOUS, DEGENERATE, INVALID, OK, UNTOUCHED
from tests.kernels.draws import distances

CEILING = [(0, 0, 2.1), (8, 0, 2.1), (8, 6, 2.1), (0, 6, 2.1)]
ROOM = np.array(
    [(0, 0, 0), (9, 0, 3), (9, 7, 0), (0, 7, 3), (4, 0, 1), (0, 3, 2), (5, 7, 3)], float
)
TAG = (2, 3, 1)


def test_three_stations_give_both_roots(c, method):
    stations = [(1, 1, 1), (1, -1, 1), (-1, -1, 1)]
    status, position, _, mirror, _ = c.multilaterate(method, stations, [3**0.5] * 3, 0.1)
    assert status == AMBIGUOUS
    assert_allclose([position, mirror], [(0, 0, 0), (0, 0, 2)], atol=1e-5)


def test_stations_on_a_ceiling_give_the_lower_root_first(method):
    fix = mvcp.multilaterate(CEILING, distances(CEILING, (2, 3, 0)), method=method)
    assert fix.status == "ambiguous"
    assert_allclose([fix.position, fix.mirror], [(2, 3, 0), (2, 3, 4.2)], atol=1e-9)


@pytest.mark.parametrize(("height", "z"), [((0, 2), 0), ((-np.inf, 2), 0), ((3, np.inf), 4.2)])
def test_height_settles_the_mirror(method, height, z):
    fix = mvcp.multilaterate(CEILING, distances(CEILING, (2, 3, 0)), height=height, method=method)
    assert fix.status == "ok"
    assert_allclose(fix.position, (2, 3, z), atol=1e-6)
    assert np.isnan(fix.mirror).all()


def test_root_just_outside_the_height_still_settles_the_mirror(method):
    fix = mvcp.multilaterate(
        CEILING, distances(CEILING, (2, 3, -0.05)), height=(0, 2), method=method
    )
    assert fix.status == "ok"
    assert_allclose(fix.position, (2, 3, 0), atol=0.06)


def test_nearly_coplanar_stations_are_still_ambiguous():
    stations = np.add(CEILING, [(0, 0, 0.02), (0, 0, -0.03), (0, 0, 0.01), (0, 0, 0)])
    fix = mvcp.multilaterate(stations, distances(stations, (2, 3, 0)))
    assert fix.status == "ambiguous"
    assert_allclose([fix.position, fix.mirror], [(2, 3, 0), (2, 3, 4.2)], atol=0.1)


def test_point_in_the_stations_plane_has_a_weak_height(c, method):
    stations = [(69, 0, 0), (0, 50, 0), (0, 80, 0)]
    status, position, covariance, _, _ = c.multilaterate(method, stations, [69, 50, 80], 0.1)
    assert status == OK
    assert_allclose(position, 0, atol=c.tolerance(double=1e-9, single=1e-3))
    assert 100 * covariance[0, 0] < covariance[2, 2] < 100


@pytest.mark.parametrize("n", [0, 1, 2, 3, 6])
@pytest.mark.parametrize("direction", [(1, 0, 0), (0.3, -0.7, 0.2), (0, 0, 0)])
def test_too_few_or_collinear_stations_are_degenerate(c, method, n, direction):
    stations = np.outer(np.arange(n) * 3, direction)
    status, position, *_ = c.multilaterate(method, stations, distances(stations, TAG), 0.1)
    assert status == DEGENERATE
    assert (position == UNTOUCHED).all()
    assert np.isnan(mvcp.multilaterate(stations, np.ones(n), method=method).position).all()


def test_stations_collinear_to_within_the_noise_are_degenerate():
    stations = [(0, 0, 0), (5, 0.01, 0), (10, 0, 0.01), (15, 0, 0)]
    assert mvcp.multilaterate(stations, distances(stations, TAG)).status == "degenerate"


@pytest.mark.parametrize("n", [3, 4, 5, 7])
def test_ranges_that_no_point_satisfies(method, n):
    fix = mvcp.multilaterate(ROOM[:n], np.ones(n), method=method)
    assert fix.status == "inconsistent"
    assert not fix.excluded.any()
    assert method == "paper" or np.linalg.eigvalsh(fix.covariance).min() > 1


@pytest.mark.parametrize("bad", [-4500, 0, np.nan, np.inf, 1e300])
@pytest.mark.parametrize("index", [0, 3, 6])
def test_impossible_range_is_dropped_and_marked(method, bad, index):
    ranges = distances(ROOM, TAG)
    ranges[index] = bad
    fix = mvcp.multilaterate(ROOM, ranges, method=method)
    rest = mvcp.multilaterate(np.delete(ROOM, index, 0), np.delete(ranges, index), method=method)
    assert fix.status == "ok"
    assert np.flatnonzero(fix.excluded).tolist() == [index]
    assert_allclose(fix.position, TAG, atol=1e-9)
    assert_allclose(fix.covariance, rest.covariance, atol=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
@pytest.mark.parametrize("part", ["positions", "range_sigma", "position_covariances"])
def test_neighbour_with_a_broken_number_is_dropped(method, part, bad):
    inputs = {"positions": ROOM.copy(), "range_sigma": np.full(7, 0.1)}
    inputs["position_covariances"] = np.zeros((7, 3, 3))
    inputs[part][4:5].flat[0] = bad
    fix = mvcp.multilaterate(ranges=distances(ROOM, TAG), method=method, **inputs)
    assert np.flatnonzero(fix.excluded).tolist() == [4]
    assert_allclose(fix.position, TAG, atol=1e-9)


@pytest.mark.parametrize("n", [5, 6, 7])
def test_link_that_jumps_to_45_m_is_named(c, n):
    for index in range(n):
        ranges = distances(ROOM[:n], TAG)
        ranges[index] = 45
        status, position, _, _, excluded = c.multilaterate("mvcp", ROOM[:n], ranges, 0.1)
        assert status in (OK, AMBIGUOUS)
        assert np.flatnonzero(excluded).tolist() == [index]
        assert_allclose(position, TAG, atol=1e-3)


def test_four_ranges_reveal_an_outlier_but_cannot_name_it():
    fix = mvcp.multilaterate(ROOM[:4], distances(ROOM[:4], TAG) + np.array([0, 0, 40, 0]))
    assert fix.status == "inconsistent"
    assert not fix.excluded.any()


def test_large_northing_changes_nothing(c, method):
    shift = np.array([500_000, 3_948_996, 0])
    near = c.multilaterate(method, ROOM, distances(ROOM, TAG), 0.1)
    far = c.multilaterate(method, ROOM + shift, distances(ROOM, TAG), 0.1)
    assert far[0] == OK
    assert_allclose(far[1] - shift, TAG, atol=1e-5)
    assert (far[2] == near[2]).all()


def test_sigma_of_zero_is_floored(c, method):
    status, position, covariance, _, _ = c.multilaterate(method, ROOM, distances(ROOM, TAG), 0)
    assert status == OK
    assert_allclose(position, TAG, atol=1e-4)
    assert np.linalg.eigvalsh(covariance).min() > 1e-10


def test_one_exact_range_among_rough_ones(c):
    status, position, *_ = c.multilaterate("mvcp", ROOM, distances(ROOM, TAG), [0] + [0.1] * 6)
    assert status == OK
    assert_allclose(position, TAG, atol=1e-2)


def test_sigma_of_1e308_is_no_information(method):
    ranges = distances(ROOM, TAG)
    ranges[2] = 99
    sigmas = np.where(ranges == 99, 1e308, 0.1)
    assert_allclose(mvcp.multilaterate(ROOM, ranges, sigmas, method=method).position, TAG)
    assert mvcp.multilaterate(ROOM, ranges, 1e308, method=method).status == "degenerate"


@pytest.mark.parametrize(("n", "status"), [(1, "degenerate"), (2, "ambiguous"), (3, "ok")])
def test_a_plane_needs_one_range_fewer(n, status):
    fix = mvcp.multilaterate(ROOM[:n], distances(ROOM[:n], TAG), height=(1, 1))
    assert fix.status == status
    if n > 1:
        assert np.nanmin(distances([fix.position, fix.mirror], TAG)) < 1e-6
        assert fix.position[2] == 1
        assert 0 < fix.covariance[2, 2] < 1e-7


def test_a_plane_finds_an_outlier_among_four():
    fix = mvcp.multilaterate(ROOM[:4], distances(ROOM[:4], TAG) + np.eye(4)[1] * 9, height=(1, 1))
    assert fix.excluded.tolist() == [False, True, False, False]


def test_height_that_the_ranges_contradict_is_inconsistent():
    fix = mvcp.multilaterate(ROOM, distances(ROOM, TAG), height=(20, 30))
    assert fix.status == "inconsistent"
    assert fix.position[2] == 20


def test_reversed_height_is_invalid_in_c(c):
    assert c.multilaterate("mvcp", ROOM, np.ones(7), 0.1, height=(2, 1))[0] == INVALID


def test_point_next_to_a_station():
    fix = mvcp.multilaterate(ROOM, distances(ROOM, (0, 0, 1e-9)))
    assert fix.status == "ok"
    assert_allclose(fix.position, 0, atol=1e-4)
