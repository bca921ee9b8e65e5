"""Clocks that wrap round, restart or pause, and a row of totals among the stations."""

import warnings

import numpy as np
import pytest

import mvcp

TIME = np.arange(400) / 10


def ranges(time, phase=TIME):
    to = np.array(["A", "B"])[np.arange(len(time)) % 2]
    return {"time": time, "from": "T", "to": to, "range": 9 + 5 * np.sin(phase / 5)}


def quietly(**tables):
    with warnings.catch_warnings(action="error"):
        return mvcp.Log(**tables)


@pytest.mark.parametrize("period", [2**16 / 1e3, 2**32 / 1e3, 2**32 / 1e6, 2**24 / 1e3, 604800])
def test_a_counter_that_wraps_is_unwrapped(period):
    true = period - 15 + TIME
    fixes = {"time": [3.0, 4.0], "vehicle": "T", "x": [0, 1], "y": 0, "z": 0}
    with pytest.warns(UserWarning, match=r"row 15[01]: the clock wraps"):
        log = mvcp.Log(ranges=ranges(true % period), fixes=fixes)
    assert log.ranges["time"] == pytest.approx(true, abs=1e-6)
    assert log.fixes["time"] == pytest.approx([period + 3, period + 4], abs=1e-6)


def test_two_runs_are_put_end_to_end():
    table = ranges(np.tile(TIME, 2), np.append(TIME, TIME + 11))
    with pytest.warns(UserWarning, match=r"row 400: the time goes back.* 50 s later"):
        log = mvcp.Log(ranges=table)
    assert log.ranges["time"] == pytest.approx(np.append(TIME, TIME + 50))
    fixes = {"time": [3.0, 4.0], "vehicle": "T", "x": [0, 1], "y": 0, "z": 0}
    with pytest.raises(mvcp.InputError, match=r"row 400: the time goes back.*Split the log"):
        mvcp.Log(ranges=table, fixes=fixes)


@pytest.mark.parametrize(
    "order",
    [
        np.random.default_rng(0).permutation(400),
        np.arange(400)[::-1],
        np.roll(np.arange(400), 150),
        np.r_[0:400:2, 1:400:2],
        np.tile(np.arange(400), 2),
    ],
)
def test_rows_in_any_other_order_are_one_run(order):
    table = {k: v if k == "from" else v[order] for k, v in ranges(TIME).items()}
    assert quietly(ranges=table).ranges["time"] == pytest.approx(TIME)


def test_a_long_gap_is_named():
    with pytest.warns(UserWarning, match=r"row 1: a gap of 10.0 days"):
        mvcp.Log(fixes={"time": [0, 864000], "vehicle": "a", "x": [0, 1], "y": 0, "z": 0})


def test_a_row_of_totals_is_no_station_unless_a_range_names_it():
    stations = {"id": ["A", "B", "Total"], "x": [0, 9, 9], "y": [1, 2, 3], "z": 0}
    with pytest.warns(UserWarning, match="'Total' is no station"):
        assert mvcp.Log(stations, ranges(TIME)).stations["id"].tolist() == ["A", "B"]
    named = {"time": 0, "from": "T", "to": "Total", "range": 5}
    assert len(quietly(stations=stations, ranges=named).stations["id"]) == 3
