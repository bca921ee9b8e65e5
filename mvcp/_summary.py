"""What a run made of its measurements."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]
MEASUREMENTS = ("ranges", "fixes", "heights", "tdoa", "odometry", "imu")  # these count fates
TITLES = {kind: kind.capitalize() for kind in MEASUREMENTS} | {"tdoa": "TDoA", "imu": "IMU"}


@dataclass(frozen=True, repr=False)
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
        tdoa: The same for differences of range.
        odometry: The same for rows of odometry.
        imu: The same for samples of an IMU.
    """

    ranges: dict[str, int]
    fixes: dict[str, int]
    links: Table
    stations: Table
    offsets: Table
    vehicles: Table
    heights: dict[str, int] = field(default_factory=dict)
    tdoa: dict[str, int] = field(default_factory=dict)
    odometry: dict[str, int] = field(default_factory=dict)
    imu: dict[str, int] = field(default_factory=dict)

    def _contents(self) -> dict[str, str]:
        """Each field in a line. Kinds of measurement that the log lacks are left out."""
        contents = {}
        for kind in MEASUREMENTS:
            if counts := [f"{n:,} {fate}" for fate, n in getattr(self, kind).items() if n]:
                contents[kind] = ", ".join(counts)
        for name, table in vars(self).items():
            if name not in MEASUREMENTS:
                rows = len(next(iter(table.values()), ()))
                contents[name] = f"{rows:,} row{'s' * (rows != 1)} of {', '.join(table)}"
        return contents

    def __repr__(self) -> str:
        lines = (f"\n  {name:10}{text}" for name, text in self._contents().items())
        return f"<Summary{''.join(lines)}>"

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for name, text in self._contents().items()
        )
        return f"<table>{''.join(rows)}</table>"
