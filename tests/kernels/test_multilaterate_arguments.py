import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mvcp
from tests.kernels.draws import surrounded

POSITIONS, RANGES, SIGMAS, COVARIANCES = surrounded(np.random.default_rng(0), 6, uncertain=True)
FIELDS = ("position", "covariance", "mirror", "excluded", "status")


def assert_same(fix, other, row=()):
    for field in FIELDS:
        assert_array_equal(np.asarray(getattr(fix, field))[row], getattr(other, field))


def test_batch_rows_equal_single_calls(method):
    rng = np.random.default_rng(1)
    ranges = RANGES + rng.normal(0, 0.05, (5, 9, 6))
    ranges[rng.random(ranges.shape) < 0.25] = np.nan
    batch = mvcp.multilaterate(POSITIONS, ranges, SIGMAS, COVARIANCES, method=method)
    assert {"ok", "ambiguous"} <= set(batch.status.ravel())
    for row in np.ndindex(5, 9):
        single = mvcp.multilaterate(POSITIONS, ranges[row], SIGMAS, COVARIANCES, method=method)
        assert_same(batch, single, row)


def test_shared_values_equal_repeated_ones(method):
    short = mvcp.multilaterate(POSITIONS, RANGES, [[0.1], [0.3]], np.eye(3), method=method)
    sigmas, covariances = [[0.1] * 6, [0.3] * 6], np.tile(np.eye(3), (2, 6, 1, 1))
    assert_same(
        short, mvcp.multilaterate([POSITIONS] * 2, [RANGES] * 2, sigmas, covariances, method=method)
    )


def test_any_layout_is_read_and_left_alone(method):
    frozen = np.asfortranarray(POSITIONS)
    frozen.flags.writeable = False
    ranges = RANGES.repeat(2)
    fix = mvcp.multilaterate(frozen, ranges[::2], SIGMAS.astype(">f8"), method=method)
    assert_same(fix, mvcp.multilaterate(POSITIONS.tolist(), tuple(RANGES), SIGMAS, method=method))
    assert_array_equal(ranges, RANGES.repeat(2))
    assert type(fix.status) is str


def test_none_and_masked_ranges_are_missing():
    expected = mvcp.multilaterate(POSITIONS, [*RANGES[:5], np.nan])
    assert_same(mvcp.multilaterate(POSITIONS, [*RANGES[:5], None]), expected)
    assert_same(mvcp.multilaterate(POSITIONS, np.ma.array(RANGES, mask=np.eye(6)[5])), expected)


def test_empty_batch(method):
    fix = mvcp.multilaterate(POSITIONS, np.empty((0, 6)), method=method)
    shapes = [getattr(fix, field).shape for field in FIELDS]
    assert shapes == [(0, 3), (0, 3, 3), (0, 3), (0, 6), (0,)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": POSITIONS[:, :2]}, r"positions .* not \(6, 2\)"),
        ({"positions": [[1, 2, 3], [4, 5]]}, "positions must be a regular array"),
        ({"ranges": RANGES[:5]}, r"ranges must have shape \(6,\).* not \(5,\)"),
        ({"ranges": 5}, "ranges must have shape"),
        ({"ranges": ["far"] * 6}, "ranges must be .* real numbers"),
        ({"ranges": RANGES + 1j}, "complex"),
        ({"positions": [POSITIONS] * 2, "ranges": [RANGES] * 3}, r"positions has \(2,\)"),
        ({"range_sigma": -1}, "range_sigma must be zero or more"),
        ({"range_sigma": np.nan}, "range_sigma must be zero or more"),
        ({"range_sigma": [1, 2]}, "range_sigma must have shape"),
        ({"position_covariances": np.ones((6, 3))}, "position_covariances must have shape"),
        ({"height": (2, 1)}, "min at most max"),
        ({"height": (0, np.nan)}, "height's max"),
        ({"height": 1}, "height takes 2 numbers"),
        ({"method": "joint"}, "'mvcp' or 'paper'"),
    ],
)
def test_wrong_argument_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        mvcp.multilaterate(**{"positions": POSITIONS, "ranges": RANGES, **change})
