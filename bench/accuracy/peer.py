"""Accuracy and time together, beside GTSAM."""

import time

import numpy as np

import mvcp
from bench.factor_graph import each_epoch_alone, fixed_lag
from bench.markdown import print_table
from mvcp._sim import SCENES, run_scene

from .scenes import SECONDS, SETTLED


def _locate(run, repeats, **options):
    log, seconds = run.log(), []
    for _ in range(repeats):
        began = time.process_time()
        tracks = mvcp.locate(log, threads=1, **options)
        seconds.append(time.process_time() - began)
    return tracks.position.reshape(run.truth.shape), min(seconds) / len(run.time)


# Each gives positions at the epochs, and CPU seconds an epoch.
ESTIMATORS = {
    "mvcp, default method": lambda run: _locate(run, 5),
    "mvcp, `joint`": lambda run: _locate(run, 1, method="joint"),
    "GTSAM, fixed-lag smoother": fixed_lag,
    "GTSAM, one warm-started step": each_epoch_alone,
}


def _rows(name, seeds):
    runs = [run_scene(SCENES[name], seed, SECONDS) for seed in seeds]
    ours = None
    for title, estimate in ESTIMATORS.items():
        positions, seconds = zip(*map(estimate, runs), strict=True)
        error = (np.array(positions) - [run.truth for run in runs])[:, runs[0].time >= SETTLED]
        rmse, each = np.sqrt(3 * np.mean(error**2)), np.mean(seconds)
        label, ours = ("", ours) if ours else (name, each)
        yield label, title, f"{rmse:.3f}", f"{1e3 * each:.2f}", f"{each / ours:,.0f}"


def print_peer(seeds):
    heads = "scene", "estimator", "RMSE, m", "ms an epoch", "× the default method's time"
    print_table(heads, (row for name in ("corners", "random") for row in _rows(name, seeds)))
