"""Finds one station's range offset where the tracks have absorbed it."""

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats
from .residuals import Residuals, Sample, some

SUSPECTS = 8
WINDOW_SECONDS, WINDOWS, MOST_RANGES = 0.5, 150, 4_000
SHIFT_WEIGHT = 0.003  # of a window's position against one range: (0.1 m / 2 m)²
STEPS = 6


def _fit(sample: Sample, window: NDArray[np.intp], terms: Floats) -> tuple[Floats, float]:
    """Offsets for the columns of `terms`, with each window free to shift; and the misfit."""
    shift, offsets = np.zeros((window.max() + 1, 3)), np.zeros(terms.shape[1])
    for _ in range(STEPS):
        line_of_sight = sample.places[0] + shift[window] - sample.places[1]
        distance = np.linalg.norm(line_of_sight, axis=1).clip(min=1e-6)
        residual = sample.range - distance - terms @ offsets
        misfit = float(np.median(abs(residual)))
        weight = 1 / (1 + (residual / (4 * misfit + 0.01)) ** 2)
        # Each window's normal equations, over its shift, the offsets and the right-hand side.
        rows = np.column_stack([line_of_sight / distance[:, None], terms, residual])
        normal = np.zeros((len(shift), rows.shape[1], rows.shape[1]))
        np.add.at(normal, window, weight[:, None, None] * rows[:, :, None] * rows[:, None])
        normal[:, :3, -1] -= SHIFT_WEIGHT * shift
        gains = np.linalg.solve(normal[:, :3, :3] + SHIFT_WEIGHT * np.eye(3), normal[:, :3, 3:])
        reduced = (normal[:, 3:-1, 3:] - normal[:, 3:-1, :3] @ gains).sum(axis=0)
        step = np.linalg.lstsq(reduced[:, :-1], reduced[:, -1], rcond=None)[0]
        shift += gains[:, :, -1] - gains[:, :, :-1] @ step
        offsets += step
    return offsets, misfit


def station_offset(residuals: Residuals) -> tuple[int, float, float] | None:
    """The station whose offset explains the misfit as no other's does, with the offset that all
    ranges share and what it adds to that."""
    whole, first = residuals.sample, len(residuals.tables.vehicles)
    rows = np.flatnonzero(whole.radios[1] >= first)
    if not len(rows):
        return None
    slots = ((whole.time[rows] - whole.time[0]) / WINDOW_SECONDS).astype(np.int64)
    keys, window = np.unique(slots * first + whole.radios[0, rows], return_inverse=True)
    kept = np.flatnonzero(np.isin(window, some(len(keys), WINDOWS)))
    kept = kept[some(len(kept), MOST_RANGES)]
    sample, window = whole[rows[kept]], np.unique(window[kept], return_inverse=True)[1]
    stations = np.unique(sample.radios[1])
    # Without more ranges than shifts, anything fits.
    if len(stations) < 4 or len(window) < 4 * (window.max() + 1):
        return None
    excess = abs(residuals.by_radio[stations, 2] - residuals.common)
    shared = np.ones((len(window), 1))
    fits = {
        int(station): _fit(sample, window, np.column_stack([shared, sample.radios[1] == station]))
        for station in stations[np.argsort(-excess)[:SUSPECTS]]
    }
    best, second = sorted(fits, key=lambda station: fits[station][1])[:2]
    (common, own), misfit = fits[best]
    clear = misfit < 0.7 * _fit(sample, window, shared)[1] and misfit < 0.85 * fits[second][1]
    return (best, float(common), float(own)) if clear else None
