"""One frame an epoch: with lost and late messages, one-ended ranges, and other rates."""

from functools import cache

import numpy as np
import pytest

import mvcp
from mvcp._sim.network import Network, OneEnded, delayed, lossy
from mvcp._sim.run import run_scene
from mvcp._sim.scenes import RATE, Scene


@cache
def fleet():
    return run_scene(Scene(vehicles=25, side=110.0), duration=6).log()


def score(tracks):
    return mvcp.evaluate(tracks, fleet(), after=2.5)


@cache
def rmse_of(rounds):
    return score(mvcp.locate(fleet(), rounds=rounds)).rmse


def test_one_round_comes_near_ten():
    assert rmse_of(1) < 1.5 * rmse_of(10) < rmse_of(0) / 2


def test_lost_messages_cost_little():
    result = score(Network(fleet(), lossy(0.3), rounds=1).run())
    assert result.rmse < 1.35 * rmse_of(1)
    assert result.nees < 2


@pytest.mark.parametrize("rounds", [1, 10])
def test_ranges_that_one_end_knows_help(rounds):
    result = score(Network(fleet(), node=OneEnded, rounds=rounds).run())
    assert result.rmse < rmse_of(0) / 2
    assert result.nees < 2


@pytest.mark.parametrize("rounds", [1, 10])
def test_messages_that_are_an_epoch_late_help(rounds):
    network = Network(fleet(), delayed(rounds), rounds=rounds)
    result = score(network.run())
    assert result.rmse < rmse_of(0) / 1.5
    assert result.nees < 2.5
    assert "late" not in network.nodes["D01"].counts["messages"]


def follow(times_of_a, times_of_b, heard_until=np.inf):
    """The first has RTK, and the second's fixes are 2 m off. Frames go out as each epoch ends."""
    a, b = mvcp.Node("a", rounds=1), mvcp.Node("b", rounds=1)
    events = sorted([(t, 0) for t in times_of_a] + [(t, 1) for t in times_of_b])
    for time, which in events:
        if which:
            b.add_fix(time, (32 + 5 * time, 0, 0), 3)
            b.add_range(time, "a", 30 + 0.01 * np.sin(50 * time))
            b.begin(time)
            b.send()
            error = b.end().position[0] - 30 - 5 * time
        else:
            a.add_fix(time, (5 * time, 0, 0), 0.02)
            a.begin(time)
            if time <= heard_until:
                b.receive(a.send())
            a.end()
    return error, b.counts["ranges"]


@pytest.mark.parametrize(("period", "phase"), [(0.1, 0.03), (0.5, 0), (0.04, 0.011), (0.13, 0.05)])
def test_a_neighbour_at_another_rate_counts(period, phase):
    error, counts = follow(np.arange(phase, 6, period), np.arange(60) / RATE)
    assert abs(error) < 0.3
    assert counts["used"] > 45


def test_a_message_serves_for_a_second_and_no_longer():
    times = np.arange(60) / RATE
    _, counts = follow(times, times, heard_until=3)
    assert counts["unheard"] == 19


def test_a_message_is_not_taken_for_new_when_the_stamps_wrap():
    a, b = mvcp.Node("a", rounds=1), mvcp.Node("b", rounds=1)
    for time in (0, 2**32 / 1e6):
        b.add_fix(time, (30, 0, 0))
        b.add_range(time, "a", 30)
        b.begin(time)
        if not time:
            a.add_fix(0, (0, 0, 0))
            a.begin(0)
            b.receive(a.send())
        b.end()
    assert b.counts["ranges"] == {"used": 1, "unheard": 1}


def test_new_neighbours_take_the_places_of_those_without_a_range():
    node = mvcp.Node("car", neighbours=2)
    for step, names in enumerate(["ab", "ca", "de", "ea"]):
        for name in names:
            node.add_range(step, name, 5)
        node.begin(step)
        node.send()
        assert node.missing == 2
        node.end()
    assert node.counts["ranges"] == {"used": 0, "unheard": 8}
