import math

import numpy as np
import pytest

import mvcp

TIME = np.arange(10.0)
TRUTH = {"time": TIME, "vehicle": "a", "x": 2 * TIME, "y": 0, "z": 0}


def tracks(time=TIME, error=(0, 0, 0), covariance=None, **more):
    position = np.outer(time, [2, 0, 0]) + error
    covariances = None if covariance is None else [covariance] * len(time)
    return mvcp.Tracks(time, "a", position, covariance=covariances, **more)


def test_scores():
    covariance = np.array([[4, 1, 0], [1, 3, 0.5], [0, 0.5, 2]])
    error = np.array([3, 4, 12])
    score = mvcp.evaluate(tracks(error=error, covariance=covariance), TRUTH)
    assert (score.rmse, score.rmse_horizontal, score.rmse_vertical) == (13, 5, 12)
    assert (score.mse, score.median, score.max, score.scored) == (169, 13, 13, 10)
    assert score.nees == pytest.approx(error @ np.linalg.solve(covariance, error) / 3)
    assert score.vehicles["a"].rmse == 13


def test_nees_at_a_fixed_height_is_over_two_axes():
    score = mvcp.evaluate(tracks(error=(1, 1, 0.1), covariance=np.diag([1, 1, 0])), TRUTH)
    assert score.nees == 1


def test_truth_is_interpolated_but_not_across_gaps_or_past_its_ends():
    time = np.array([0, 1, 2, 3, 20, 21.0])
    truth = TRUTH | {"time": time, "x": 2 * time}
    score = mvcp.evaluate(tracks(np.array([-1, 0.25, 3, 10, 20.5, 22])), truth)
    assert (score.scored, score.no_truth, score.rmse) == (3, 3, 0)


def test_unknown_rows_are_counted_and_after_leaves_rows_out():
    error = np.where(TIME[:, None] < 4, np.nan, np.ones((10, 3)))
    score = mvcp.evaluate(tracks(error=error), TRUTH, after=2)
    assert (score.rows, score.unknown, score.scored) == (8, 2, 6)
    assert math.isnan(score.nees)


def test_geodetic_truth_is_brought_to_the_tracks_frame():
    truth = {"time": [0], "vehicle": "a", "lat": 48, "lon": 11, "height": 503}
    assert mvcp.evaluate(tracks(TIME[:1], origin=(48, 11, 500)), truth).rmse == pytest.approx(3)
    with pytest.raises(mvcp.InputError, match="tracks have no origin"):
        mvcp.evaluate(tracks(), truth)


@pytest.mark.parametrize(
    ("truth", "message"),
    [(TRUTH | {"vehicle": "b"}, "same ids"), (TRUTH | {"time": TIME + 99}, "one clock")],
)
def test_a_truth_that_does_not_fit(truth, message):
    with pytest.raises(mvcp.InputError, match=message):
        mvcp.evaluate(tracks(), truth)


def test_an_absurd_truth_is_no_truth():
    score = mvcp.evaluate(tracks(), TRUTH | {"y": np.where(TIME == 0, 1e308, 0)})
    assert (score.scored, score.no_truth, score.rmse) == (9, 1, 0)
