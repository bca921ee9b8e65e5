"""GTSAM's iSAM2 beside mvcp, on a planar log of odometry and ranges to stations."""

import time

import gtsam
import numpy as np

import mvcp
from bench.markdown import print_table

from .logs import SETTLED

# Of an odometry step: its travel in metres, and its turn in radians; and of a range in metres.
SETTINGS = (0.01, 0.003, 0.5), (0.03, 0.01, 0.5)
START_SIGMAS = (0.4, 0.4, 0.2)


def _best_scale(log):
    ranges, truth = log.ranges, log.truth
    sites = dict(zip(log.stations["id"], log.stations["x"] + 1j * log.stations["y"], strict=True))
    place = np.interp(ranges["time"], truth["time"], truth["x"] + 1j * truth["y"])
    return np.median(ranges["range"] / abs(place - [sites[name] for name in ranges["to"]]))


def isam2(log, travel, turn, sigma):
    """Each pose as it was known at its own time, and the CPU seconds. It is given the true start
    and the ranges' true scale, since GTSAM's own factors can find neither."""
    odometry, ranges, truth, noise = log.odometry, log.ranges, log.truth, gtsam.noiseModel
    poses = [
        gtsam.Pose2(*row) for row in zip(*(odometry[n] for n in ("x", "y", "yaw")), strict=True)
    ]
    lengths, at = (
        ranges["range"] / _best_scale(log),
        np.searchsorted(odometry["time"], ranges["time"] - 0.05),
    )
    step_noise = noise.Diagonal.Sigmas([travel, travel, turn])
    range_noise = noise.Robust.Create(noise.mEstimator.Cauchy(2.4), noise.Isotropic.Sigma(1, sigma))
    keys = {name: gtsam.symbol("s", index) for index, name in enumerate(log.stations["id"])}
    graph, values, solver = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.ISAM2()
    for key, *site in zip(keys.values(), log.stations["x"], log.stations["y"], strict=True):
        graph.add(gtsam.PriorFactorPoint2(key, site, noise.Isotropic.Sigma(2, 1e-3)))
        values.insert(key, np.array(site))
    pose = gtsam.Pose2(*(truth[name][0] for name in ("x", "y", "yaw")))
    graph.add(gtsam.PriorFactorPose2(0, pose, noise.Diagonal.Sigmas(START_SIGMAS)))
    positions, seconds = [], 0.0
    for index, own in enumerate(poses):
        if index:
            step = poses[index - 1].between(own)
            graph.add(gtsam.BetweenFactorPose2(index - 1, index, step, step_noise))
            pose = pose.compose(step)
        values.insert(index, pose)
        for row in np.flatnonzero(at == index):
            graph.add(
                gtsam.RangeFactor2D(index, keys[ranges["to"][row]], lengths[row], range_noise)
            )
        began = time.process_time()  # of GTSAM's own work alone
        solver.update(graph, values)
        pose = solver.calculateEstimatePose2(index)
        seconds += time.process_time() - began
        positions.append([pose.x(), pose.y(), 0])
        graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    return mvcp.Tracks(odometry["time"], log.vehicles[0], positions), seconds


def print_isam2(folder):
    log = mvcp.read_log(folder / "plaza2")
    began = time.process_time()
    ours = mvcp.locate(log, height=(0, 0), threads=1), time.process_time() - began
    told = {"height": (0, 0), "threads": 1, "range_scale": _best_scale(log)}
    began = time.process_time()
    informed = mvcp.locate(log, **told), time.process_time() - began

    def rmse(run):
        return mvcp.evaluate(run[0], log, after=SETTLED).rmse

    runs = {
        "mvcp, with its defaults": ours,
        "mvcp, given the range scale": informed,
        "iSAM2, given the scale and the first pose": min(
            (isam2(log, *s) for s in SETTINGS), key=rmse
        ),
    }
    rows = ((name, f"{rmse(run):.2f}", f"{1000 * run[1]:.0f}") for name, run in runs.items())
    print_table(("plaza2", "RMSE, m", "CPU, ms"), rows)
