"""What every kind of scene needs to become a log."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._log import Log
from .._log.sheet import LOCAL, Ids, Sheet
from .._tables import Floats, Starts, Tables

MAX_ROWS = 100_000_000  # about 6 GB while they are made
NO_STARTS = Starts(np.empty(0, np.int32), np.empty((0, 3)), np.empty(0))


def numbered(prefix: str, count: int, taken: Sequence[str] = ()) -> tuple[str, ...]:
    """Ids that sort by their numbers. The prefix is repeated until none of them is taken."""
    width = len(str(count))
    names = tuple(f"{prefix}{number:0{width}}" for number in range(1, count + 1))
    return names if set(names).isdisjoint(taken) else numbered(prefix + prefix[0], count, taken)


def check_size(rows: float) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"that would make about {rows:.1e} rows, and the limit is {MAX_ROWS:.0e}. "
            "Ask for fewer vehicles or a shorter duration."
        )


def with_truth(
    tables: Tables,
    time: Floats,
    truth: Floats,
    options: Mapping[str, Any],
    yaw: Floats | None = None,
) -> Log:
    """A log of the tables. `truth` is (times, vehicles, 3), and `yaw` (times, vehicles)."""
    names = tables.vehicles
    columns = {
        "time": time.repeat(len(names)),
        "vehicle": Ids(names, np.tile(np.arange(len(names), dtype=np.int32), len(time))),
        **dict(zip(LOCAL, truth.reshape(-1, 3).T, strict=True)),
    }
    if yaw is not None:
        columns["yaw"] = np.angle(np.exp(1j * yaw)).ravel()
    return Log._from_tables(tables, Sheet("truth", "truth", columns), options=options)
