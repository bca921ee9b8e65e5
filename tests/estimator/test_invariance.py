"""What must not change the tracks: the frame, the ids, the clock, the future and the threads."""

import multiprocessing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from mvcp._sim import SCENES, at_equal_density, run_scene
from tests.estimator.builders import ROOM, World, circling, joined, only, straight

pytestmark = pytest.mark.parametrize("method", ["mvcp", "paper"])
few = settings(max_examples=15)
seeds = st.integers(0, 1000)
IDS = "abcdABCDEF"
COLUMNS = ("time", "vehicle", "position", "velocity", "covariance", "status")


def scene(seed, outliers=0.02):
    """Measurements at any millisecond. `c` has no fixes, and `d` no stations."""
    paths = {"a": circling(), "b": circling(phase=2), "c": straight((3, 3, 4), (1, 1, 0))}
    world = World(ROOM, seed, **paths, d=straight((15, 12, 6), (-1, 0, 0)))
    time = np.sort(world.rng.choice(3000, 45, replace=False)) / 1000
    ranges = world.ranges(time, [(a, b) for a, b in world.pairs() if a != "d"])
    ranges["range"] += 5 * (world.rng.random(len(ranges["range"])) < outliers)
    fixes = world.fixes(time[::3], ["a", "b", "d"])
    return {"stations": world.station_table(), "ranges": ranges, "fixes": fixes}


def locate(tables, method, **options):
    return mvcp.locate(mvcp.Log(**tables), method=method, **options)


def changed(tables, keys, change):
    """With `change` applied to the columns `keys`, side by side, of each table that has them."""
    result = dict(tables)
    for name, table in tables.items():
        if keys[0] in table:
            columns = change(np.column_stack([table[key] for key in keys])).T
            result[name] = table | dict(zip(keys, columns, strict=True))
    return result


def assert_identical(tracks, other, rows=slice(None), other_rows=slice(None)):
    for column in COLUMNS:
        assert_array_equal(getattr(tracks, column)[rows], getattr(other, column)[other_rows])


@few
@given(seeds, st.tuples(*[st.floats(-6.4e6, 6.4e6)] * 3))
def test_translation(method, seed, shift):
    tables = scene(seed)
    here = locate(tables, method)
    there = locate(changed(tables, "xyz", lambda points: points + shift), method)
    assert_array_equal(there.status, here.status)
    assert_allclose(there.position - shift, here.position, atol=1e-4)
    assert_allclose(there.covariance, here.covariance, rtol=1e-3, atol=1e-5)


def rotated(tables, angle, method, **options):
    """The tracks found in a turned frame, turned back."""
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    tracks = locate(changed(tables, "xyz", lambda points: points @ turn.T), method, **options)
    return tracks.position @ turn, turn.T @ tracks.covariance @ turn


def renamed(tables, names, method, **options):
    rename = np.vectorize(dict(zip(IDS, names, strict=True)).get)
    for key in ("id", "from", "to", "vehicle"):
        tables = changed(tables, [key], rename)
    tracks = locate(tables, method, **options)
    order = np.lexsort(([names.index(name) for name in tracks.vehicle], tracks.time))
    return tracks.position[order], tracks.covariance[order]


def delayed(tables, shift, method, **options):
    tracks = locate(changed(tables, ["time"], lambda time: time + shift), method, **options)
    return tracks.position, tracks.covariance


def assert_unchanged(change, seed, amount, method, tolerance=1e-4):
    """With no probes: the default method draws those by id, time and axis, once it cooperates."""
    tables, rounds = scene(seed), 0 if method == "mvcp" else None
    expected = locate(tables, method, rounds=rounds)
    position, covariance = change(tables, amount, method, rounds=rounds)
    assert_allclose(position, expected.position, atol=tolerance)
    assert_allclose(covariance, expected.covariance, rtol=tolerance, atol=tolerance)


@few
@given(seeds, st.floats(-np.pi, np.pi))
def test_rotation_about_z(method, seed, angle):
    """The default method weighs a fix axis by axis."""
    assert_unchanged(rotated, seed, angle, method, 0.1 if method == "mvcp" else 1e-4)


@few
@given(seeds, st.sets(st.from_regex("[A-Za-z0-9]{1,8}", fullmatch=True), min_size=10, max_size=10))
def test_other_ids_in_the_same_order(method, seed, names):
    names = sorted(names)
    assert_unchanged(renamed, seed, names[6:] + names[:6], method)


@few
@given(seeds, st.sampled_from([-1000, -2, 86_400, 1_800_000_000, 4_000_000_001]))
def test_shift_of_time(method, seed, shift):
    assert_unchanged(delayed, seed, shift, method)


@pytest.mark.parametrize(
    ("change", "amount"), [(rotated, 1.0), (renamed, "DbFaEcAdCB"), (delayed, 1_800_000_000)]
)
def test_probes_and_the_order_of_ids_matter_far_less_than_the_noise(method, change, amount):
    """Ranges of one instant are taken in the order of their ids, which also sets Eq. 3's pivot."""
    moves, ratios = [], []
    for tables in (scene(seed, outliers=0) for seed in range(12)):
        expected = locate(tables, method)
        position, covariance = change(tables, amount, method)
        variance = np.trace(expected.covariance, axis1=1, axis2=2)
        moves += [*np.linalg.norm(position - expected.position, axis=1) / np.sqrt(variance)]
        ratios += [*np.trace(covariance, axis1=1, axis2=2) / variance]
    assert np.nanpercentile(moves, 90) < 0.3
    assert 2 / 3 < np.nanmedian(ratios) < 1.5  # a name fixes its few probes, in every seed


@few
@given(seeds, st.sampled_from([None, (0, 7), (2, 2)]), st.sampled_from([0, 1, 10]))
def test_covariances_are_symmetric_and_positive(method, seed, height, rounds):
    tracks = locate(scene(seed), method, height=height, rounds=rounds)
    covariance = tracks.covariance[tracks.status != "unknown"]
    assert len(covariance) > len(tracks) / 2
    assert_array_equal(covariance, covariance.transpose(0, 2, 1))
    assert np.linalg.eigvalsh(covariance).min() > 0


@few
@given(seeds, st.floats(1, 3), st.sampled_from([3, 10, 50]))
def test_a_row_depends_on_no_later_measurement(method, seed, cut, rate):
    tables = scene(seed)
    whole = locate(tables, method, rate=rate)
    for name in ("ranges", "fixes"):
        tables[name] = only(tables[name], tables[name]["time"] <= cut)
    part = locate(tables, method, rate=rate)
    end = min(cut, part.time[-1])
    assert_identical(part, whole, part.time <= end, whole.time <= end)


def crowd(vehicles):
    return run_scene(at_equal_density(SCENES["random"], vehicles), 0, 0.5).log()


@pytest.mark.parametrize("vehicles", [3, 50, 1100])
def test_any_number_of_threads_gives_the_same_bits(method, vehicles):
    log = crowd(vehicles)
    alone = mvcp.locate(log, method=method, threads=1)
    for threads in (2, 5):
        together = mvcp.locate(log, method=method, threads=threads)
        assert_identical(together, alone)
        assert together.summary.ranges == alone.summary.ranges


def test_a_fleet_large_enough_to_be_sorted_gives_the_same_bits(method):
    """Sorting moves states of several sizes about in memory, first and after 16 epochs."""
    log = run_scene(SCENES["random"], 0, 2).log()
    rng, names = np.random.default_rng(0), [f"~{k}" for k in range(1000)]
    strangers = World(**{name: straight(rng.uniform(0, 200, 3)) for name in names})
    fixes = joined(strangers.fixes(np.unique(log.fixes["time"])), log.fixes)
    few = mvcp.locate(mvcp.Log(log.stations, log.ranges, log.fixes), method=method)
    many = mvcp.locate(mvcp.Log(log.stations, log.ranges, fixes), method=method)
    assert_identical(many, few, ~np.isin(many.vehicle, names))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_runs_threads_too(method):
    log = crowd(50)
    expected = mvcp.locate(log, method=method, threads=2)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_identical(mvcp.locate(log, method=method, threads=2), expected)
    )
    child.start()
    child.join(60)
    exit_code = child.exitcode
    child.kill()
    assert exit_code == 0
