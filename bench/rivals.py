"""The rivals' settings against their neighbours, on seeds that the study and training never use.

`python -m bench.rivals` prints each variant's RMSE in each scene, and the geometric mean of its
ratios to the chosen settings. It takes a few minutes.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mvcp._sim import SCENES
from mvcp.study._rivals import belief, cone, network, training

SEEDS = range(2**30, 2**30 + 6)
CASES = {
    "all-links": SCENES["all-links"],
    "σ 0.5": replace(SCENES["all-links"], range_sigma=0.5),
    "corners": SCENES["corners"],
    "σ 0": replace(SCENES["corners"], range_sigma=0),
    "random": SCENES["random"],
    "sparse": SCENES["sparse"],
    "untold σ": replace(SCENES["random"], noisy_share=0.3),
}
VARIANTS = {
    "SOCP": {"weight": (0.35, 1.4), "margin": (0, 0.5, 1.5)},
    "FGCP": {"rounds": (10, 30), "tolerance": (2.5, 10)},
    "NNCP": {"rounds": (5, 20), "width": (8, 48), "passes": (4, 30)},
}


def solver(rival, examples, **settings):
    if rival == "NNCP":
        return partial(network.solve, networks=network.train(examples, **settings))
    return partial({"SOCP": cone, "FGCP": belief}[rival].solve, **settings)


def rmse(solve, problems):
    return np.sqrt(3 * np.mean([(solve(problem)[0] - truth) ** 2 for problem, truth in problems]))


def main():
    cases = [
        [pair for seed in SEEDS for pair in training.snapshots(scene, seed, [20])]
        for scene in CASES.values()
    ]
    examples = training.examples()
    print(" " * 20, *(f"{name:>9}" for name in (*CASES, "ratio")))
    for rival, settings in VARIANTS.items():
        changes = [{name: value} for name, values in settings.items() for value in values]
        for change in [{}, *changes]:
            solve = solver(rival, examples, **change)
            errors = np.array([rmse(solve, problems) for problems in cases])
            if not change:
                chosen = errors
            ratio = np.exp(np.log(errors / chosen).mean())
            label = " ".join([rival, *(f"{name} {value}" for name, value in change.items())])
            print(f"{label:20}", *(f"{value:9.3f}" for value in (*errors, ratio)), flush=True)


if __name__ == "__main__":
    main()
