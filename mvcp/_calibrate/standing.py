"""Which radios are stations, in a log that lists none."""

import numpy as np

from .._fit.sample import some
from .._log import Log
from .._log.spec import TABLES
from .._report.residuals import quantiles

STEADY = 0.5  # metres that the middle 80% of a link's ranges may span, if neither end moves


def standing_radios(log: Log) -> list[str]:
    """The most radios that carry no other sensor, and among which no range changes."""
    tables = log._tables
    ranges, count = tables.ranges, len(tables.vehicles)
    rows = some(len(ranges.time), 200_000)
    low, high = np.sort([ranges.source[rows], ranges.target[rows]], axis=0).astype(np.int64)
    links, link = np.unique(low * count + high, return_inverse=True)
    length = np.where(ranges.range[rows] > 0, ranges.range[rows].clip(max=1e9), np.nan)
    changes = np.diff(quantiles(link, length, len(links), (0.1, 0.9)))[:, 0] > STEADY
    carried = {
        name
        for sheet in log._sheets
        if "vehicle" in sheet.columns and TABLES[sheet.kind].role != "reference"
        for name in sheet["vehicle"].present()
    }
    stands = np.array([name not in carried for name in tables.vehicles], bool)
    stands &= np.isin(np.arange(count), [low, high])
    ends = np.array(np.divmod(links[changes], max(count, 1)))
    while (open_ := ends[:, stands[ends].all(axis=0)]).size:
        stands[np.argmax(np.bincount(open_.ravel()))] = False
    return [name for name, still in zip(tables.vehicles, stands, strict=True) if still]
