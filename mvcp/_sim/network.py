"""A fleet of separate nodes in one process, over a radio with faults."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .._keys import key_of
from .._live.share import Share
from .._log import Log
from .._node import Estimate, Node
from .._options import Scope, options_in
from .._tracks import Tracks
from .scenes import RATE

Radio = Callable[[str, list[bytes]], list[bytes]]


def lossy(share: float, seed: int = 0) -> Radio:
    """A radio on which each receiver misses this share of the messages."""
    rng = np.random.default_rng(seed)

    def deliver(receiver: str, messages: list[bytes]) -> list[bytes]:
        kept = rng.random(len(messages)) >= share
        return [message for message, keep in zip(messages, kept, strict=True) if keep]

    return deliver


def delayed(rounds: int) -> Radio:
    """A radio that delivers each message so many rounds after it was sent."""
    held: dict[str, deque[list[bytes]]] = defaultdict(lambda: deque([[]] * rounds))

    def deliver(receiver: str, messages: list[bytes]) -> list[bytes]:
        held[receiver].append(messages)
        return held[receiver].popleft()

    return deliver


class OneEnded(Node):
    """A node in a fleet where each link's ranges reach one end only, and always the same."""

    def add_range(self, time: float, other: str, *numbers: Any, **antenna: Any) -> bool:
        mine, theirs = key_of(self._id), key_of(self._vehicle_of(other))
        if other not in self._stations and (mine < theirs) == bool((mine + theirs) >> 16 & 1):
            return False
        return super().add_range(time, other, *numbers, **antenna)


class Network:
    """A node for each vehicle of a log. A message reaches those that have a range to its sender.

    `radio(receiver, messages)` gives what a receiver hears of the messages of one round.
    """

    def __init__(
        self, log: Log, radio: Radio | None = None, node: Callable[..., Node] = Node, **options: Any
    ) -> None:
        self.log, self.radio, self.new_node = log, radio, node
        self.options = options_in({**log.options, "origin": log.origin, **options}, Scope.NODE)
        self.shares = {name: Share(log, name) for name in log.vehicles}
        self.nodes: dict[str, Node] = {}
        self.rows: list[tuple[str, Estimate]] = []
        for name, share in self.shares.items():
            self.restart(name)
            if share.start:
                self.nodes[name].start(*share.start)

    def restart(self, name: str) -> None:
        share = self.shares[name]
        mounted = {} if share.antennas is None else {"antennas": share.antennas}
        self.nodes[name] = self.new_node(name, share.stations, **mounted, **self.options)

    def epochs(self) -> range:
        first = min(share.first for share in self.shares.values())
        last = max(share.last for share in self.shares.values())
        return range(math.ceil(first * RATE - 1e-5), math.ceil(last * RATE - 1e-5) + 1)

    def _neighbours(self, time: float) -> dict[str, list[str]]:
        ranges, names = self.log._tables.ranges, self.log.vehicles
        rows = slice(*np.searchsorted(ranges.time, [time - 0.6, time + 1e-6]))
        pairs = set(zip(ranges.source[rows].tolist(), ranges.target[rows].tolist(), strict=True))
        near = defaultdict(list)
        for a, b in sorted(pairs | {(b, a) for a, b in pairs}):
            if max(a, b) < len(names):
                near[names[a]].append(names[b])
        return near

    def run_epoch(self, epoch: int) -> None:
        time, near = epoch / RATE, self._neighbours(epoch / RATE)
        for name, node in self.nodes.items():
            self.shares[name].feed(node, (epoch - 1) / RATE, time)
            node.begin(time)
        while any((sent := {name: node.send() for name, node in self.nodes.items()}).values()):
            for name, node in self.nodes.items():
                heard = [sent[other] for other in near[name] if other in sent]
                for message in self.radio(name, heard) if self.radio else heard:
                    node.receive(message)
        self.rows += [(name, node.end()) for name, node in self.nodes.items()]

    def run(self) -> Tracks:
        for epoch in self.epochs():
            self.run_epoch(epoch)
        return self.tracks()

    def tracks(self) -> Tracks:
        names, estimates = zip(*self.rows, strict=True)
        time, position, covariance, status, yaw, sigma = (
            np.array([getattr(estimate, field) for estimate in estimates])
            for field in ("time", "position", "covariance", "status", "yaw", "sigma_yaw")
        )
        heading: dict[str, Any] = {} if np.isnan(yaw).all() else {"yaw": yaw, "sigma_yaw": sigma}
        return Tracks(time, names, position, covariance=covariance, status=status, **heading)
