import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Bytes = NDArray[np.uint8]

def multilaterate(
    rows: int,
    positions: _Floats,
    ranges: _Floats,
    sigmas: _Floats,
    covariances: _Floats | None,
    *,
    height: tuple[float, float] | None,
    paper: bool,
    threads: int,
) -> tuple[_Floats, _Floats, _Floats, _Bytes, _Bytes]: ...
def kla(
    rows: int,
    n: int,
    means: _Floats,
    covariances: _Floats,
    weights: _Floats | None,
    *,
    threads: int,
) -> tuple[_Floats, _Floats, _Bytes]: ...
def kl_divergence(
    rows: int,
    mean_a: _Floats,
    covariance_a: _Floats,
    mean_b: _Floats,
    covariance_b: _Floats,
    *,
    threads: int,
) -> tuple[_Floats, _Bytes]: ...
def consensus(
    offsets: NDArray[np.int32],
    neighbours: NDArray[np.int32],
    weights: _Floats,
    q: _Floats,
    omega: _Floats,
    steps: int,
    *,
    threads: int,
) -> tuple[_Floats, _Floats]: ...
