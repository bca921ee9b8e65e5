"""Where two stretches overlap: whether they agree, and a gradual change from one to the other."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._replay import Estimates
from .._tables import Floats, Starts
from .._track_table import STATUSES, UNKNOWN

GATE = 3.0  # sigmas between two estimates of one place
OK = STATUSES.index("ok")


def _variance(rows: Estimates) -> Floats:
    return np.asarray(np.einsum("nii->n", rows.covariance))


def _agree(earlier: Estimates, later: Estimates) -> NDArray[np.bool_]:
    apart = np.sum((earlier.position - later.position) ** 2, axis=1)
    return np.asarray(apart <= GATE**2 * (_variance(earlier) + _variance(later)))


def knows_less(earlier: Estimates, later: Estimates) -> bool:
    """Whether, for most of the overlap, the later lacks what the earlier knows of some vehicle.

    That is so where a position rests on the past: on starts.csv, or on a mirror image ruled out.
    """
    lost = (earlier.status != UNKNOWN) & (later.status == UNKNOWN)
    lost |= (earlier.status == OK) & ((later.status != OK) | ~_agree(earlier, later))
    lost |= _variance(later) > GATE**2 * _variance(earlier)
    return bool((2 * np.bincount(earlier.vehicle, lost) > np.bincount(earlier.vehicle)).any())


def starts_from(rows: Estimates) -> Starts:
    """Each vehicle's first row that has a position."""
    known = np.flatnonzero(rows.status != UNKNOWN)
    vehicles, first = np.unique(rows.vehicle[known], return_index=True)
    at = known[first]
    return Starts(vehicles, rows.position[at], np.sqrt(_variance(rows)[at]))


def blend(earlier: Estimates, later: Estimates, share: Floats) -> Estimates:
    """The same rows, with this share of the later. Where they disagree, the earlier stands.

    Both have seen the same measurements, so the covariance is mixed, and does not shrink.
    """
    agree = _agree(earlier, later)
    share = np.where(agree, share, 0)

    def mixed(old: Floats, step: Any) -> Floats:
        return np.asarray(old + (np.nan_to_num(step).T * share).T)

    arrays: dict[str, Any] = {
        name: mixed(getattr(earlier, name), getattr(later, name) - getattr(earlier, name))
        for name in ("position", "velocity", "covariance")
    }
    heading = earlier.heading
    if heading is not None and later.heading is not None:
        step = later.heading - heading
        step[:, 0] = _wrapped(step[:, 0])
        heading = mixed(heading, step)
        heading[:, 0] = _wrapped(heading[:, 0])
    status = np.where(share > 0.5, later.status, earlier.status)
    return replace(earlier, status=status, heading=heading, **arrays)


def _wrapped(angle: Floats) -> Floats:
    return np.asarray((angle + np.pi) % (2 * np.pi) - np.pi)
