import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pymap3d
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from tests.estimator.builders import ROOM, World, circling, only, straight, ticks

ORIGIN = (35.1, 136.9, 130.0)
NOTHING = {"used": 0, "downweighted": 0}


def fix(vehicle="a", **columns):
    return {"vehicle": vehicle, "x": 1.0, "y": 2.0, "z": 3.0, "sigma": 0.5, **columns}


def link(**columns):
    return {"from": ["a", "a"], "to": ["b", "c"], "range": [3.0, 4.0], **columns}


def state(fleet, time):
    """All that a fleet shows after one more step."""
    rows = fleet.step(time, fixes=fix()).to_dataframe()
    return pickle.dumps((rows.to_numpy().tolist(), str(fleet.counts), fleet.vehicles))


@pytest.fixture
def scene():
    """Measurements at any time, and some at the first epoch and the last."""
    world = World(ROOM, a=circling(), b=circling(phase=2), c=straight((3, 3, 4), (1, 1, 0)))
    time = np.sort([0, 3, *world.rng.uniform(0, 3, 40)])
    return world.station_table(), world.ranges(time), world.fixes(time[::-3])


def streamed(fleet, ranges, fixes, form=dict):
    def of(table, now):
        return form(only(table, np.ceil(table["time"] * 10) == round(now * 10)))

    steps = [fleet.step(now, of(ranges, now), of(fixes, now)) for now in ticks(3.1)]
    return pd.concat([step.to_dataframe() for step in steps], ignore_index=True)


def assert_same(rows, expected, tolerance=1e-9):
    pd.testing.assert_frame_equal(rows, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
@pytest.mark.parametrize("method", ["mvcp", "paper", "joint"])
def test_equals_locate(scene, method, form):
    stations, ranges, fixes = scene
    tracks = mvcp.locate(mvcp.Log(*scene), method=method)
    fleet = mvcp.Fleet(form(stations), method=method)
    assert_same(streamed(fleet, ranges, fixes, form), tracks.to_dataframe())
    assert fleet.counts == {"ranges": tracks.summary.ranges, "fixes": tracks.summary.fixes}
    if method != "paper":
        assert fleet.offsets["id"].tolist() == ["a", "b", "c"]
        for column in ("offset", "sigma"):
            assert_allclose(fleet.offsets[column], tracks.summary.offsets[column][:3], atol=1e-9)


def test_measurements_from_the_future_wait_for_their_epoch(scene):
    stations, ranges, fixes = scene
    fleet, odd = mvcp.Fleet(stations), fixes["time"] > 1
    steps = [fleet.step(0, ranges, only(fixes, ~odd)), fleet.step(0.1, fixes=only(fixes, odd))]
    steps += [fleet.step(now) for now in ticks(3.1, 0.2)]
    rows = pd.concat([step.to_dataframe() for step in steps], ignore_index=True)
    assert_same(rows, streamed(mvcp.Fleet(stations), ranges, fixes))


def test_a_late_measurement_counts_at_its_own_time():
    fleet = mvcp.Fleet(gnss_correlation=0)
    for now in ticks(5):
        tracks = fleet.step(now, fixes=fix(time=now - 0.4, x=15 * (now - 0.4), sigma=0.05))
    assert_allclose(tracks.position[0], (15 * now, 2, 3), atol=0.05)
    assert fleet.counts["fixes"] == {"used": 50, "downweighted": 0}


def test_what_can_have_no_epoch_is_counted_and_brings_no_vehicle():
    fleet = mvcp.Fleet()
    fleet.step(10)
    time = [9.4, 71, np.nan, np.inf, 10.1, 10.1, 10.1]
    names = ["late", "early", "a", "a", "", None, np.nan]
    fleet.step(10.1, {"time": time, "from": names, "to": "b", "range": 1}, fix(names, time=time))
    expected = NOTHING | {"late": 1, "early": 1, "no time": 2, "no id": 3}
    assert fleet.counts == {"ranges": expected, "fixes": expected}
    assert len(fleet.step(71)) == 0


@pytest.mark.parametrize("now", [0, -5.3, 1.8e9 + 0.1, 1e10, 9.9e10, -9.9e10])
def test_a_measurement_stamped_at_the_epoch_belongs_to_it(now):
    assert_allclose(mvcp.Fleet().step(now, fixes=fix()).position, [(1, 2, 3)], atol=1e-6)


@pytest.mark.parametrize("method", ["mvcp", "paper", "joint"])
def test_bad_values_are_counted(scene, method):
    stations, ranges, fixes = scene
    rng, bad = np.random.default_rng(0), [np.nan, np.inf, -np.inf, 1e308, -1e308, 0, -1]
    for column in (ranges["range"], fixes["x"], fixes["z"], fixes["sigma_y"]):
        column[::4] = rng.choice(bad, len(column[::4]))
    ranges["to"][::9], ranges["from"][::11], fixes["vehicle"][::7] = "a", "B", "A"
    fleet = mvcp.Fleet(stations, method=method)
    rows = streamed(fleet, ranges, fixes)
    assert np.isfinite(rows[rows.status != "unknown"][["x", "y", "z", "cov_xx"]]).all(axis=None)
    assert fleet.vehicles == ("a", "b", "c")
    assert sum(fleet.counts["ranges"].values()) == len(ranges["time"])
    assert sum(fleet.counts["fixes"].values()) == len(fixes["time"])


def test_a_masked_value_is_missing():
    tracks = mvcp.Fleet().step(0, fixes=fix(["a", "b"], x=np.ma.array([1, 1], mask=[0, 1])))
    assert tracks.status.tolist() == ["ok", "unknown"]


@pytest.mark.parametrize(("forget", "epochs"), [(0, 1), (2.5, 3), (math.inf, 100)])
def test_a_silent_vehicle_coasts_and_then_leaves(forget, epochs):
    fleet = mvcp.Fleet(forget=forget)
    steps = [fleet.step(now, fixes=fix("b" if now else ["a", "b"])) for now in range(100)]
    assert ["a" in step.vehicle for step in steps] == [now < epochs for now in range(100)]
    assert all(step.status[0] == "coasting" for step in steps[2:epochs])


@pytest.mark.parametrize("name", [7, 7.0, "7", np.int64(7), " 7 "])
def test_a_removed_vehicle_starts_anew(name):
    fleet = mvcp.Fleet()
    fleet.step(0, fixes=fix(np.array([7, 8])))
    fleet.remove(name)
    assert fleet.vehicles == ("8",)
    assert_allclose(fleet.step(0.1, fixes=fix(7, x=500)).position[0], (500, 2, 3), atol=1e-6)


@pytest.mark.parametrize("name", ["nobody", "A", None])
def test_only_a_vehicle_can_be_removed(scene, name):
    with pytest.raises(ValueError, match="there is no vehicle"):
        mvcp.Fleet(scene[0]).remove(name)


def test_a_start_serves_once_when_its_vehicle_joins():
    fleet, heard = mvcp.Fleet(), {"from": "a", "to": "b", "range": 5}
    assert len(fleet.step(0, starts=fix())) == 0
    assert_allclose(fleet.step(1, heard).position, [(1, 2, 3), [np.nan] * 3], atol=1e-6)
    assert_allclose(fleet.step(1.1, starts=fix(x=50)).position[0], (1, 2, 3), atol=1e-6)
    fleet.remove("a")
    assert fleet.step(2, heard).status[0] == "unknown"


def geodetic(table):
    rest = {key: column for key, column in table.items() if key not in "xyz"}
    angles = pymap3d.enu2geodetic(table["x"], table["y"], table["z"], *ORIGIN)
    return rest | dict(zip(("lat", "lon", "height"), angles, strict=True))


def test_geodetic_input_gives_what_local_input_does(scene):
    stations, ranges, fixes = scene
    rows = streamed(mvcp.Fleet(geodetic(stations), origin=ORIGIN), ranges, geodetic(fixes))
    assert_same(rows, streamed(mvcp.Fleet(stations, origin=ORIGIN), ranges, fixes), 1e-5)
    assert mvcp.Fleet(geodetic(stations)).step(0).origin == mvcp.Log(geodetic(stations)).origin


def test_a_fix_at_zero_zero_is_no_fix_unless_the_site_is_there():
    fixes = {"vehicle": ["a", "b", "c"], "lat": [0, 91, 35], "lon": [0, 137, -181], "height": 0}
    far, near = mvcp.Fleet(origin=ORIGIN), mvcp.Fleet(origin=(0.001, 0, 0))
    assert len(far.step(0, fixes=fixes)) == 0
    assert far.counts["fixes"] == NOTHING | {"no fix": 1, "not on the globe": 2}
    assert_array_equal(near.step(0, fixes=fixes).status, ["ok"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"time": 1}, "time must rise"),
        ({"time": np.nan}, "time must be a number"),
        ({"ranges": [1, 2]}, "ranges must be a DataFrame"),
        ({"ranges": {"from": "a", "to": "b"}}, "ranges has no column 'range'"),
        ({"ranges": link(range=[1, 2, 3])}, r"ranges: column 'range' has shape \(3,\)"),
        ({"ranges": link(sigma=[[1], [2, 3]])}, "ranges: column 'sigma' must hold one value"),
        ({"ranges": link(to=[["b"], ["c", "d"]])}, "ranges: column 'to' must hold one id"),
        ({"fixes": fix(x=np.zeros((2, 3)))}, r"fixes: column 'x' has shape \(2, 3\)"),
        ({"fixes": fix(y="north")}, "fixes: column 'y' must hold numbers"),
        ({"fixes": {"vehicle": "a", "lat": 35, "lon": 137}}, "fixes is in lat,lon"),
        ({"starts": fix(sigma=-1)}, "starts: each needs"),
        ({"fixes": fix(np.arange(200))}, "at most 200 vehicles at once, not 203"),
    ],
)
def test_a_refused_step_names_the_place_and_changes_nothing(given, message):
    fleet, twin = mvcp.Fleet(method="joint"), mvcp.Fleet(method="joint")
    for each in (fleet, twin):
        each.step(1, fixes=fix(time=[1, 1.5]))
    sound = {"time": 2, "ranges": link(time=[2, 2], sigma=0.1), "starts": fix("b")}
    with pytest.raises(ValueError, match=message):
        fleet.step(**{"fixes": fix(time=[-9, 2, 2.5]), **sound, **given})
    for each in (fleet, twin):
        each.step(1.5, link())
    assert state(fleet, 3) == state(twin, 3)


def test_those_that_leave_make_room_in_joint():
    fleet = mvcp.Fleet(method="joint", forget=1)
    fleet.step(0, {"from": np.arange(100), "to": np.arange(100, 200), "range": 1})
    assert fleet.step(2, fixes=fix()).vehicle.tolist() == ["a"]


def test_memory_stays_flat_while_vehicles_come_and_go():
    fleet, held = mvcp.Fleet(forget=0.5), []
    tracemalloc.start()
    try:
        for epoch in range(400):
            names = [f"vehicle-{epoch}-{k}" for k in range(10)]
            fleet.step(epoch / 10, fixes=fix(names, time=epoch / 10 + 0.25))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] - held[199] < 50_000  # the names alone of those who left would take 120,000


def test_an_id_with_the_crc_32_of_another_is_refused_while_that_one_is_present():
    fleet = mvcp.Fleet(forget=1)
    with pytest.raises(mvcp.InputError, match="same CRC-32"):
        fleet.step(0, fixes=fix(["plumless", "buckeroo"]))
    fleet.step(0, fixes=fix("plumless"))
    with pytest.raises(mvcp.InputError, match="'plumless' and 'buckeroo' have the same CRC-32"):
        fleet.step(0.1, fixes=fix(["other", "buckeroo"]))
    assert fleet.vehicles == ("plumless",)
    fleet.step(2, fixes=fix("buckeroo"))
    assert fleet.vehicles == ("buckeroo",)
    with pytest.raises(mvcp.InputError, match="same CRC-32"):
        mvcp.Fleet({"id": "plumless", "x": 0, "y": 0, "z": 0}).step(0, fixes=fix("buckeroo"))
