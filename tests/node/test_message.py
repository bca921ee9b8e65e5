"""The format is released: what docs/message.md says, and the golden bytes, must hold for ever."""

import zlib
from pathlib import Path

import numpy as np
import pytest

import mvcp
from tests.node import wire


def golden(version):
    text = Path(__file__).with_name(f"golden{version}.hex").read_text()
    return [bytes.fromhex(line) for line in text.split()]


# The six rounds that "a" sent from PLACE at TIME, with a fix of sigma 5 cm and a range to "b".
GOLDEN = golden(2)
PLACE, TIME = np.array([368_000, -3_948_996.25, 130]), 1_800_000_000.1


def listener():
    """Its own fix says 30 m from "a", and the range says 29."""
    node = mvcp.Node("b", rounds=6)
    node.add_fix(TIME, np.add(PLACE, (30, 0, 0)), 1)
    node.add_range(TIME, "a", 29)
    node.begin(TIME)
    return node


@pytest.mark.parametrize("version", [1, 2])
def test_the_golden_bytes_are_still_understood(version):
    node = listener()
    for message in golden(version):
        assert wire.decode(message)["version"] == version
        node.send()
        node.receive(message)
    x, *across = node.end().position - PLACE
    assert 29 < x < 29.8
    np.testing.assert_allclose(across, 0, atol=0.01)
    assert node.counts["messages"] == {"used": 6}


def test_the_same_inputs_give_the_golden_header_and_position():
    node = mvcp.Node("a")
    node.add_fix(TIME, PLACE, 0.05)
    node.begin(TIME)
    message = node.send()
    # The other bytes hold variances, which depend on the estimator's constants.
    for part in (slice(0, 2), slice(3, 11), slice(48, 71)):
        assert message[part] == GOLDEN[0][part]
    fields = wire.decode(message)
    assert (fields["key"], fields["epoch"]) == (zlib.crc32(b"a"), 1_800_000_000_100_000 % 2**32)
    np.testing.assert_array_equal(fields["position"], PLACE)


def test_an_epochs_messages_are_as_specified():
    node = listener()
    messages = list(iter(node.send, b""))
    kinds = [wire.PRIOR] * 3 + [wire.VALUE, wire.GAIN, wire.GAIN]
    for sent in (messages, GOLDEN):
        fields = [wire.decode(message) for message in sent]
        assert [(f["round"], f["kind"]) for f in fields] == list(enumerate(kinds))
        assert len({f["tag"] for f in fields}) == 1
    silent = mvcp.Node("c")
    silent.begin(0)
    assert wire.decode(silent.send())["kind"] == wire.UNKNOWN


@pytest.mark.parametrize("kinds", [[3], [3, 4], [3, 3, 4], [3, 3, 3, 4], [3, 3, 3, 2, 2, 2, 4, 4]])
def test_the_schedule_of_kinds(kinds):
    node = mvcp.Node("a", rounds=len(kinds))
    node.add_fix(0, (0, 0, 0))
    node.begin(0)
    assert [wire.decode(message)["kind"] for message in iter(node.send, b"")] == kinds


def shared_states(**options):
    node = mvcp.Node("a", rounds=5, **options)
    node.start((0, 0, 0), 0.01)
    node.add_fix(0.3, (2, 0, 0), 2)
    node.begin(0.3)
    return {f["state"]: f["shared"] for f in map(wire.decode, iter(node.send, b""))}


def test_five_rounds_carry_the_five_shared_states():
    """A receiver that is known to be at the origin reads 2 m east, so that error is positive."""
    states = shared_states()
    means, variances = np.transpose([states[k] for k in range(5)])
    assert 0.2 < means[0] < 1
    np.testing.assert_allclose(means[1:], 0, atol=1e-3)
    assert (variances[:3] < 1).all()
    np.testing.assert_allclose(np.sqrt(variances[3:]), [0.15, 0.002], rtol=0.07)


def test_a_state_that_is_not_estimated_is_marked():
    states = shared_states(range_bias=0)
    assert [states[k] is None for k in range(5)] == [False] * 3 + [True] * 2


@pytest.mark.parametrize("count", [0, 3, 40])
def test_a_prior_message_tells_whom_it_has_ranges_to(count):
    node, others = mvcp.Node("a"), [f"n{i}" for i in range(count)]
    node.add_fix(TIME, PLACE)
    for other in others:
        node.add_range(TIME, other, 10)
    node.begin(TIME)
    fields = wire.decode(node.send())
    sums = (fields["epoch"] + fields["key"] + zlib.crc32(other.encode()) for other in others)
    places = {wire.mixed(total) % max(count, 8) for total in sums}
    assert (fields["count"], fields["ranged"]) == (count, sum(1 << k for k in places if k < 8))


def test_a_prior_message_holds_the_track():
    node, velocity = mvcp.Node("a", range_bias=0), np.array([15, -0.3, 2])
    for step in range(20):
        node.add_fix(step / 10, step / 10 * velocity - 5, (0.1, 3, 0.5))
        node.begin(step / 10)
        fields, estimate = wire.decode(node.send()), node.end()
    np.testing.assert_allclose(fields["position"], estimate.position, atol=1.3e-4, rtol=0)
    np.testing.assert_allclose(fields["velocity"], estimate.velocity, rtol=5e-4)
    np.testing.assert_allclose(fields["fused"], estimate.covariance, rtol=2e-3, atol=1e-9)


@pytest.mark.parametrize("height", [None, (1, 1)])
def test_thin_covariances_stay_positive(height):
    """Vague across a slanted line of sight, sharp along it, and perhaps pinned to a plane."""
    node = mvcp.Node("a", {"S": (6e5, 7e5, 1)}, range_bias=0, height=height, rounds=2)
    node.start((0, 0, 1), 100)
    node.add_range(0, "S", np.hypot(6e5, 7e5), 0.001)
    node.begin(0)
    prior, last = wire.decode(node.send()), wire.decode(node.send())
    sizes = np.linalg.eigvalsh(prior["fused"])
    assert sizes[-1] == pytest.approx(1e4, rel=0.01)
    assert sizes[0] < (1e-9 if height else 2e3)
    for matrix in (prior["fused"], prior["local"], last["gain"]):
        assert np.linalg.eigvalsh(matrix)[0] > 0


def test_damaged_and_foreign_messages_are_refused():
    good, node = GOLDEN[0], listener()
    flipped = [int.to_bytes(int.from_bytes(good) ^ 1 << bit, 110) for bit in range(880)]
    cut = [good[:size] for size in range(110)]
    body = good[:-4]
    foreign = [bytes([first]) + body[1:] for first in (0x03, 0x13, 0x15, 0x25, 0x33)]
    foreign += [body + b"\0", body[:-1]]
    # An infinite correction, a NaN velocity, a pivot of zero, and an infinite shared state.
    patches = {11: b"\0\x7c", 65: b"\1\x7c", 72: b"\0\0", 103: b"\0\x7c"}
    foreign += [body[:at] + patch + body[at + 2 :] for at, patch in patches.items()]
    bad = [*flipped, *cut, good + b"\0", *map(wire.sealed, foreign)]
    for message in [*bad, good]:
        node.receive(message)
    assert node.counts["messages"] == {"used": 1, "invalid": len(bad)}


def test_a_gain_with_a_pivot_of_zero_is_refused():
    node, body = listener(), GOLDEN[4][:-4]
    for message in (GOLDEN[0], wire.sealed(body[:48] + b"\0\0" + body[50:]), GOLDEN[4]):
        node.receive(message)
    assert node.counts["messages"] == {"used": 2, "invalid": 1}


def test_a_value_from_after_a_restart_is_not_added_to_the_old_prior():
    node, value = listener(), bytearray(GOLDEN[3][:-4])
    value[2] ^= 1
    for message in (GOLDEN[3], GOLDEN[0], wire.sealed(value)):
        node.receive(message)
    assert node.counts["messages"] == {"used": 1, "unheard": 2}
