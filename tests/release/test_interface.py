"""Release 0.1's names, parameters, attributes, flags and scenes may be added to, and no more."""

import json
from functools import cache
from pathlib import Path

import pytest

import mvcp
from tests.release import surface

STORED = Path(__file__).with_name("stored")
RELEASED = json.loads((STORED / "interface.json").read_text())
SCENES = json.loads((STORED / "scenes.json").read_text())
signatures, attributes = cache(surface.signatures), cache(surface.attributes)


def breaks(released, present):
    """The parameters through which a call that was valid could fail, or change its meaning."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    broken = []
    for place, (name, kind, default) in enumerate(released):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        moved = kind == "POSITIONAL_OR_KEYWORD" and new_place != place
        # None may come to stand for a default that is worked out.
        if new_kind != kind or moved or (default and new_default not in (default, "None")):
            broken.append(name)
    required = (
        name for name, (_, kind, default) in now.items() if not default and "VAR" not in kind
    )
    return [*broken, *required]


def test_breaks_are_found():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "2"]]) == []
    assert breaks([a, b], [b, a]) == ["a", "b"]
    assert breaks([a, b], [a]) == ["b"]
    assert breaks([a, b], [a, ["b", "KEYWORD_ONLY", "1"]]) == ["b"]
    assert breaks([a, b], [a, ["b", "POSITIONAL_OR_KEYWORD", "2"]]) == ["b"]
    assert breaks([b], [b, a]) == ["a"]


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_calls_keep_their_meaning(name):
    assert breaks(RELEASED["signatures"][name], signatures()[name]) == []


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_attributes_and_columns_remain(name):
    assert set(RELEASED["attributes"][name]) <= set(attributes()[name])


def test_the_columns_of_tracks_keep_their_places():
    released = RELEASED["attributes"]["Tracks.to_dataframe"]
    assert attributes()["Tracks.to_dataframe"][: len(released)] == released


def test_bad_input_is_still_a_value_error():
    assert issubclass(mvcp.InputError, ValueError)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_remain(command):
    assert set(RELEASED["flags"][command]) <= set(surface.flags(*command.split()))


@pytest.mark.parametrize("name", SCENES)
def test_a_seed_gives_the_log_that_it_gave(name):
    present = surface.scene(name)
    assert present["options"] == SCENES[name]["options"]
    for kind, table in SCENES[name].items():
        for column, sums in table.items():
            assert present[kind][column] == pytest.approx(sums, rel=1e-10), (kind, column)


def test_a_scene_keeps_its_duration():
    assert mvcp.simulate("sparse").truth["time"][-1] == 7.9
