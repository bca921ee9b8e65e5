"""What odometry, an IMU, antennas and TDoA add: the tables of docs/sensors.md."""

import numpy as np

import mvcp
from bench.markdown import print_table

from .logs import SETTLED, VARIANTS, Case
from .scores import pool

MOST_NEES = 4
# An RMSE of None is that without the sensor.
CASES = {
    "plaza2": ("odometry", Case((0, 0), 0.45)),
    "labyrinth-a": ("odometry", Case((0, 0), 0.06)),
    "berlin": ("odometry", Case(None, 3.6, horizontal=True)),
    "lias-fast": ("antennas", Case((0.97, 0.97), 0.055)),
    "miluv-random3": ("antennas", Case(None, 1.3)),
    "isas-walk1": ("imu", Case()),
}
SIMULATED = {"warehouse": "odometry", "tunnel": "odometry", "room": "imu"}


def without(log, sensor):
    """The log less a sensor. Without their lever arms, antennas are at their vehicle's origin."""
    tables = {name: getattr(log, name) for name in ("stations", "ranges", "fixes", "heights")}
    if sensor == "antennas":
        tables["antennas"] = log.antennas | dict.fromkeys("xyz", 0.0)
    return mvcp.Log(**tables, truth=log.truth)


def figure(case, log, **options):
    tracks = mvcp.locate(log, height=case.height, **options)
    score = mvcp.evaluate(tracks, log, after=SETTLED)
    return score.rmse_horizontal if case.horizontal else score.rmse, score.nees


def is_met(name, log):
    sensor, case = CASES[name]
    rmse, nees = figure(case, log)
    return rmse <= (case.rmse or figure(case, without(log, sensor))[0]) and nees <= MOST_NEES


def _log_rows(folder):
    for name, (sensor, case) in CASES.items():
        log = mvcp.read_log(folder / name)
        figures = [figure(case, without(log, sensor))]
        figures += [figure(case, log, **options) for options in VARIANTS.values()]
        cells = (f"{rmse:.3g} ({nees:.1f})" for rmse, nees in figures)
        title = name + ", horizontal" * case.horizontal
        yield title, sensor, *cells


def print_logs(folder):
    print_table(("log", "sensor", "without", *VARIANTS), _log_rows(folder))


def _simulated_rows(seeds):
    for scene, sensor in SIMULATED.items():
        cells = []
        for sensors in ((), sensor):
            logs = (mvcp.simulate(scene, seed, sensors=sensors) for seed in seeds)
            scores = [mvcp.evaluate(mvcp.locate(log), log, after=SETTLED) for log in logs]
            cells += [str(pool(scores)), f"{np.median([score.rmse for score in scores]):.2f}"]
        yield scene, sensor, *cells


def print_simulated(seeds):
    heads = "scene", "sensor", "without", "median run", "with", "median run"
    print_table(heads, _simulated_rows(seeds))
