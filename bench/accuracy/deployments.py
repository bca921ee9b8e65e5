"""Deployments, in which mvcp is told only the height limits, beside the informed central EKF."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import mvcp
from bench.informed import informed
from bench.markdown import print_table
from mvcp._sim import deploy

SETTLED = 5.0  # s
WRONG_SIGMAS, WRONG_METRES = 5, 0.5  # an `ok` row that is off by more than both is wrong


@dataclass(frozen=True)
class Score:
    """Errors are over the rows that have a position, and shares are of all rows."""

    rmse: float
    horizontal: float
    nees: float
    wrong: float
    ok: float


def score(deployment, tracks):
    late = tracks.time >= SETTLED
    placed = late & np.isfinite(tracks.position[:, 0])
    if not placed.any():
        return Score(np.inf, np.inf, np.inf, 0, 0)
    vehicle = np.searchsorted(deployment.tables.vehicles, tracks.vehicle[placed])
    error = tracks.position[placed] - deployment.routes.at(tracks.time[placed], vehicle)
    information = np.linalg.pinv(tracks.covariance[placed], hermitian=True)
    squared_sigmas = np.einsum("ni,nij,nj->n", error, information, error)
    ok, squared = tracks.status[placed] == "ok", error**2
    wrong = ok & (squared_sigmas > WRONG_SIGMAS**2) & (squared.sum(axis=1) > WRONG_METRES**2)
    return Score(
        rmse=np.sqrt(squared.sum(axis=1).mean()),
        horizontal=np.sqrt(squared[:, :2].sum(axis=1).mean()),
        nees=mvcp.evaluate(tracks, deployment.log(), after=SETTLED).nees,
        wrong=wrong.sum() / late.sum(),
        ok=ok.sum() / late.sum(),
    )


@cache
def informed_score(family, seed):
    deployment = deploy(family, seed)
    return score(deployment, informed(deployment))


@cache
def our_score(family, seed, **options):
    deployment = deploy(family, seed)
    return score(deployment, mvcp.locate(deployment.log(), **options))


def _mean(scores, name):
    """Geometric, since the sites of a family differ in their errors by factors."""
    return np.exp(np.mean([np.log(getattr(each, name)) for each in scores]))


def _ratio(ours, theirs, name):
    return f"{_mean(ours, name) / _mean(theirs, name):.2f}"


def _honesty(scores):
    wrong, ok = np.mean([(each.wrong, each.ok) for each in scores], axis=0)
    return f"{wrong:.1%}", f"{ok:.0%}", f"{np.median([each.nees for each in scores]):.2f}"


def _causal_row(title, runs):
    ours = [our_score(*run) for run in runs]
    best, alone = (
        [informed_score(*run) for run in runs],
        [our_score(*run, rounds=0) for run in runs],
    )
    # Alone, a vehicle that hears no station and has no GNSS has no position, and so no error.
    ratios = (
        _ratio(ours, best, "horizontal"),
        _ratio(ours, best, "rmse"),
        _ratio(ours, alone, "rmse"),
    )
    return title, f"{_mean(best, 'horizontal'):.2f}", *ratios, *_honesty(ours)


def _smooth_row(title, runs):
    ours, causal = [our_score(*run, smooth=True) for run in runs], [our_score(*run) for run in runs]
    ratios = _ratio(ours, causal, "horizontal"), _ratio(ours, causal, "rmse")
    return title, *ratios, *_honesty(ours)


def _one_round_row(title, runs):
    ours = [our_score(*run, rounds=1) for run in runs]
    others = ([our_score(*run, **options) for run in runs] for options in ({}, {"rounds": 0}))
    return title, *(_ratio(ours, other, "rmse") for other in others), *_honesty(ours)


def print_deployments(families, seeds):
    groups = {family: [(family, seed) for seed in seeds] for family in families}
    groups["all"] = [run for runs in groups.values() for run in runs]
    honesty = "confidently wrong", "`ok`", "median NEES/3"
    heads = "horizontal, × informed", "3D, × informed", "3D, × `--rounds 0`"
    rows = (_causal_row(*group) for group in groups.items())
    print_table(["family", "informed EKF, horizontal, m", *heads, *honesty], rows)
    rows = (_smooth_row(*group) for group in groups.items())
    print_table(["`--smooth`", "horizontal, × causal", "3D, × causal", *honesty], rows)
    rows = (_one_round_row(*group) for group in groups.items())
    print_table(["`--rounds 1`", "3D, × ten rounds", "3D, × `--rounds 0`", *honesty], rows)
