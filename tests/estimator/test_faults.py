"""Situations that users report, in which a plain filter made for the one case does well.

Each seed has its own noise, offsets and place on the path. Scores begin at 3 s.
"""

import numpy as np
import pytest
from pymap3d import enu2geodetic, geodetic2enu
from scipy.stats import chi2

import mvcp
from tests.estimator.builders import Outcome, World, joined, only, straight, ticks

SETTLED = 3.0  # s
NOISE, OFFSET = 0.05, 0.02  # sigmas of a range and of a station's offset, m
MOST_WRONG = 0.02


def known_limit(reason):
    """A case under Limits in docs/accuracy.md, which some seeds meet."""
    return pytest.mark.xfail(reason=reason, strict=False, raises=AssertionError)


def rectangle(length, width, heights, prefix="A"):
    corners = (0, 0), (length, 0), (length, width), (0, width)
    return {f"{prefix}{k}": (*corners[k], z) for k, z in enumerate(np.broadcast_to(heights, 4))}


CEILING = rectangle(7, 5, 2.4)
FIELD = rectangle(50, 36, (1, 5, 1.5, 5)) | {"B": (25, -4, 6)}


def swinging(seed, centre, amplitude, rate):
    """A Lissajous figure at the centre's height, entered at a time that the seed draws."""
    start = np.random.default_rng([seed, 1]).uniform(0, 100)

    def path(time):
        swing = amplitude * np.sin(np.outer(time + start, rate) + np.array([np.pi / 2, 0]))
        return centre + np.pad(swing, ((0, 0), (0, 1)))

    return path


def walking(seed, pace=1.0):
    """Under the ceiling, at 0.5 m/s on average."""
    return swinging(seed, (3.5, 2.5, 1), (2.5, 1.5), (0.23 * pace, 0.37 * pace))


def driving(seed, rate):
    return swinging(seed, (25, 18, 1.5), (20, 12), (rate, rate))


def polled(world, seconds, rate=10, offset=OFFSET, noise=NOISE):
    """The tag asks each station so many times a second, 10 ms apart."""
    ranges = []
    for turn, station in enumerate(world.stations):
        table = world.ranges(ticks(seconds, rate=rate) + turn / 100, [("T", station)], noise)
        table["range"] += world.rng.normal(0, offset)
        ranges.append(table)
    return joined(*ranges)


def horizontal(got, rows=slice(None)):
    return np.sqrt(2 * np.mean(got.error[rows, :2] ** 2))


def vertical(got):
    return np.sqrt(np.mean(got.error[:, 2] ** 2))


def wrong_share(got):
    """Of rows that are `ok`, over 0.3 m off, and outside their 99.9% ellipsoid."""
    suspect = (got.status == "ok") & (np.linalg.norm(got.error, axis=1) > 0.3)
    error, covariance = got.error[suspect], got.covariance[suspect]
    squared = np.einsum("ni,nij,nj->n", error, np.linalg.pinv(covariance), error)
    return np.count_nonzero(squared > chi2.ppf(0.999, 3)) / len(got.time)


def locate(world, *tables, **options):
    """The settled rows, once it is checked that few of them are wrong."""
    got = world.locate(*tables, **options).during(SETTLED)
    assert wrong_share(got) <= MOST_WRONG
    return got


def test_a_resting_tag_does_not_sink(seed):
    stations = rectangle(4, 3.5, (2.45, 2.15, 2.4, 2.0))
    world = World(stations, seed, T=straight((1.3 + 0.4 * seed, 2, 0.6)))
    assert vertical(locate(world, polled(world, 300, offset=0))) <= 0.2


@pytest.mark.parametrize("smooth", [False, True])
def test_a_resting_tag_does_not_rise(seed, smooth):
    world = World(CEILING, seed, T=straight((2 + 0.5 * seed, 3, 1)))
    got = locate(world, polled(world, 300, offset=0), height=(0, 2), smooth=smooth)
    assert vertical(got) <= 0.2


def under_a_level_ceiling(seed):
    world = World(rectangle(10, 8, 2.5), seed, T=swinging(seed, (5, 4, 1), (3, 2.5), (0.2, 0.2)))
    return world, polled(world, 60, rate=5, offset=0)


def test_stations_at_one_height_leave_the_side_ambiguous(seed):
    assert np.mean(locate(*under_a_level_ceiling(seed)).status == "ambiguous") >= 0.95


def test_height_limits_choose_the_side(seed):
    got = locate(*under_a_level_ceiling(seed), height=(0, 2))
    assert vertical(got) <= 0.25
    assert np.mean(got.status == "ok") >= 0.9


@known_limit("the offset is learned too slowly: z is off by up to 0.36 m")
def test_an_offset_of_all_ranges_is_not_taken_for_height(seed):
    world = World(CEILING, seed, T=walking(seed))
    ranges = polled(world, 60)
    ranges["range"] += 0.6
    got = locate(world, ranges, height=(0, 2), smooth=True)
    assert vertical(got) <= 0.25
    offset = {name: got.row_of("offsets", id=name)["offset"] for name in ("T", *CEILING)}
    assert offset.pop("T") + np.mean([*offset.values()]) == pytest.approx(0.6, abs=0.15)


@pytest.mark.parametrize("seed", range(8))  # only some passages of a station mislead
def test_stations_nearly_in_line_do_not_lead_to_the_mirror(seed):
    sides = 0.2, 3.8, 3.9, 4.2
    stations = {f"A{k}": (24 * k, y, 2.5) for k, y in enumerate(sides)}
    weave = swinging(seed, (0, 2.8, 1), (0, 0.8), (0, 0.9))

    def there_and_back(time):
        return weave(time) + np.outer(35 - 30 * np.sin(0.036 * time + 0.07), (1, 0, 0))

    world = World(stations, seed, T=there_and_back)
    got = locate(world, polled(world, 80), height=(1, 1))
    decided = got.status != "ambiguous"
    assert not decided.any() or horizontal(got, decided) <= 0.7  # the mirror is 2 m off


@known_limit("the lowest of the long ranges pass for clear, and z is off by over 1 m")
def test_long_ranges_through_a_slab_do_not_move_the_height(seed):
    slab, level = 3.0, swinging(seed, (6, 4, 1), (5, 3), (0.11, 0.17))

    def up_the_stairs(time):
        return level(time) + np.outer(np.interp(time, (35, 45), (0, 3.2)), (0, 0, 1))

    world = World(rectangle(12, 8, 2.6) | rectangle(12, 8, 5.8, "B"), seed, T=up_the_stairs)
    ranges = polled(world, 80, rate=5)
    upstairs = up_the_stairs(ranges["time"])[:, 2] > slab
    through = upstairs != np.char.startswith(ranges["to"], "B")
    ranges["range"] += through * (0.3 + world.rng.exponential(0.5, len(through)))
    heard = ~through | (world.rng.random(len(through)) < 0.3)
    assert vertical(locate(world, only(ranges, heard))) <= 0.6


def rtk_fixes(world, seconds):
    fixes = world.fixes(ticks(seconds, rate=5), sigma=0.02)
    fixes["z"] += world.rng.normal(0, np.sqrt(0.04**2 - 0.02**2), len(fixes["z"]))
    fixes["sigma_z"] *= 2
    return fixes


def test_a_frozen_fix_does_not_hold_the_track(seed):
    world = World(FIELD, seed, T=driving(seed, 0.038))
    fixes = rtk_fixes(world, 80)
    frozen = fixes["time"] >= 30
    for axis in "xyz":
        fixes[axis][frozen] = fixes[axis][frozen][0]
    assert horizontal(locate(world, polled(world, 80, rate=5), fixes)) <= 0.3


def test_precise_fixes_that_most_ranges_contradict_are_not_ok(seed):
    world = World(FIELD, seed, T=driving(seed, 0.038))
    fixes = rtk_fixes(world, 80)
    fixes["time"] = fixes["time"] + 0.3
    got = world.locate(polled(world, 80, rate=5), fixes).during(20)
    assert wrong_share(got) <= 0.1


def test_float_fixes_that_claim_centimetres_do_not_overrule_ranges(seed):
    world = World(FIELD, seed, T=driving(seed, 0.094))
    fixes = rtk_fixes(world, 80)
    spell = (fixes["time"] // 15).astype(int)
    floating = spell % 2 == 1
    bearing = world.rng.uniform(0, 2 * np.pi, spell.max() + 1)
    bias = 0.6 * np.cos(bearing), 0.6 * np.sin(bearing), world.rng.normal(0, 0.5, len(bearing))
    for axis, error in zip("xyz", bias, strict=True):
        fixes[axis] += floating * error[spell]
        fixes[f"sigma_{axis}"][floating] *= 2.5
    assert horizontal(locate(world, polled(world, 80, rate=5), fixes)) <= 0.15


def test_a_logger_that_repeats_each_links_last_range(seed):
    world = World(CEILING, seed, T=walking(seed, pace=0.85))
    ranges = polled(world, 60)
    rows = np.arange(len(ranges["time"])).reshape(len(CEILING), -1)
    # Each link is measured once a second, at its own moment, and logged ten times.
    age = (np.arange(rows.shape[1]) - world.rng.integers(10, size=(len(CEILING), 1))) % 10
    ranges["range"] = ranges["range"][np.maximum(rows - age, rows[:, :1]).ravel()]
    assert horizontal(locate(world, ranges, height=(0, 2))) <= 0.2


def test_quantised_ranges_of_a_resting_tag_still_count(seed):
    world = World(CEILING, seed, T=straight((2 + 0.5 * seed, 3, 1)))
    ranges = polled(world, 60, noise=0.02)
    ranges["range"] = ranges["range"].round(1)
    assert np.mean(np.diff(ranges["range"]) == 0) > 0.5
    got = locate(world, ranges, height=(0, 2))
    assert horizontal(got) <= 0.2
    assert np.mean(got.status == "ok") >= 0.95


@pytest.mark.parametrize("accel", [None, (1, 0.3)])
def test_a_tag_that_stops_dead_is_not_taken_for_stuck(accel):
    def path(time):
        return np.column_stack([1 + np.minimum(time, 4), 2 + 0 * time, 1 + 0 * time])

    world = World(CEILING, T=path)
    got = world.locate(polled(world, 12, offset=0, noise=0), height=(0, 2), accel=accel)
    assert horizontal(got.during(6)) <= 0.1


def test_one_range_a_second(seed):
    world = World(CEILING, seed, T=walking(seed, pace=0.55))
    ranges = world.ranges(ticks(200, rate=1), sigma=NOISE, in_turn=True)
    got = locate(world, ranges, height=(1, 1), accel=(0.3, 0.1))
    assert horizontal(got, np.isin(got.time, ranges["time"])) <= 0.3


def test_wild_ranges_leave_the_status_ok(seed):
    world = World(CEILING, seed, T=walking(seed))
    ranges = polled(world, 60)
    wild = world.rng.random(len(ranges["time"])) < 0.25
    ranges["range"][wild] = world.rng.uniform(-100, 100, wild.sum())
    got = locate(world, ranges, height=(0, 2))
    assert horizontal(got) <= 0.15
    assert np.mean(got.status == "ok") >= 0.8


def far_away(seed, origin, distance, speed):
    """Times, latitudes and longitudes of a vehicle that heads away from the origin."""
    time, bearing = np.arange(30.0), np.random.default_rng(seed).uniform(0, 2 * np.pi)
    east, north = np.outer([np.sin(bearing), np.cos(bearing)], distance + speed * time)
    return time, *enu2geodetic(east, north, 0 * time, *origin)[:2]


def test_height_limits_follow_the_ellipsoid(seed):
    origin = 48, 11, 100
    time, lat, lon = far_away(seed, origin, 20_000, speed=2)
    fixes = {"time": time, "vehicle": "T", "lat": lat, "lon": lon, "height": 100, "sigma": 2}
    tracks = mvcp.locate(mvcp.Log(fixes=fixes, origin=origin), height=(0, 2))
    height = enu2geodetic(*tracks.position.T, *origin)[2]
    assert np.all((height > 100 - 0.01) & (height < 102 + 0.01))
    axes = geodetic2enu(lat, lon, 100, *origin)
    world = World(T=lambda when: np.column_stack([np.interp(when, time, axis) for axis in axes]))
    assert wrong_share(Outcome(world, tracks).during(SETTLED)) <= MOST_WRONG


@pytest.mark.parametrize("speed", [0, 2])
def test_horizontal_fixes_far_from_the_origin_are_followed(seed, speed):
    origin = 48, 11, 0
    time, lat, lon = far_away(seed, origin, 100_000, speed)
    fixes = {"time": time, "vehicle": "T", "lat": lat, "lon": lon, "height": np.nan, "sigma": 2.5}
    tracks = mvcp.locate(mvcp.Log(fixes=fixes, origin=origin), rate=1)
    found = enu2geodetic(*tracks.position.T, *origin)[:2]
    east, north, _ = geodetic2enu(*found, 0, lat, lon, 0)
    assert np.hypot(east, north)[time >= SETTLED].max() <= 0.3  # so that no row is wrong, either
