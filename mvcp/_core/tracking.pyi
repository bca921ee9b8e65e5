from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._options import Options
from .._tables import Floats, Indices

class Measurements:
    fates: dict[str, NDArray[np.uint8]]
    residual: NDArray[np.float32]
    reckons: bool
    def __init__(self, tables: Mapping[str, Any]) -> None: ...

class Rows:
    position: Floats
    velocity: Floats
    covariance: Floats
    status: NDArray[np.uint8]
    heading: Floats | None

class Loop:
    def __init__(
        self,
        options: Options,
        station_base: int,
        station_positions: Floats,
        station_keys: NDArray[np.uint32],
        station_sigmas: Floats | None = None,
    ) -> None: ...
    def mount(self, keys: NDArray[np.uint32], arms: Any) -> None: ...
    def check_size(self, vehicles: int) -> None: ...
    def join(self, radio: int, key: int, start: Floats | None) -> None: ...
    def leave(self, radio: int) -> None: ...
    def step(self, time: float, measured: Measurements, threads: int) -> None: ...
    def estimates(self, radios: Indices) -> tuple[Rows, Floats]: ...

def snapshot_bytes(states: int, vehicles: int) -> int: ...
def survey(
    measured: Measurements, vehicles: int, rate: float, substeps: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]: ...
def count_until(time: Floats, epoch: int, rate: float, substeps: int) -> int: ...

class Replay:
    full: bool
    rows_done: int
    rows_final: int
    rows: Rows
    time: Floats
    vehicle: Indices
    offsets: Floats
    def __init__(
        self, loop: Loop, keys: NDArray[np.uint32], starts: Floats, schedule: Any
    ) -> None: ...
    def smooth(self, limit: int, budget: int, lag: float) -> None: ...
    def feed(
        self, measured: Measurements, until: int | None, first_row: int, count: int, turns: bool
    ) -> None: ...
    def run(self, work: int, threads: int) -> bool: ...
