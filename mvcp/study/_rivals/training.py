"""NNCP's training set."""

import math
from collections.abc import Sequence
from functools import cache

from ..._errors import require
from ..._sim import Scene, run_scene
from ..._tables import Floats
from . import network
from .follow import follow
from .snapshot import Snapshot

FIRST_SEED = 2**40  # beyond any trial's
RUNS = 24
EPOCHS = (2, 7, 14)


def snapshots(scene: Scene, seed: int, epochs: Sequence[int]) -> list[tuple[Snapshot, Floats]]:
    """The problems that a rival would be given at these epochs, with their true positions."""
    run = run_scene(scene, seed, (max(epochs) + 1) / 10)
    seen = []

    def keep(snapshot: Snapshot) -> tuple[Floats, Floats]:
        seen.append(snapshot)
        return snapshot.mean, snapshot.covariance

    follow(run.log(), keep)
    return [(seen[epoch], run.truth[epoch]) for epoch in epochs]


def _scene(index: int) -> Scene:
    """One of a spread of fleets, layouts and noise levels."""
    return Scene(
        vehicles=(20, 50, 100, 100)[index % 4],
        stations="corners" if index // 4 % 2 else "random",
        radio_range=(60, 60, math.inf)[index % 3],
        range_sigma=(0.1, 0.02, 0.1, 0.25, 0.5)[index % 5],
    )


def examples() -> list[tuple[Snapshot, Floats]]:
    return [pair for n in range(RUNS) for pair in snapshots(_scene(n), FIRST_SEED + n, EPOCHS)]


@cache
def trained() -> list[network.Network]:
    """The networks, trained once in each process, from fixed seeds."""
    # The number of threads would change the order of sums, and so the networks.
    with require("threadpoolctl", "rivals").threadpool_limits(1):
        return network.train(examples())
