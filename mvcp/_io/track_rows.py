"""What a writer needs of `Tracks`, which is declared here so that `Tracks` can use the writers."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._log.frame import Origin
from .._tables import Floats


class TrackRows(Protocol):
    time: Floats
    position: Floats  # NaN where the status is unknown
    yaw: Floats | None
    origin: Origin | None

    def __len__(self) -> int: ...

    def _rows_by_vehicle(self) -> dict[str, NDArray[np.intp]]: ...

    def _columns(self, rows: Any = ...) -> dict[str, Any]:
        """The columns of tracks.csv, for a slice or an array of rows."""
