"""No value, in any column or option, may crash a run, spoil a row or lose a measurement."""

from itertools import product

import numpy as np
import pytest

import mvcp
from tests.estimator.builders import ROOM, World, circling, straight, ticks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

VALUES = (np.nan, np.inf, -np.inf, 1e308, -1e308, 1e150, 1e30, 1e9, 1e6, 1e-30, 5e-324, 0, -1)
COLUMNS = {
    "stations": ("x", "z"),
    "ranges": ("time", "range", "sigma"),
    "fixes": ("time", "x", "y", "z", "sigma_x", "sigma_y", "sigma_z"),
    "starts": ("x", "z", "sigma"),
}
EXTREMES = {
    "accel": [(0, 0), (1e3, 1e3), (1e3, 0), (1e-200, 1e-200)],
    "range_sigma": [0, 1e-200, 1e3],
    "range_bias": [0, 1e-200, 1e-9, 1e3],
    "gnss_correlation": [0, 1e-300, 1e-6, 1e6],
    "height": [(2, 2), (2, 2 + 1e-12), (-1e308, 1e308), (1e6, np.inf), (1e308, 1e308)],
    "rounds": [0, 1, 100],
    "rate": [1e-3, 300],
}
MODES = [("mvcp", False), ("mvcp", True), ("paper", False), ("joint", False), ("joint", True)]


@pytest.fixture(params=MODES, ids=lambda mode: mode[0] + "-smooth" * mode[1])
def mode(request):
    return dict(zip(("method", "smooth"), request.param, strict=True))


def sound_tables():
    """`a` has everything, `b` no fixes, `c` no stations, and `d` only a start and neighbours."""
    paths = {"a": circling(), "b": circling(phase=2), "c": straight((3, 3, 4))}
    world = World(ROOM, **paths, d=straight((15, 12, 1), (1, 0, 0)))
    ranges = world.ranges(ticks(1.2), [(a, b) for a, b in world.pairs() if a < "c" or b > "a"])
    ranges["sigma"] = np.full(len(ranges["time"]), 0.1)
    start = {"x": 15.0, "y": 12.0, "z": 1.0, "sigma": 1.0}
    return {
        "stations": world.station_table(),
        "ranges": ranges,
        "fixes": world.fixes(ticks(1.2), ["a", "c"]),
        "starts": {"vehicle": ["d"], **{key: np.array([value]) for key, value in start.items()}},
    }


def faults(tables, **options):
    """What is wrong with the run; None if the input was refused, as it may be."""
    try:
        tracks = mvcp.locate(mvcp.Log(**tables), **options)
    except mvcp.InputError:
        return None
    known = tracks.status != "unknown"
    estimates = np.hstack([tracks.position, tracks.velocity, tracks.covariance.reshape(-1, 9)])
    due = np.ones(15, bool)
    due[3:6] = options.get("method") != "paper"  # which finds no velocity from neighbours
    checks = {
        "not finite": np.isfinite(estimates[known][:, due]).all(),
        "unknown, but not empty": np.isnan(estimates[~known]).all(),
        "negative variance": not (np.diagonal(tracks.covariance, 0, 1, 2) < 0).any(),
        "ranges lost": sum(tracks.summary.ranges.values()) == len(tables["ranges"]["time"]),
        "fixes lost": sum(tracks.summary.fixes.values()) == len(tables["fixes"]["time"]),
    }
    return [fault for fault, passed in checks.items() if not passed]


def assert_sound(outcomes):
    assert not {case: found for case, found in outcomes.items() if found}
    assert sum(found is not None for found in outcomes.values()) > len(outcomes) / 2


def spoil(tables, rng, table, column, value, share):
    values = tables[table][column].copy()
    values[rng.permutation(len(values))[: int(np.ceil(share * len(values)))]] = value
    return tables | {table: tables[table] | {column: values}}


def cells():
    """A time of 1e6 s is no fault: it asks for ten million rows, and gets them."""
    places = [(table, column) for table in COLUMNS for column in COLUMNS[table]]
    return [(*p, value) for p, value in product(places, VALUES) if (p[1], value) != ("time", 1e6)]


def test_any_value_in_any_column(mode):
    tables, rng = sound_tables(), np.random.default_rng(0)
    cases = [(*cell, rng.choice([0.2, 0.2, 1])) for cell in cells()]
    assert_sound({case: faults(spoil(tables, rng, *case), **mode) for case in cases})


def test_any_option_at_its_limits(mode):
    tables = sound_tables()
    cases = [(name, value) for name, values in EXTREMES.items() for value in values]
    outcomes = {case: faults(tables, **dict([case]), **mode) for case in cases}
    assert None not in outcomes.values()
    assert_sound(outcomes)


def test_joint_in_a_thin_layer_with_no_acceleration():
    assert faults(sound_tables(), method="joint", accel=(0, 0), height=(2, 2 + 1e-12)) == []


def mixture(seed):
    rng, tables, choices = np.random.default_rng(seed), sound_tables(), cells()
    for index in rng.choice(len(choices), rng.integers(4)):
        tables = spoil(tables, rng, *choices[index], rng.choice([0.02, 0.3, 1]))
    options = {name: values[rng.integers(len(values))] for name, values in EXTREMES.items()}
    return tables, {name: value for name, value in options.items() if rng.random() < 0.4}


def test_several_at_once(mode):
    cases = enumerate(map(mixture, range(40)))
    assert_sound({seed: faults(tables, **options, **mode) for seed, (tables, options) in cases})


def test_a_jump_between_the_first_two_fixes_does_not_shut_out_the_next():
    world = World(u=straight((0, 0, 0)))
    fixes = world.fixes(np.array([0, 0.2, 0.8, 0.9, 1.2, 1.4, 1.9, 2.1]), sigma=0, stated=1.0)
    fixes["x"][:2] = 3, -1
    assert world.locate(fixes=fixes).during(1.2).rmse < 3
