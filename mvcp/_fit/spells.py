"""Spells in which a link is blocked. Their errors all have one sign, so any weight biases a fit."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from .._report.residuals import quantiles
from .._tables import Floats
from .sample import Rows

Mask = NDArray[np.bool_]
WINDOW = 5  # successive ranges of a link, of which most must be long
LONG, JUMP = 2.5, 4.0  # sigmas: over a link's median residual; of a step between two ranges
LONGEST = 15.0  # seconds for which a jump is taken to hold
GAP = 2.0  # seconds across which no jump can be told


def by_residuals(link: Rows, residual: Floats) -> Mask:
    """Of rows in order of time, with links numbered from 0 and residuals in sigmas."""
    excess = residual - quantiles(link, residual, link.max() + 1, [0.5])[link, 0]
    order, blocked = np.argsort(link, kind="stable"), np.empty(len(link), bool)
    blocked[order] = median_filter(excess[order], WINDOW) > LONG
    return blocked


def by_jumps(link: Rows, time: Floats, length: Floats) -> Mask:
    """After a link's ranges jump up, or before they jump down.

    This needs no path. One that is fitted to few stations can follow a blocked link, and hide it.
    """
    order, blocked = np.argsort(link, kind="stable"), np.zeros(len(link), bool)
    if len(link) < WINDOW:
        return blocked
    link, time, change = link[order], time[order], np.diff(length[order])
    period = np.diff(time).clip(min=1e-3)
    step = change - period * median_filter(change / period, 2 * WINDOW - 1)
    step[(np.diff(link) != 0) | (period > GAP)] = np.nan
    if np.isnan(step).all():
        return blocked
    (jumps,) = np.nonzero(abs(step) > JUMP * 1.4826 * np.nanmedian(abs(step)))
    rows = np.arange(len(link))
    following = np.searchsorted(jumps, rows)
    for at, sign in ((following - 1, 1), (following, -1)) if len(jumps) else ():
        jump = jumps[at.clip(0, len(jumps) - 1)]
        near = (link[jump] == link) & (abs(time[jump] - time) < LONGEST)
        blocked[order] |= near & (at >= 0) & (at < len(jumps)) & (sign * step[jump] > 0)
    return blocked
