"""Long runs, in which an estimator that took its own information back as news would wander off."""

import numpy as np

import mvcp
from bench.markdown import print_table
from bench.settings import log_for
from mvcp._evaluate import score
from mvcp._sim import run_scene

from .scenes import CASES, SETTLED
from .scores import pool

NAMES = "all-links", "random", "corners", "no-stations", "half-gnss", "no-gnss", "random-defaults"
MOST_GROWTH = 1.25  # of the RMSE; the geometry changes, so no two minutes are alike


def first_and_last(case, seed, seconds, window=60):
    """Scores over the first `window` seconds, once settled, and over the last."""
    run = run_scene(case.scene, seed, seconds)
    tracks = mvcp.locate(log_for(run, case.settings))
    truth = run.paths.at(tracks.time, tracks._vehicle_index)
    early = np.where(tracks.time[:, None] < window, truth, np.nan)
    return score(tracks, early, SETTLED), score(tracks, truth, seconds - window)


def steady(case, first, last):
    return last.rmse <= MOST_GROWTH * first.rmse and case.honest(last)


def _row(name, seeds):
    scores = [first_and_last(CASES[name], seed, 600) for seed in seeds]
    first, last = map(pool, zip(*scores, strict=True))
    return name, str(first), str(last), f"{last.rmse / first.rmse:.2f}"


def print_drift(names, seeds):
    heads = "scene", "first minute", "tenth minute", "ratio"
    print_table(heads, (_row(name, seeds) for name in names))
