"""Prints the air time of each number of rounds, and the accuracy of separate nodes on a radio."""

import math

import numpy as np

import mvcp
from bench.markdown import print_table
from bench.settings import FIRST_SEED
from mvcp._sim.network import Network, OneEnded, delayed, lossy
from mvcp._sim.scenes import RATE

SETTLED = 2.5  # seconds before scoring begins
MAC_BYTES = 11  # IEEE 802.15.4's header with short addresses, and its checksum
CONDITIONS = {
    "perfect": lambda rounds, seed: {},
    "30% lost": lambda rounds, seed: {"radio": lossy(0.3, seed)},
    "an epoch late": lambda rounds, seed: {"radio": delayed(rounds)},
    "one-ended ranges": lambda rounds, seed: {"node": OneEnded},
}


def frame_seconds(payload):
    """At 6.8 Mb/s, with a preamble of 128 symbols and Reed-Solomon parity."""
    bits = 8 * (payload + MAC_BYTES)
    return 160e-6 + 0.128e-6 * (bits + 48 * math.ceil(bits / 330))


def _air_row(rounds):
    node = mvcp.Node("a", rounds=rounds)
    node.add_fix(0, (0, 0, 0))
    node.begin(0)
    sizes = [len(message) for message in iter(node.send, b"")]
    seconds = sum(map(frame_seconds, sizes))
    fleets = (f"{int(share / RATE / seconds)}" for share in (1, 0.5))
    return f"{rounds}", f"{sum(sizes)}", f"{1e3 * seconds:.2f}", *fleets


def _score(rounds, condition, seeds):
    scores = []
    for seed in seeds:
        log = mvcp.simulate("random", seed)
        tracks = Network(log, rounds=rounds, **condition(rounds, seed)).run()
        score = mvcp.evaluate(tracks, log, after=SETTLED)
        scores.append((score.mse, score.nees))
    mse, nees = np.mean(scores, axis=0)
    return f"{math.sqrt(mse):.3f} ({nees:.1f})"


def main(seeds=range(FIRST_SEED, FIRST_SEED + 3)):
    heads = "rounds", "bytes an epoch", "air time, ms", "vehicles that fill a channel", "or half"
    print_table(heads, map(_air_row, (1, 2, 3, 5, 10)))
    rows = (
        [f"{rounds}", *(_score(rounds, condition, seeds) for condition in CONDITIONS.values())]
        for rounds in (0, 1, 2, 3, 5, 10)
    )
    print_table(["rounds", *CONDITIONS], rows)


if __name__ == "__main__":
    main()
