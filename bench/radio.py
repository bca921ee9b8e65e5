"""Prints the accuracy and radio time of separate nodes, against the rounds and against loss."""

import math

import numpy as np

import mvcp
from mvcp._sim.network import Network, lossy
from mvcp._sim.scenes import RATE

SETTLED = 2.5  # seconds before scoring begins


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
