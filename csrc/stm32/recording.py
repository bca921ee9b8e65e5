"""Records what one node of a fleet is given, and replays that on the emulated STM32."""

import math
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mvcp
from mvcp._keys import key_of
from mvcp._node import microseconds
from mvcp._options import resolve
from mvcp._sim.network import Network

# As in replay.c.
INIT, START, FIX, HEIGHT, STATION, RANGE, BEGIN, SEND, RECEIVE, END, TDOA, ODOMETRY, IMU = range(13)
CALL = struct.Struct("<qII4i12fI3fI3f112s")
COSTS = ("status", "instructions", "stack", "state", "refused")
RESULT = np.dtype([("position", "<f4", 3), ("covariance", "<f4", 6), *((n, "<u4") for n in COSTS)])
QEMU = "qemu-system-arm -M netduinoplus2 -display none -serial none -monitor none -icount shift=0"


class Recorder(mvcp.Node):
    """A node in double that notes its calls, with positions measured from `origin`."""

    def __init__(
        self,
        id: str,
        stations: Any,
        origin: Sequence[int],
        room: bytes,
        /,
        antennas: Any = None,
        **options: Any,
    ) -> None:
        """`room` is empty, or holds the node's sensors, neighbours and measurements."""
        self._offsets = 4 if room else 5  # as in replay.c
        super().__init__(id, stations, antennas=antennas, **options)
        self.origin, self.calls = np.array(origin), bytearray()
        self.estimates: list[mvcp.Estimate] = []
        o = resolve(options)
        numbers = [*o.with_accel().accel, o.range_sigma, o.range_bias, o.gnss_correlation]
        numbers += [*np.subtract(o.limits, origin[2]), o.accel is None, o.gnss_shared]
        numbers += [o.range_scale or 0, *o.curvature]
        self._note(
            INIT, key=key_of(id), integers=(*origin, o.exchanges), numbers=numbers, message=room
        )

    def _note(
        self,
        function: int,
        time: float = 0,
        key: int = 0,
        numbers: Sequence[float] = (),
        integers: Sequence[int] = (0, 0, 0, 0),
        message: bytes = b"",
        antennas: Sequence[str | None] = (None, None),
    ) -> None:
        padded = [*numbers, *[0] * 12][:12]
        known = (self._antenna(name or "") or (0, [0.0] * 3) for name in antennas)
        mounts = [number for mount, arm in known for number in (mount, *arm)]
        self.calls += CALL.pack(
            microseconds(time), function, key, *integers, *padded, *mounts, message
        )

    def start(self, position: Any, sigma: float) -> None:
        self._note(START, numbers=(*position - self.origin, sigma))
        super().start(position, sigma)

    def add_fix(
        self, time: float, position: Any, sigma: Any = None, *, antenna: Any = None
    ) -> bool:
        self._note(FIX, time, numbers=(*position - self.origin, *sigma), antennas=(antenna, None))
        return super().add_fix(time, position, sigma, antenna=antenna)

    def add_height(self, time: float, z: float, sigma: Any = None, *, antenna: Any = None) -> bool:
        self._note(HEIGHT, time, numbers=(z - self.origin[2], sigma), antennas=(antenna, None))
        return super().add_height(time, z, sigma, antenna=antenna)

    def add_range(
        self, time: float, other: str, range: float, sigma: Any = None, *, antenna: Any = None
    ) -> bool:
        if other in self._stations:
            place = self._stations[other] - self.origin
            self._note(
                STATION, time, key_of(other), (*place, range, sigma), antennas=(antenna, None)
            )
        else:
            self._note(
                RANGE,
                time,
                key_of(self._vehicle_of(other)),
                (range, sigma),
                antennas=(antenna, other),
            )
        return super().add_range(time, other, range, sigma, antenna=antenna)

    def add_tdoa(
        self,
        time: float,
        a: str,
        b: str,
        difference: float,
        sigma: Any = None,
        *,
        antenna: Any = None,
    ) -> bool:
        places = np.ravel([self._stations[name] - self.origin for name in (a, b)])
        second = (int(np.uint32(key_of(b)).view(np.int32)), 0, 0, 0)
        self._note(
            TDOA, time, key_of(a), (*places, difference, sigma), second, b"", (antenna, None)
        )
        return super().add_tdoa(time, a, b, difference, sigma, antenna=antenna)

    def add_odometry(self, time: float, **row: Any) -> bool:  # type: ignore[override]
        self._note(ODOMETRY, time, numbers=[*row.values()])
        return super().add_odometry(time, **row)

    def add_imu(self, time: float, **row: Any) -> bool:  # type: ignore[override]
        self._note(IMU, time, numbers=[*row.values()])
        return super().add_imu(time, **row)

    def begin(self, time: float) -> None:
        self._note(BEGIN, time)
        super().begin(time)

    def send(self) -> bytes:
        self._note(SEND)
        return super().send()

    def receive(self, message: Any) -> None:
        self._note(RECEIVE, key=len(message), message=message)
        super().receive(message)

    def end(self) -> mvcp.Estimate:
        self._note(END)
        self.estimates.append(super().end())
        return self.estimates[-1]


def record(
    log: mvcp.Log, origin: Sequence[int], radio: Any = None, room: bytes = b"", **options: Any
) -> Recorder:
    """Run the log's fleet as nodes, and return the first of them."""

    def node(id: str, stations: Any, **options: Any) -> mvcp.Node:
        if id == log.vehicles[0]:
            return Recorder(id, stations, origin, room, **options)
        return mvcp.Node(id, stations, **options)

    network = Network(log, radio, node, **options)
    network.run()
    return network.nodes[log.vehicles[0]]


def replay(firmware: Path, recorder: Recorder) -> tuple[NDArray[Any], float]:
    """The firmware's result for each epoch, and its RMS distance from the recorded positions."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "calls.bin").write_bytes(recorder.calls)
        command = [*QEMU.split(), "-semihosting-config", "enable=on,target=native"]
        subprocess.run(
            [*command, "-kernel", firmware.resolve()],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            check=True,
            timeout=600,
        )
        results = np.fromfile(Path(folder, "results.bin"), RESULT)
    expected = np.array([estimate.position for estimate in recorder.estimates]) - recorder.origin
    # An epoch in which only one of the two has a position makes the result NaN.
    placed = np.isfinite(expected[:, 0]) | np.isfinite(results["position"][:, 0])
    gaps = np.sum((results["position"] - expected)[placed] ** 2, axis=1)
    return results, math.sqrt(gaps.mean())
