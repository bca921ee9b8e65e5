"""What the readers of receivers' logs share."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._log.sheet import GEODETIC, Ids, Sheet
from .._log.spec import SIGMAS


def geodetic_fixes(
    name: str, vehicle: str, rows: ArrayLike, lines: Sequence[int] | None, dropped: Counter[str]
) -> Sheet:
    """One vehicle's sheet, from rows of time, lat, lon, height, and sigma east, north and up."""
    time, *rest = np.array(rows, np.float64).reshape(-1, 7).T.copy()
    columns = {
        "time": time,
        "vehicle": Ids.repeat(vehicle, len(time)),
        **dict(zip(GEODETIC + SIGMAS, rest, strict=True)),
    }
    numbers = None if lines is None else np.array(lines, np.int32)
    return Sheet("fixes", name, columns, numbers, stated=frozenset(columns), dropped=+dropped)
