"""A fleet of separate nodes in one process, over a radio with faults.

`python -m bench.radio` prints accuracy and radio time against the rounds, and against loss.
"""

import math
from collections import defaultdict

import numpy as np

import mvcp
from mvcp._live.share import Share
from mvcp._options import Scope, options_in

RATE = 10
SETTLED = 2.5  # seconds before scoring begins


def lossy(share, seed=0):
    """A radio on which each receiver misses this share of the messages."""
    rng = np.random.default_rng(seed)

    def deliver(receiver, messages):
        kept = rng.random(len(messages)) >= share
        return [message for message, keep in zip(messages, kept, strict=True) if keep]

    return deliver


class Network:
    """A node for each vehicle of a log. A message reaches those that have a range to its sender.

    `radio(receiver, messages)` gives what a receiver hears of the messages of one round.
    """

    def __init__(self, log, radio=None, node=mvcp.Node, **options):
        self.log, self.radio, self.new_node = log, radio, node
        self.options = options_in({**log.options, **options}, Scope.NODE)
        self.shares = {name: Share(log, name) for name in log.vehicles}
        self.nodes, self.rows, self.bytes_sent = {}, [], 0
        for name, share in self.shares.items():
            self.restart(name)
            if share.start:
                self.nodes[name].start(*share.start)

    def restart(self, name):
        self.nodes[name] = self.new_node(name, self.shares[name].stations, **self.options)

    def epochs(self):
        first = min(share.first for share in self.shares.values())
        last = max(share.last for share in self.shares.values())
        return range(math.ceil(first * RATE - 1e-5), math.ceil(last * RATE - 1e-5) + 1)

    def _neighbours(self, time):
        ranges, names = self.log._tables.ranges, self.log.vehicles
        rows = slice(*np.searchsorted(ranges.time, [time - 0.6, time + 1e-6]))
        pairs = set(zip(ranges.source[rows].tolist(), ranges.target[rows].tolist(), strict=True))
        near = defaultdict(list)
        for a, b in sorted(pairs | {(b, a) for a, b in pairs}):
            if max(a, b) < len(names):
                near[names[a]].append(names[b])
        return near

    def run_epoch(self, epoch):
        time, near = epoch / RATE, self._neighbours(epoch / RATE)
        for name, node in self.nodes.items():
            self.shares[name].feed(node, (epoch - 1) / RATE, time)
            node.begin(time)
        while any((sent := {name: node.send() for name, node in self.nodes.items()}).values()):
            self.bytes_sent += sum(map(len, sent.values()))
            for name, node in self.nodes.items():
                heard = [sent[other] for other in near[name] if other in sent]
                for message in self.radio(name, heard) if self.radio else heard:
                    node.receive(message)
        self.rows += [(name, node.end()) for name, node in self.nodes.items()]

    def run(self):
        for epoch in self.epochs():
            self.run_epoch(epoch)
        return self.tracks()

    def tracks(self):
        names, estimates = zip(*self.rows, strict=True)
        time, position, covariance, status = (
            np.array([getattr(estimate, field) for estimate in estimates])
            for field in ("time", "position", "covariance", "status")
        )
        return mvcp.Tracks(time, names, position, covariance=covariance, status=status)


def measure(scene, seeds, rounds, loss):
    """RMSE, NEES/3, and the bytes that one vehicle sends in a second."""
    scores = []
    for seed in seeds:
        log = mvcp.simulate(scene, seed)
        network = Network(log, lossy(loss, seed) if loss else None, rounds=rounds)
        score = mvcp.evaluate(network.run(), log, after=SETTLED)
        scores.append((score.mse, score.nees, network.bytes_sent * RATE / len(network.rows)))
    mse, nees, sent = np.mean(scores, axis=0)
    return math.sqrt(mse), nees, sent


def main(seeds=range(3)):
    cases = [("random", 0), ("random", 0.3), ("no-stations", 0)]
    titles = [f"{scene}, {loss:.0%} lost" if loss else scene for scene, loss in cases]
    print("RMSE in metres (NEES/3)\n")
    print("| rounds | bytes a second |", " | ".join(titles), "|")
    print("|---" * (2 + len(cases)) + "|")
    for rounds in range(1, 11):
        results = [measure(scene, seeds, rounds, loss) for scene, loss in cases]
        cells = " | ".join(f"{rmse:.3f} ({nees:.1f})" for rmse, nees, _ in results)
        print(f"| {rounds} | {results[0][2]:,.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
