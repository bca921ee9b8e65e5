"""The format is released: what docs/message.md says, and golden.hex, must hold for ever."""

import zlib
from pathlib import Path

import numpy as np
import pytest

import mvcp
from tests.node import wire

# The six rounds that "a" sent from PLACE at TIME, with a fix of sigma 5 cm and a range to "b".
GOLDEN = [
    bytes.fromhex(line) for line in Path(__file__).with_name("golden.hex").read_text().split()
]
PLACE, TIME = np.array([368_000, -3_948_996.25, 130]), 1_800_000_000.1


def listener():
    """Its own fix says 30 m from "a", and the range says 29."""
    node = mvcp.Node("b", rounds=6)
    node.add_fix(TIME, np.add(PLACE, (30, 0, 0)), 1)
    node.add_range(TIME, "a", 29)
    node.begin(TIME)
    return node


def test_the_golden_bytes_are_still_understood():
    node = listener()
    for message in GOLDEN:
        node.send()
        node.receive(message)
    np.testing.assert_allclose(node.end().position - PLACE, (29.1, 0, 0), atol=0.15)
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
    kinds = [wire.GREETING] * 3 + [wire.VALUE] + [wire.GAIN] * 2
    for sent in (messages, GOLDEN):
        fields = [wire.decode(message) for message in sent]
        assert [(f["round"], f["kind"]) for f in fields] == list(enumerate(kinds))
        assert len({f["tag"] for f in fields}) == 1
    silent = mvcp.Node("c")
    silent.begin(0)
    assert wire.decode(silent.send())["kind"] == wire.UNKNOWN


def test_a_greeting_holds_the_track():
    node, velocity = mvcp.Node("a", range_bias=0), np.array([15, -0.3, 2])
    for step in range(20):
        node.add_fix(step / 10, step / 10 * velocity - 5, (0.1, 3, 0.5))
        node.begin(step / 10)
        fields, estimate = wire.decode(node.send()), node.end()
    np.testing.assert_allclose(fields["position"], estimate.position, atol=1.3e-4, rtol=0)
    np.testing.assert_allclose(fields["velocity"], estimate.velocity, rtol=5e-4)
    np.testing.assert_allclose(fields["covariance"], estimate.covariance, rtol=2e-3, atol=1e-9)


@pytest.mark.parametrize("height", [None, (1, 1)])
def test_thin_covariances_stay_positive(height):
    """Vague across a slanted line of sight, sharp along it, and perhaps pinned to a plane."""
    node = mvcp.Node("a", {"S": (6e5, 7e5, 1)}, range_bias=0, height=height, rounds=2)
    node.start((0, 0, 1), 100)
    node.add_range(0, "S", np.hypot(6e5, 7e5), 0.001)
    node.begin(0)
    greeting, last = wire.decode(node.send()), wire.decode(node.send())
    sizes = np.linalg.eigvalsh(greeting["covariance"])
    assert sizes[-1] == pytest.approx(1e4, rel=0.01)
    assert sizes[0] < (1e-9 if height else 1e3)
    for matrix in (greeting["covariance"], greeting["neighbourhood"], last["gain"]):
        assert np.linalg.eigvalsh(matrix)[0] > 0


def test_damaged_and_foreign_messages_are_refused():
    good, node = GOLDEN[0], listener()
    flipped = [int.to_bytes(int.from_bytes(good) ^ 1 << bit, 106) for bit in range(848)]
    cut = [good[:size] for size in range(106)]
    body = good[:-4]
    foreign = [b"\x23" + body[1:], b"\x15" + body[1:], body + b"\0", body[:-1]]
    # An infinite correction, a NaN velocity, and a pivot of zero.
    patches = {11: b"\0\x7c", 65: b"\1\x7c", 72: b"\0\0"}
    foreign += [body[:at] + patch + body[at + 2 :] for at, patch in patches.items()]
    bad = [*flipped, *cut, good + b"\0", *map(wire.sealed, foreign)]
    for message in [*bad, good]:
        node.receive(message)
    assert node.counts["messages"] == {"used": 1, "invalid": len(bad)}


def test_a_value_from_after_a_restart_is_not_added_to_the_old_greeting():
    node, value = listener(), bytearray(GOLDEN[3][:-4])
    value[2] ^= 1
    for message in (GOLDEN[3], GOLDEN[0], wire.sealed(value)):
        node.receive(message)
    assert node.counts["messages"] == {"used": 1, "unheard": 2}
