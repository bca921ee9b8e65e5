from collections.abc import Sequence

from .._options import Options

_Antenna = tuple[int, Sequence[float]] | None

class Core:
    def __init__(self, key: int, options: Options, room: tuple[int, int, int, int]) -> None: ...
    def start(self, position: Sequence[float], sigma: float) -> int: ...
    def fix(
        self, time: int, position: Sequence[float], sigma: Sequence[float], antenna: _Antenna = None
    ) -> int: ...
    def height(self, time: int, z: float, sigma: float, antenna: _Antenna = None) -> int: ...
    def station(
        self,
        time: int,
        key: int,
        position: Sequence[float],
        length: float,
        sigma: float,
        antenna: _Antenna = None,
        rough: float = 0,
    ) -> int: ...
    def range(
        self,
        time: int,
        key: int,
        length: float,
        sigma: float,
        antenna: _Antenna = None,
        theirs: _Antenna = None,
    ) -> int: ...
    def tdoa(
        self,
        time: int,
        keys: Sequence[int],
        places: Sequence[Sequence[float]],
        difference: float,
        sigma: float,
        antenna: _Antenna = None,
    ) -> int: ...
    def odometry(self, time: int, values: Sequence[float]) -> int: ...
    def imu(self, time: int, values: Sequence[float]) -> int: ...
    def begin(self, time: int) -> int: ...
    def send(self) -> bytes: ...
    def receive(self, message: bytes) -> int: ...
    def missing(self) -> int: ...
    def end(
        self,
    ) -> tuple[list[float], list[float], list[float], float, float, int, float, float]: ...
    def count(self, kind: int, fate: int) -> int: ...
