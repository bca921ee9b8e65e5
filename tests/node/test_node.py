"""One node's measurements, arguments and counts."""

import math

import numpy as np
import pytest

import mvcp

STATIONS = {"A": (0, 0, 0), "B": (20, 0, 3), "C": (0, 20, 6), "D": (20, 20, 0)}


def epoch(node, time):
    node.begin(time)
    while node.send():
        pass
    return node.end()


def cruising(until):
    """A node that has tracked 15 m/s along x, up to that epoch."""
    node = mvcp.Node("car", gnss_correlation=0)
    for step in range(until + 1):
        node.add_fix(step / 10, (1.5 * step, 0, 0), 0.05)
        epoch(node, step / 10)
    return node


def test_with_no_measurement_the_position_is_unknown():
    node = mvcp.Node("car")
    assert node.send() == b""
    for estimate in (node.end(), epoch(node, 0)):
        assert estimate.status == "unknown"
        assert np.isnan(estimate.position).all()


def test_ranges_to_stations_find_the_position():
    node, where = mvcp.Node("car", STATIONS, range_bias=0), np.array([5, 7, 1])
    for step in range(20):
        for name, station in STATIONS.items():
            node.add_range(step / 10, name, np.linalg.norm(where - station))
        estimate = epoch(node, step / 10)
    assert (estimate.status, estimate.time) == ("ok", 1.9)
    np.testing.assert_allclose(estimate.position, where, atol=0.1)


def test_a_slightly_late_fix_counts_at_its_own_time():
    node = cruising(30)
    assert node.add_fix(2.75, (15 * 2.75, 0, 0), 0.05)
    assert epoch(node, 3.1).position[0] == pytest.approx(46.5, abs=0.02)
    assert node.counts["fixes"] == {"used": 32}


def test_a_very_late_fix_is_dropped_and_counted():
    node = cruising(30)
    assert not node.add_fix(2.0, (30, 0, 0), 0.05)
    assert node.add_fix(2.55, (38.25, 0, 0), 0.05)  # but too old by the next epoch
    assert epoch(node, 3.1).position[0] == pytest.approx(46.5, abs=0.02)
    assert node.counts["fixes"] == {"used": 31, "late": 2}


def test_early_measurements_wait_in_any_order():
    node = mvcp.Node("car", gnss_correlation=0)
    for step in np.random.default_rng(0).permutation(31):
        node.add_fix(step / 10, (1.5 * step, 0, 0), 0.05)
    for step in range(31):
        estimate = epoch(node, step / 10)
        assert sum(node.counts["fixes"].values()) == step + 1
    np.testing.assert_array_equal(estimate.position, cruising(30).end().position)


def test_stray_time_stamps_cannot_block_the_queue():
    node = mvcp.Node("car")
    taken = sum(node.add_fix(1e9 + i, (0, 0, 0)) for i in range(5000))
    assert node.add_fix(0, (1, 2, 3))
    assert epoch(node, 0).status == "ok"
    assert node.counts["fixes"] == {"used": 1, "no room": 5001 - taken}


def test_ranges_to_too_many_neighbours_are_counted():
    node = mvcp.Node("car", neighbours=2)
    for name in "abcb":
        node.add_range(0, name, 5)
    node.begin(0)
    node.send()
    assert node.missing == 2
    node.end()
    assert node.counts["ranges"] == {"used": 0, "repeated": 1, "no room": 1, "unheard": 2}


def test_bad_sensor_values_are_counted_and_never_raise():
    node, bad = cruising(5), [math.nan, math.inf, -math.inf, 10**400, None]
    node.add_station("A", (0, 0, 0))
    for value in bad:
        assert not node.add_range(0.6, "A", value)
        assert not node.add_range(value, "other", 5)
        assert not node.add_fix(0.6, (value, 0, 0))
        assert not node.add_fix(value, (0, 0, 0))
    for other, length, sigma in [("A", -4500, None), ("A", 0, None), ("A", 5, -1), ("car", 5, 1)]:
        assert not node.add_range(0.6, other, length, sigma)
    assert not node.add_range(0.6, "A", 5, 1e308)
    assert epoch(node, 0.6).position[0] == pytest.approx(9, abs=0.1)
    assert node.counts["ranges"] == {"used": 0, "invalid": 14, "no information": 1}
    assert node.counts["fixes"] == {"used": 6, "invalid": 10}


def test_a_fix_without_z_is_horizontal():
    node = mvcp.Node("car")
    node.add_fix(0, (3, 4), (1, 1))
    estimate = epoch(node, 0)
    assert estimate.covariance[0, 0] < 2 < 1000 < estimate.covariance[2, 2]


def test_heights_hold_z_and_are_counted_once_there_are_any():
    node = mvcp.Node("drone")
    assert list(node.counts) == ["ranges", "fixes", "messages"]
    rng = np.random.default_rng(0)
    for step in range(100):
        node.add_fix(step / 10, rng.normal((0, 0, 20), 0.1), (0.1, 0.1, 0.1 if step < 30 else 1e9))
        assert node.add_height(step / 10, rng.normal(120 + max(step - 40, 0) / 10, 0.1), 0.1)
        estimate = epoch(node, step / 10)
    assert estimate.position[2] == pytest.approx(25.9, abs=0.5)
    assert not node.add_height(10, math.nan)
    assert not node.add_height(1, 120)
    counts = node.counts["heights"]
    assert (counts["invalid"], counts["late"], sum(counts.values())) == (1, 1, 102)


def test_a_frozen_range_is_counted_as_stuck():
    node, rng = mvcp.Node("car", {"S": (-20, 0, 0)}), np.random.default_rng(0)
    for step in range(40):
        node.add_fix(step / 10, rng.normal((step / 2, 0, 0), 0.05), 0.05)
        node.add_range(step / 10, "S", 20 + min(step, 20) / 2)
        epoch(node, step / 10)
    assert node.counts["ranges"]["stuck"] > 15


def test_stations_in_latitude_and_longitude_bend_the_height_limits():
    stations = {"id": ["S"], "lat": [35.0], "lon": [137.0], "height": [0.0]}
    node = mvcp.Node("ship", stations, height=(0, 0))
    node.add_fix(0, (10_000, 0), 1)
    assert epoch(node, 0).position[2] == pytest.approx(-7.83, abs=0.02)


def test_an_early_message_waits_for_its_epoch():
    a, b = mvcp.Node("a", rounds=1), mvcp.Node("b", rounds=1)
    for node, other, x in ((a, "b", 0), (b, "a", 30)):
        node.add_fix(0, (x, 0, 0), 1)
        node.add_range(0, other, 30)
    a.begin(0)
    b.receive(a.send())
    assert b.counts["messages"] == {"used": 0, "early": 1}
    epoch(b, 0)
    assert b.counts["messages"] == b.counts["ranges"] == {"used": 1}


def test_a_gap_of_weeks_ends_in_a_clean_start():
    node, later = cruising(10), 5e6
    assert epoch(node, later).status == "coasting"
    node.add_fix(later + 0.1, (7, 8, 9), 1)
    np.testing.assert_allclose(epoch(node, later + 0.1).position, (7, 8, 9), atol=0.1)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: mvcp.Node(7),
        lambda: mvcp.Node("a", rounds=101),
        lambda: mvcp.Node("a", neighbours=0),
        lambda: mvcp.Node("a", {"a": (0, 0, 0)}),
        lambda: mvcp.Node("a", {"S": (0, 0)}),
        lambda: mvcp.Node("a", {"S": (0, 0, math.nan)}),
        lambda: mvcp.Node("a").add_fix(0, (1, 2, 3, 4)),
        lambda: mvcp.Node("a").add_range(0, "b", "far"),
        lambda: mvcp.Node("a").start((0, 0, 0), -1),
        lambda: mvcp.Node("a").begin(math.nan),
        lambda: cruising(2).begin(0.2),
    ],
)
def test_misuse_raises(misuse):
    with pytest.raises(mvcp.InputError):
        misuse()
