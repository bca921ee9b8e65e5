"""One epoch's rounds, against the clock."""

import time
from typing import NamedTuple

from .._node import Estimate, Node
from .network import Network

TALK = 0.8  # of a period, for the rounds
POLL = 0.0005  # seconds


class Turn(NamedTuple):
    """An epoch that is due, since the Unix time `due`. The next is `period` seconds later."""

    epoch: int
    due: float
    period: float


def exchange(
    node: Node, network: Network, moment: float, turn: Turn, rounds: int
) -> tuple[Estimate, int]:
    """The estimate, and how many neighbours were missing from the last round.

    A round ends when every neighbour has been heard or its time is up, so none can block it.
    """
    # On the steady clock, so that a step of the system's cannot hold up a round.
    opened = time.monotonic() - max(time.time() - turn.due, 0)
    node.begin(moment)
    for done in range(1, rounds + 1):
        network.broadcast(node.send())
        deadline = opened + TALK * turn.period * done / rounds
        while True:
            for message in network.messages():
                node.receive(message)
            if not node.missing or time.monotonic() >= deadline:
                break
            time.sleep(POLL)
    missing = node.missing
    return node.end(), missing
