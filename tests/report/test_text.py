import re

import numpy as np
import pytest

import mvcp
from mvcp._report.tables import tables as page_tables
from mvcp._report.text import summary_text
from mvcp._report.words import figure, percent
from tests.report.scenes import hall, run


def text_of(log, **options):
    evidence = run(log, **options)
    return summary_text(evidence), evidence.summary


def test_it_gives_the_summarys_figures():
    tables = hall()
    tables["ranges"]["range"][100:107] = -1
    text, summary = text_of(tables)
    assert re.search(rf"Ranges +{summary.ranges['used']:,} used,.* 7 invalid", text, re.S)
    assert f"ok {summary.vehicles['ok'].sum():.1f} s" in text
    assert re.search(r"Offsets +\w\d [-+]0\.\d\d m \(sigma", text)
    used, rejected = summary.stations["used"][0], summary.stations["rejected"][0]
    assert re.search(rf"\n  A1 +{used} +{rejected} +[-+]0\.\d\d +0\.\d\d\n", text)
    assert "Links (worst of 24)" in text


def test_a_thousand_vehicles_fit_one_screen(thousand):
    lines = summary_text(thousand).splitlines()
    assert lines[0].startswith("1,000 vehicles")
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100


@pytest.mark.parametrize(
    ("origin", "source"), [(None, "taken from the data"), ((48, 11, 500), "as given")]
)
def test_the_origin_is_stated(origin, source):
    fixes = {"time": [0, 1], "vehicle": "car", "lat": 48, "lon": 11, "height": 500}
    text, _ = text_of(mvcp.Log(fixes=fixes), origin=origin)
    assert f"48.000000000,11.000000000,500.0000 ({source})" in text


def test_a_truth_that_does_not_fit_costs_the_scores_only():
    tables = hall(seconds=2)
    tables["truth"]["vehicle"] = "someone else"
    with pytest.warns(UserWarning, match="not scored"):
        assert "RMSE" not in text_of(tables)[0]


def test_rounding_hides_nothing():
    shares = [percent(part, 100_000) for part in (0, 1, 5_000, 50_000, 99_700, 99_999, 100_000)]
    assert shares == ["0%", "<0.1%", "5.0%", "50%", "99.7%", ">99.9%", "100%"]
    assert [figure(value) for value in (-0.001, 12345.6, 1e300)] == ["0.00", "12,346", "1.0e+300"]


def test_heights_are_shown_only_where_there_are_some():
    evidence = run(hall(seconds=2))
    assert "Heights" not in summary_text(evidence) + page_tables(evidence)
    assert "heights" not in repr(evidence.summary)
    evidence.summary.heights.update(used=1200, outlier=3)
    assert "Heights  1,200 used, rejected: 3 outlier" in summary_text(evidence)
    assert "Heights rejected: outlier" in page_tables(evidence)
    assert "1,200 used, 3 outlier" in repr(evidence.summary)


def test_errors_are_given_by_status():
    evidence = run(hall(("T1",), seconds=4))
    tracks = evidence.tracks
    tracks._status_code[:] = np.arange(len(tracks)) >= 30
    tracks.position[:] = evidence.true + np.where(tracks._status_code, 2, 0.1)[:, None] * [1, 0, 0]
    assert "RMSE by status: ok 0.100 m, ambiguous 2.000 m" in summary_text(evidence)
