"""A site plan as CSV."""

from typing import Any, BinaryIO

import numpy as np

from .._log.csv_writer import write_csv
from .._log.sheet import Ids
from .accuracy import STATUSES
from .site_plan import SitePlan


def write_table(plan: SitePlan, stream: BinaryIO) -> None:
    points, accuracy = plan.grid.points(0), plan.accuracy
    numbers = {
        "x": points[:, 0],
        "y": points[:, 1],
        "sigma_horizontal": accuracy.horizontal,
        "sigma_vertical": accuracy.vertical,
    }
    columns: dict[str, Any] = {**numbers, "status": Ids(STATUSES, accuracy.status.astype(np.int32))}
    write_csv(
        stream,
        len(points),
        lambda rows: {name: column[rows] for name, column in columns.items()},
        dict.fromkeys(numbers, 6),
    )
