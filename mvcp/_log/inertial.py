"""An IMU's units and axes, as far as they show in its values.

A unit in a column's header, such as `ax_g` or `gx (rad/s)`, turns the check of that column off.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._tables import Floats
from .sheet import Sheet, warn
from .units import GRAVITY

FORCES, RATES = ("ax", "ay", "az"), ("gx", "gy", "gz")
FASTEST_TURN = 8.0  # rad/s that no vehicle keeps up for a twentieth of its time


def recognise_units(sheet: Sheet) -> None:
    """Bring each vehicle's rows to m/s² and rad/s, with a warning."""
    if sheet.kind != "imu":
        return
    ids, force, rate = sheet["vehicle"], sheet.stack(FORCES), sheet.stack(RATES)
    sound = (abs(np.hstack([force, rate])) < 1e9).all(axis=1)
    factors = np.ones((len(ids.names), 2))
    for code in np.unique(ids.codes[sound]):
        rows = sound & (ids.codes == code)
        whose = f"{sheet.name}: the IMU of {ids.names[code]}"
        size = np.median(np.linalg.norm(force[rows], axis=1))
        if 0.8 < size < 1.25 and sheet.stated.isdisjoint(FORCES):
            factors[code, 0] = GRAVITY
            warn(f"{whose} is read in g, going by its size. Naming columns like ax_g says so.")
        elif not 0.5 < size / GRAVITY < 2:
            warn(f"{whose} feels {size:.3g} m/s², and is of no use unless that includes gravity.")
        turn = np.quantile(np.linalg.norm(rate[rows], axis=1), 0.95)
        if turn > FASTEST_TURN and sheet.stated.isdisjoint(RATES):
            factors[code, 1] = np.pi / 180
            warn(
                f"{whose} is read in degrees a second, going by its size. Naming columns like "
                "gx_dps says so, and gx_rps says radians."
            )
        if np.median(force[rows, 2]) < -0.7 * size:
            warn(f"{whose} has z down, so it is taken as mounted upside down.")
    if (factors != 1).any():
        sheet.change(partial(_scale, ids.names, factors))


def _scale(vehicles: Sequence[str], factors: Floats, sheet: Sheet) -> None:
    rows = sheet["vehicle"].index_in(vehicles)
    for names, factor in zip((FORCES, RATES), factors.T, strict=True):
        for name in (*names, f"sigma_{names[0][0]}"):
            if name in sheet.columns:
                sheet.columns[name] = sheet[name] * factor[rows]
