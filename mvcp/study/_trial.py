"""One trial: methods on the same measurements, scored epoch by epoch. This runs on the workers."""

import copy
import pickle
import time
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from .._errors import InputError, require
from .._evaluate import _nees
from .._log import Log
from .._sim import Run
from .._sim.scenes import RATE
from .._tables import Floats, Tables, taken
from .._tracks import Tracks
from ._methods import RIVALS, Method, source_digest
from ._plan import CARS, Case, Platform, Sweep

Result = dict[str, Any]  # numbers and lists of them, by name


def _on_grid(tracks: Tracks, run: Run) -> tuple[Floats, Floats]:
    """Error (epochs, vehicles, 3) and NEES/3 (epochs, vehicles); NaN where there is no estimate."""
    number = {name: index for index, name in enumerate(run.tables.vehicles)}
    vehicle = np.array([number.get(name, -1) for name in tracks._vehicles], int)
    vehicle = vehicle[tracks._vehicle_index]
    epoch = np.rint(tracks.time * RATE).clip(0, len(run.time) - 1).astype(int)
    rows = (vehicle >= 0) & (np.abs(tracks.time - run.time[epoch]) < 1e-5)
    if not rows.any():
        raise InputError("it must give rows for the log's vehicles, at multiples of 0.1 s")
    error = tracks.position[rows] - run.truth[epoch[rows], vehicle[rows]]
    grid = np.full((len(run.time), len(number), 4), np.nan)
    with np.errstate(all="ignore"):
        nees = _nees(error, tracks.covariance[rows])
    grid[epoch[rows], vehicle[rows]] = np.column_stack([error, nees])
    return grid[..., :3], grid[..., 3]


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN; NaN, without a warning, if all are."""
    count = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan))


def _short(values: Floats) -> Any:
    return np.char.mod("%.6g", values).astype(float).tolist()


def _linked_from(tables: Tables, start: float) -> Tables:
    """Without the ranges between vehicles before a time."""
    keep = (tables.ranges.time >= start) | (tables.ranges.target >= len(tables.vehicles))
    return replace(tables, ranges=taken(tables.ranges, keep))


def score_method(case: Case, run: Run, name: str, method: Method) -> Result:
    # A rival's answer in a sweep depends on no earlier link, so it is spared the unscored epochs.
    first = case.scored.start if name in RIVALS and isinstance(case, Sweep) else 0
    # A copy with no truth, so that no method can cheat, or alter another's measurements.
    tables = copy.deepcopy(_linked_from(run.tables, run.time[first]))
    log = Log._from_tables(tables, options={**run.options, "threads": 1})
    try:
        started = time.thread_time()
        tracks = method(log)
        seconds = time.thread_time() - started
        if not isinstance(tracks, Tracks):
            raise InputError(f"it must return mvcp.Tracks, not {type(tracks).__name__}")
        error, nees = _on_grid(tracks, run)
    except Exception as cause:
        raise InputError(
            f"method {name!r} failed with {case.scene.vehicles} vehicles, range sigma "
            f"{case.scene.range_sigma:g} m and radio range {case.scene.radio_range:g} m: "
            f"{type(cause).__name__}: {cause}"
        ) from cause
    square = np.sum(error**2, axis=2)
    result = {
        "mse": known_mean(square, 1),
        "nees": known_mean(nees, 1),
        "located": np.mean(~np.isnan(square), axis=1),
        "epoch_seconds": np.array(seconds / (case.epochs - first)),
    }
    if isinstance(case, Platform):
        result["node_error"] = known_mean(np.sqrt(square[case.scored]), 0)
        result["car_error"] = np.sqrt(square[:, 0])
        result["position"] = (run.truth + error)[:, :CARS]
        result["last_position"] = (run.truth + error)[-1]
    return {key: _short(values) for key, values in result.items()}


def run_trial(
    case: Case, seed: int, methods: Mapping[str, bytes], source: str
) -> dict[str, Result]:
    if source != source_digest(".py"):
        raise InputError("a worker has another version of mvcp. Install the same one everywhere.")
    for module in ("scipy.sparse", "scipy.linalg"):  # so that no method is timed loading them
        import_module(module)
    with require("threadpoolctl", "study").threadpool_limits(1):
        run = case.run(seed)
        results = {
            name: score_method(case, run, name, pickle.loads(packed))
            for name, packed in methods.items()
        }
    if seed:  # only the first trial's positions are drawn
        for result in results.values():
            result.pop("position", None)
            result.pop("last_position", None)
    return results
