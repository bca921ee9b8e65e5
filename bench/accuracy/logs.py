"""Measured logs with ground truth."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

import mvcp
from bench.markdown import print_table

from .scores import pool

SETTLED, MOST_NEES = 5.0, 4


@dataclass(frozen=True)
class Case:
    height: tuple[float, float] | None = None  # the only option given
    rmse: float | None = None  # the target; None for that of the raw fixes
    horizontal: bool = False  # whether the height is left out of the target


CASES = {
    "miluv-3-fast": Case((0, 1.8), 0.45),
    "tiers-mesh-moving": Case((0.1, 0.1), 0.30, horizontal=True),
    "hanyang-los-a1": Case(None, 1.00),
    "gnss-nagoya": Case(),
}
MESH = "tiers-mesh-moving"
# These have no target.
FURTHER = [
    ("hanyang-los-a2", Case(None, np.inf)),
    ("tiers-drone", Case((0.21, 3), np.inf)),
    ("tiers-drone", Case(None, np.inf)),
    (MESH, Case(None, np.inf)),
]
VARIANTS = {
    "default": {},
    "`--smooth`": {"smooth": True},
    "`joint`": {"method": "joint"},
    "`joint --smooth`": {"method": "joint", "smooth": True},
}


def raw_score(log):
    """The fixes themselves, with the sigmas that they state."""
    fixes = log.fixes
    position = np.column_stack([fixes[axis] for axis in "xyz"])
    sigma = np.column_stack([fixes[f"sigma_{axis}"] for axis in "xyz"])
    covariance = sigma[:, None] ** 2 * np.eye(3)
    tracks = mvcp.Tracks(fixes["time"], fixes["vehicle"], position, covariance=covariance)
    return mvcp.evaluate(tracks, log, after=SETTLED)


def _at(tracks, times):
    rows = np.isin(tracks.time.round(3), times.round(3))
    assert rows.sum() == len(times), "each fix must fall on an epoch of the one vehicle"
    time, vehicle, position = tracks.time[rows], tracks.vehicle[rows], tracks.position[rows]
    return mvcp.Tracks(time, vehicle, position, covariance=tracks.covariance[rows])


def our_score(case, log, **options):
    tracks = mvcp.locate(log, height=case.height, **options)
    if case.rmse is None:
        tracks = _at(tracks, log.fixes["time"])
    return mvcp.evaluate(tracks, log, after=SETTLED)


def met(case, log, score):
    if case.rmse is None:
        raw = raw_score(log)
        accurate = score.rmse <= raw.rmse and score.rmse_horizontal <= raw.rmse_horizontal
    else:
        accurate = (score.rmse_horizontal if case.horizontal else score.rmse) <= case.rmse
    return accurate and score.nees <= MOST_NEES and not score.unknown


def _cell(score):
    return f"{score.rmse:.2f} / {score.rmse_horizontal:.2f} ({score.nees:.1f})"


def _log_rows(folder):
    for name, case in [*CASES.items(), *FURTHER]:
        log = mvcp.read_log(folder / name)
        height = "" if case.height is None else "{:g},{:g}".format(*case.height)
        yield name, height, *(_cell(our_score(case, log, **each)) for each in VARIANTS.values())
        if case.rmse is None:
            yield "its raw fixes", "", _cell(raw_score(log)), *[""] * (len(VARIANTS) - 1)


def print_logs(folder):
    print_table(("log", "`--height`", *VARIANTS), _log_rows(folder))


def without_stations(log, robots):
    """The log, less every range between these robots and a station."""
    ranges = log.ranges
    ends = np.array([ranges["from"], ranges["to"]])
    lost = np.isin(ends, robots).any(axis=0) & np.isin(ends, log.stations["id"]).any(axis=0)
    kept = {name: column[~lost] for name, column in ranges.items()}
    return mvcp.Log(log.stations, kept, starts=log.starts, truth=log.truth)


def robots_score(log, robots, **options):
    """Horizontal RMSE and NEES of some robots of the mesh."""
    scores = our_score(CASES[MESH], log, **options).vehicles
    return pool(replace(scores[name], rmse=scores[name].rmse_horizontal) for name in robots)


def _cooperation_rows(log):
    rows = []
    for pair in combinations(log.vehicles, 2):
        cut = without_stations(log, pair)
        scores = [robots_score(log, pair), robots_score(cut, pair)]
        scores += [robots_score(cut, pair, method="joint"), robots_score(cut, pair, smooth=True)]
        rows.append(scores)
        yield ", ".join(pair), *map(str, scores)
    yield "all pairs", *(str(pool(column)) for column in zip(*rows, strict=True))


def print_cooperation(folder):
    heads = "robots", "with their station ranges", "without", "without, `joint`"
    print_table([*heads, "without, `--smooth`"], _cooperation_rows(mvcp.read_log(folder / MESH)))
