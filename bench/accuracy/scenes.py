"""Simulated scenes, beside the central EKF."""

from dataclasses import dataclass, replace
from functools import cache

import mvcp
from bench.central import central
from bench.markdown import print_table
from bench.settings import log_for
from mvcp._sim import SCENES, Scene, run_scene

from .scores import Pooled, pool

SECONDS, SETTLED = 8.0, 2.5
PAPER_RMSE = 0.098  # Tang et al. (2022), with every pair linked


@dataclass(frozen=True)
class Case:
    scene: Scene
    ratio: float  # the most that the RMSE may be, over the central EKF's
    settings: str = "white"  # which are the scene's true noise settings
    least_nees: float = 0.4

    def honest(self, score):
        return self.least_nees <= score.nees <= 2 and not score.unknown

    def met(self, score, yardstick):
        return score.rmse <= self.ratio * yardstick.rmse and self.honest(score)


RATIOS = {
    "all-links": 1.15,
    "random": 1.15,
    "roof": 1.15,
    "sparse": 1.25,
    "corners": 1.3,
    "no-stations": 1.3,
    "half-gnss": 1.35,
    "no-gnss": 1.6,
    "round-robin": 1.8,
    "nlos": 1.8,
}
CASES = {name: Case(SCENES[name], ratio) for name, ratio in RATIOS.items()} | {
    "random-times": Case(replace(SCENES["random"], asynchronous=True), RATIOS["random"]),
    "random-defaults": Case(SCENES["random"], 2.5, "defaults", least_nees=0),
}


@cache
def central_score(scene, seed, seconds=SECONDS):
    run = run_scene(scene, seed, seconds)
    return Pooled(*central(run).score(run, SETTLED))


def our_score(case, seed, seconds=SECONDS, **options):
    log = log_for(run_scene(case.scene, seed, seconds), case.settings)
    return mvcp.evaluate(mvcp.locate(log, **options), log, after=SETTLED)


def _scene_row(name, seeds):
    case = CASES[name]
    ours = [our_score(case, seed) for seed in seeds]
    theirs = [central_score(case.scene, seed) for seed in seeds]
    worst = max(a.rmse / b.rmse for a, b in zip(ours, theirs, strict=True))
    score, yardstick = pool(ours), pool(theirs)
    ratios = f"{score.rmse / yardstick.rmse:.2f}", f"{worst:.2f}"
    return name, str(yardstick), str(score), *ratios


def print_scenes(names, seeds):
    heads = "scene", "central EKF", "default method", "ratio", "worst seed"
    print_table(heads, (_scene_row(name, seeds) for name in names))


def _methods_row(name, seeds, variants):
    scores = (
        pool(our_score(CASES[name], seed, **options) for seed in seeds) for options in variants
    )
    return name, *map(str, scores)


def print_methods(names, seeds):
    variants = {
        "`--rounds 0`": {"rounds": 0},
        "`paper`": {"method": "paper"},
        "default method": {},
        "`--smooth`": {"smooth": True},
        "`joint`": {"method": "joint"},
    }
    rows = (_methods_row(name, seeds, variants.values()) for name in names)
    print_table(["scene", *variants], rows)


def print_paper(seeds):
    score = pool(our_score(CASES["all-links"], seed, method="paper") for seed in seeds)
    row = "all-links", str(score), f"{score.rmse**2:.4f}", f"{PAPER_RMSE}"
    print_table(["scene", "`paper`", "MSE, m²", "published RMSE"], [row])
