"""One specification serves the functions, the flags and mvcp.toml."""

import inspect

import numpy as np
import pandas as pd
import pytest

import mvcp
from mvcp._options import SPECS, Scope, names_for, resolve

SITES = {"A": (0, 0, 0.3), "B": (12, 0, 3), "C": (12, 9, 0.5), "D": (0, 9, 3), "E": (6, -2, 2)}
TABLE = {"id": list(SITES), **dict(zip("xyz", np.transpose(list(SITES.values())), strict=True))}


@pytest.mark.parametrize(
    ("function", "scope"),
    [(mvcp.locate, Scope.LOG), (mvcp.Fleet, Scope.FLEET), (mvcp.Node, Scope.NODE)],
)
def test_a_function_takes_and_documents_the_options_of_its_scope(function, scope):
    parameters = inspect.signature(function).parameters
    assert SPECS.keys() & parameters.keys() == set(names_for(scope))
    for name in names_for(scope):
        assert parameters[name].kind is inspect.Parameter.KEYWORD_ONLY
        assert parameters[name].default is None
        assert f"{name}: {SPECS[name].help}" in " ".join(function.__doc__.split())


def test_help_is_ascii():
    assert all(spec.help.isascii() for spec in SPECS.values())


def test_accel_is_none_unless_given():
    assert resolve({"accel": None}).accel is None
    assert resolve({"accel": [2, 1]}, {"accel": None}).accel == (2.0, 1.0)


@pytest.mark.parametrize(
    "given",
    [{"accel": [1, [2, 3]]}, {"accel": np.ones((2, 2))}, {"method": np.ones(2)}, {"speed": 1}],
)
def test_a_bad_option_is_named(given):
    with pytest.raises(mvcp.InputError, match=next(iter(given))):
        resolve(given)


def position_by(node, sites=SITES):
    for step in range(20):
        for name, site in sites.items():
            node.add_range(step / 10, name, np.linalg.norm(np.subtract(site, (4, 3, 1))))
        node.begin(step / 10)
        estimate = node.end()
    return estimate.position


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).set_index("id"),
        {name.replace("id", "anchor"): column for name, column in TABLE.items()},
    ],
)
def test_a_node_takes_the_stations_table_of_a_fleet(table):
    expected = position_by(mvcp.Node("tag", SITES))
    assert expected == pytest.approx([4, 3, 1], abs=0.2)
    assert position_by(mvcp.Node("tag", table)).tolist() == expected.tolist()


def test_a_table_of_three_numbered_stations_is_not_read_as_positions():
    table = {"id": [1, 2, 3], "x": [0, 12, 12], "y": [0, 0, 9], "z": [3, 3, 3]}
    sites = {"1": (0, 0, 3), "2": (12, 0, 3), "3": (12, 9, 3)}
    node = mvcp.Node("tag", table, height=(1, 1))
    assert position_by(node, sites) == pytest.approx([4, 3, 1], abs=0.2)


def test_a_node_places_geodetic_stations_about_the_origin():
    from pymap3d import enu2geodetic

    origin = (48.0, 11.0, 500.0)
    columns = enu2geodetic(TABLE["x"], TABLE["y"], TABLE["z"], *origin)
    table = {"id": TABLE["id"], **dict(zip(("lat", "lon", "height"), columns, strict=True))}
    assert position_by(mvcp.Node("tag", table, origin=origin)) == pytest.approx([4, 3, 1], abs=0.2)
