"""Separate nodes against the fleet loop, and on a bad radio."""

from collections import Counter, defaultdict

import numpy as np
import pytest

import mvcp
from csrc.stm32.check import with_heights
from mvcp._sim.network import Network, lossy
from mvcp._sim.run import run_scene
from mvcp._sim.scenes import Scene

SMALL = {"vehicles": 12, "side": 90.0}


def gaps(nodes, fleet):
    """Distances, over the fleet loop's rows: a node also has rows before its first measurement."""
    rows = {key: i for i, key in enumerate(zip(nodes.time, nodes.vehicle, strict=True))}
    same = [rows[key] for key in zip(fleet.time, fleet.vehicle, strict=True)]
    assert (nodes.status[same] == fleet.status).mean() > 0.99
    placed = fleet.status != "unknown"
    sizes = [
        np.trace(c[placed], axis1=1, axis2=2) for c in (nodes.covariance[same], fleet.covariance)
    ]
    assert np.median(np.abs(sizes[0] / sizes[1] - 1)) < 0.03
    return np.linalg.norm(nodes.position[same] - fleet.position, axis=1)[placed]


def score(tracks, log):
    return mvcp.evaluate(tracks, log, after=2.5)


def total(network, kind):
    return sum((Counter(node.counts[kind]) for node in network.nodes.values()), Counter())


@pytest.mark.parametrize(
    ("scene", "options"),
    [
        (Scene(**SMALL), {}),
        (Scene(**SMALL), {"range_bias": 0.1, "gnss_correlation": 30}),
        (Scene(**SMALL), {"rounds": 0}),
        (Scene(**SMALL), {"rounds": 1}),
        (Scene(**SMALL), {"rounds": 1, "range_bias": 0.1, "gnss_correlation": 30}),
        (Scene(**SMALL), {"rounds": 2}),
        (Scene(**SMALL), {"rounds": 3}),
        (Scene(**SMALL, asynchronous=True), {}),
        (Scene(**SMALL, stations="none"), {}),
        (Scene(**SMALL, blocked_share=0.15, outage_share=0.5), {}),
    ],
)
def test_nodes_give_the_fleet_loops_result(scene, options):
    log = run_scene(scene, duration=3).log()
    apart = gaps(Network(log, **options).run(), mvcp.locate(log, **options))
    assert np.median(apart) < 0.001
    assert np.sqrt(np.mean(apart**2)) < 0.005


def test_nodes_give_the_fleet_loops_result_with_heights_and_the_default_options():
    log = with_heights(run_scene(Scene(**SMALL), duration=3).log())
    network = Network(log)
    assert np.median(gaps(network.run(), mvcp.locate(log))) < 0.001
    assert total(network, "heights").total() == len(log.heights["z"])


def test_every_one_of_99_neighbours_is_used():
    log = mvcp.simulate("all-links", duration=0.3)
    network = Network(log)
    assert np.median(gaps(network.run(), mvcp.locate(log))) < 0.001
    assert network.nodes["D001"].counts["messages"] == {"used": 3 * 10 * 99}


def test_real_robots_on_a_plane(shared):
    log, height = mvcp.read_log(shared / "data/tiers-mesh-moving"), (0.1, 0.1)
    apart = gaps(Network(log, height=height).run(), mvcp.locate(log, height=height))
    assert np.median(apart) < 0.01


def test_losing_30_percent_costs_at_most_half():
    log = mvcp.simulate("random", duration=5)
    result = score(Network(log, lossy(0.3)).run(), log)
    assert result.rmse < 1.5 * score(mvcp.locate(log), log).rmse
    assert result.nees < 2.5


def test_repeated_shuffled_and_corrupt_copies_change_nothing():
    rng, log = np.random.default_rng(0), run_scene(Scene(**SMALL), duration=1).log()
    before = defaultdict(list)

    def radio(receiver, messages):
        damaged = [bytearray(message) for message in messages]
        for message in damaged:
            message[rng.integers(len(message))] ^= 1 << rng.integers(8)
        heard = [*messages, *messages, *before[receiver], *damaged, b""]
        before[receiver] = messages
        return [heard[i] for i in rng.permutation(len(heard))]

    network = Network(log, radio)
    np.testing.assert_allclose(network.run().position, Network(log).run().position, atol=1e-3)
    assert all(total(network, "messages")[fate] for fate in ("invalid", "repeated", "late"))


def test_messages_that_come_rounds_late_still_help():
    rng, log = np.random.default_rng(0), run_scene(Scene(**SMALL), duration=6).log()
    held = defaultdict(list)

    def radio(receiver, messages):
        waiting = held[receiver] + messages
        stays = rng.random(len(waiting)) < 0.5
        held[receiver] = [waiting[i] for i in np.flatnonzero(stays)]
        return [waiting[i] for i in np.flatnonzero(~stays)]

    result = score(Network(log, radio).run(), log)
    assert result.rmse < 1.3 * score(mvcp.locate(log), log).rmse
    assert result.nees < 2.5


def test_a_restarted_neighbour_rejoins_and_harms_no_one():
    log = run_scene(Scene(**SMALL, stations="none"), duration=6).log()
    network = Network(log)
    for epoch in network.epochs():
        if epoch in (20, 21, 30):
            network.restart("D01")
        network.run_epoch(epoch)
    result, undisturbed = (
        mvcp.evaluate(t, log, after=4) for t in (network.tracks(), mvcp.locate(log))
    )
    assert result.rmse < 1.3 * undisturbed.rmse
    assert result.vehicles["D01"].rmse < 1.5 * undisturbed.vehicles["D01"].rmse


def test_with_no_radio_each_node_is_on_its_own():
    log = run_scene(Scene(**SMALL), duration=2).log()
    network = Network(log, lossy(1))
    assert gaps(network.run(), mvcp.locate(log, rounds=0)).max() < 1e-6
    between_vehicles = np.char.startswith(log.ranges["to"], "D").sum()
    assert total(network, "ranges")["unheard"] == 2 * between_vehicles
    assert total(network, "ranges").total() == len(log.ranges["to"]) + between_vehicles
