import math

import numpy as np
import pytest

from mvcp.study._report.findings import against_published, ranking, verdict
from mvcp.study._report.intervals import Interval, bootstrap, jackknife, mean
from mvcp.study._report.results import fluctuation, reconvergence


def around(value, half=0.001):
    return Interval(value, value - half, value + half)


def with_control(rmse):
    return np.array([rmse, np.full(len(rmse), 0.1)]) ** 2


def test_intervals_of_three_trials_cover_95_percent():
    intervals = [mean(row) for row in np.random.default_rng(0).normal(5, 1, (2000, 3))]
    assert np.mean([i.low < 5 < i.high for i in intervals]) == pytest.approx(0.95, abs=0.015)


def test_resampled_intervals_agree_with_students_for_a_mean():
    samples = np.random.default_rng(0).normal(5, 1, 200)
    expected = vars(mean(samples))
    assert vars(jackknife(float, samples)) == pytest.approx(expected)
    assert vars(bootstrap(float, samples)) == pytest.approx(expected, abs=0.03)


def test_one_trial_has_no_interval():
    for interval in (mean(np.ones(1)), jackknife(float, np.ones(1)), bootstrap(float, np.ones(1))):
        assert interval.value == 1
        assert math.isnan(interval.low)


@pytest.mark.parametrize(
    ("rmse", "rise", "seconds"),
    [
        ([0.1] * 20, 0, 0),
        ([0.14, 0.2, 0.15, 0.12] + [0.1] * 16, 0.1, 0.4),
        ([0.12, 0.16] + [0.2] * 18, 0.1, 0.2),
        (np.linspace(0.1, 0.3, 20), 0.2, math.inf),
    ],
    ids=["untouched", "recovers", "new level", "drifts"],
)
def test_fluctuation_and_reconvergence(rmse, rise, seconds):
    assert fluctuation(with_control(rmse)) == pytest.approx(rise)
    assert reconvergence(with_control(rmse)) == seconds


@pytest.mark.parametrize(
    ("fgcp", "words"),
    [
        (around(0.2), "paper < FGCP, matches"),
        (around(0.05), "FGCP < paper, differs from"),
        (around(0.09, 0.05), "FGCP ≈ paper, neither confirms"),
    ],
)
def test_rankings_follow_the_results(fgcp, words):
    assert words in ranking("rmse", {"paper": around(0.1), "FGCP": fgcp})


def test_a_missed_figure_is_said():
    text = against_published("mvcp", {"rmse": around(0.2), "reconvergence": Interval(0.1)})
    assert "meets 1 of the 2" in text
    assert "Missed: error 0.200 m against 0.098" in text
    verdicts = [verdict(around(value), 0.1) for value in (0.05, 0.1, 0.2)]
    assert verdicts == ["ours lower", "in our interval", "ours higher"]
