"""Which rows a log gives, and when."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from tests.estimator.builders import CALIBRATED, ROOM, World, circling, joined, straight, ticks


@pytest.fixture(params=["mvcp", "paper"], scope="module")
def method(request):
    return request.param


def fixes_at(time, vehicle="a"):
    return {"time": time, "vehicle": vehicle, "x": 1.0, "y": 2.0, "z": 3.0}


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    st.sampled_from(["0.2", "1", "3", "10", "50"]),
    st.lists(st.tuples(st.integers(-2000, 2000), st.sampled_from("abc")), min_size=1, max_size=8),
)
def test_a_row_at_every_epoch_from_first_measurement_to_last(method, rate, heard):
    hundredths, names = zip(*heard, strict=True)
    log = mvcp.Log(fixes=fixes_at(np.divide(hundredths, 100), names))
    tracks = mvcp.locate(log, method=method, rate=float(rate))
    expected = []
    for name in set(names):
        epochs = [math.ceil(time * Fraction(rate) / 100) for time, who in heard if who == name]
        expected += [(k / float(rate), name) for k in range(min(epochs), max(epochs) + 1)]
    assert list(zip(tracks.time, tracks.vehicle, strict=True)) == sorted(expected)


@pytest.mark.parametrize("rate", [1, 10])
@pytest.mark.parametrize("kind", ["fixes", "stations", "neighbours"])
def test_each_measurement_counts_at_its_own_time(request, method, kind, rate):
    """At 15 m/s, measurements 70 ms before their epoch are a metre behind."""
    if (method, kind) == ("paper", "neighbours"):
        request.applymarker(pytest.mark.xfail(strict=True, reason="u has no velocity to go by"))
    others = {name: straight(np.multiply(place, 5), (0, 15, 0)) for name, place in ROOM.items()}
    stations = {name: path([0])[0] for name, path in others.items()} if kind == "stations" else {}
    paths = {"u": straight((10, 40, 15), (15, 0, 0)), **(others if kind == "neighbours" else {})}
    world, time = World(stations, **paths), ticks(5) + 0.03
    ranges = fixes = None
    if kind != "stations":
        fixes = world.fixes(time, None if kind == "fixes" else [*others], sigma=0.02)
    if kind != "fixes":
        ranges = world.ranges(time, [("u", name) for name in others], sigma=0.02)
    outcome = world.locate(ranges, fixes, method=method, rate=rate, range_sigma=0.02, **CALIBRATED)
    assert outcome.during(2.5, vehicle="u").rmse < 0.25


def test_vehicles_join_and_leave_at_any_epoch(method):
    world = World(ROOM, a=circling(), b=circling(phase=2), c=circling(phase=4))
    spans = {"a": (0, 4), "b": (2, 7), "c": (9, 12)}
    tables = [world.ranges(ticks(b, a), [(v, s) for s in ROOM]) for v, (a, b) in spans.items()]
    outcome = world.locate(joined(*tables, world.ranges(ticks(4, 2), [("a", "b")])), method=method)
    for name, (start, end) in spans.items():
        assert_array_equal(outcome.time[outcome.vehicle == name], ticks(end, start))
        assert outcome.during(start + 1, vehicle=name).rmse < 0.5


def test_a_long_gap_with_nobody_present_costs_nothing(method):
    tracks = mvcp.locate(mvcp.Log(fixes=fixes_at([0, 1, 9e7], ["a", "a", "b"])), method=method)
    assert_array_equal(tracks.time, [*ticks(1.1), 9e7])
    assert_allclose(tracks.position[-1], (1, 2, 3))


def test_too_many_rows_are_refused(method):
    with pytest.raises(mvcp.InputError, match="300,000,001 rows, and the limit is 200,000,000"):
        mvcp.locate(mvcp.Log(fixes=fixes_at([0, 3e7])), method=method)


@pytest.mark.parametrize(
    "tables",
    [{}, {"stations": World(ROOM).station_table()}, {"fixes": fixes_at([], [])}],
    ids=["nothing", "stations", "no rows"],
)
def test_an_empty_log_gives_no_rows(method, tables):
    tracks = mvcp.locate(mvcp.Log(**tables), method=method)
    assert (tracks.position.shape, tracks.covariance.shape) == ((0, 3), (0, 3, 3))
    assert tracks.summary.ranges == tracks.summary.fixes == {"used": 0, "downweighted": 0}


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"smooth": True}], ids=str)
def test_progress_rises_to_the_total_and_changes_nothing(monkeypatch, options):
    log, calls = mvcp.simulate("random", duration=2, vehicles=10), []
    expected = mvcp.locate(log, **options)
    monkeypatch.setattr("mvcp._replay.WORK_BETWEEN_CALLS", 100)
    tracks = mvcp.locate(log, progress=lambda *call: calls.append(call), **options)
    done, total = zip(*calls, strict=True)
    assert len(set(done)) > 3
    assert list(done) == sorted(done)
    assert set(total) == {done[-1]} == {len(tracks)}
    assert_array_equal(tracks.position, expected.position)


def test_progress_can_stop_a_run():
    def stop(done, total):
        raise TimeoutError

    with pytest.raises(TimeoutError):
        mvcp.locate(mvcp.Log(fixes=fixes_at([0, 1])), progress=stop)
