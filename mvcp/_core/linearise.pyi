from .._options import Options
from .._tables import Floats, Indices

AT: dict[str, int]
WIDTH: int

def observe(
    options: Options, table: str, mean: Floats, value: Floats, sigma: Floats, arms: Floats
) -> tuple[Indices, Floats, Floats, tuple[Floats, Indices, Indices]]: ...
def reckon(
    options: Options, knots: Floats, time: Floats, values: Floats, sigma: Floats
) -> Floats: ...
def process(options: Options, kind: str, dt: float) -> tuple[float, float, float]: ...
def constant_velocity(dt: float) -> tuple[Floats, Floats]: ...
