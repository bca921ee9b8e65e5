"""Heights on their way to a live node."""

import pytest

import mvcp
from mvcp._live.lines import Fix, Height, apply, parse
from mvcp._live.share import Share


def test_a_line_with_z_alone_is_a_height():
    item, node = parse(b'{"time": 1, "z": 12.5, "sigma": 0.3}', "a", None), mvcp.Node("a")
    assert item == Height(1, 12.5, 0.3)
    assert apply(item, node)
    assert parse(b'{"time": 1, "vehicle": "b", "z": 12.5}', "a", None) is None
    assert isinstance(parse(b'{"time": 1, "x": 0, "y": 0, "z": 12.5}', "a", None), Fix)
    with pytest.raises(mvcp.InputError, match='"x" is missing'):
        parse(b'{"time": 1, "y": 0, "z": 12.5}', "a", None)


def test_a_replay_gives_each_vehicle_its_own_heights():
    fixes = {"time": [0, 0], "vehicle": ["a", "b"], "x": [0, 5], "y": [0, 0], "z": [1, 1]}
    heights = {"time": [0.1, 0.1, 0.2], "vehicle": ["a", "b", "a"], "z": [1.0, 1.1, 1.2]}
    share, node = Share(mvcp.Log(fixes=fixes, heights=heights), "a"), mvcp.Node("a")
    share.feed(node, -1, share.last)
    node.begin(share.last)
    assert (share.last, node.counts["heights"]) == (0.2, {"used": 2})
