"""What a run made of its measurements."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Summary:
    """Evidence for a run. Each table maps column names to arrays, as `pandas.DataFrame` takes them.

    A residual is the measured range minus the distance between the estimates: it includes the
    offsets, and the ranges that were rejected as outliers.

    Attributes:
        ranges: Count by fate: `used` and `downweighted`, then one key for each cause of rejection.
        fixes: The same for GNSS fixes.
        links: `from`, `to`, `used`, `rejected`, `mean_residual`, `rms_residual`.
        stations: `id`, `used`, `rejected`, `mean_residual`, `rms_residual`.
        offsets: `id`, `offset`, `sigma`. A range runs long by the sum of its two radios' offsets.
        vehicles: `id`, `fixes_used`, `fixes_rejected`, and the seconds spent in each status.
        heights: Count by fate of the measured heights; empty if there were none.
    """

    ranges: dict[str, int]
    fixes: dict[str, int]
    links: Table
    stations: Table
    offsets: Table
    vehicles: Table
    heights: dict[str, int] = field(default_factory=dict)
