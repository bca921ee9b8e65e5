"""One vehicle, apart from the others."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._core.node import Core
from ._corrections import Corrections
from ._errors import InputError
from ._keys import key_of
from ._options import Scope, _whole, document_options, options_in, resolve
from ._sensors import FATES
from ._site import Site
from ._tables import Floats
from ._tracks import STATUSES

# By their values in mvcp.h.
INPUTS = ("ranges", "fixes", "messages", "heights", "tdoa", "odometry", "imu")
OK, EARLY = 0, 9

MAX_TIME = 2.0**61 / 1e6
NO_TIME = 2**62  # which C counts as invalid
MAX_NEIGHBOURS = 4000
RANGES_A_NEIGHBOUR, MEASUREMENTS = 16, 1024
UNPACK = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


@dataclass(frozen=True, eq=False)
class Estimate:
    """A node's result for one epoch. Every number but the time is NaN if the status is `unknown`.

    Attributes:
        time: Of the epoch, in seconds.
        position: (3,) metres.
        velocity: (3,) metres a second.
        covariance: (3, 3) of the position, in square metres.
        offset: This radio's share of a range's offset, in metres.
        offset_sigma: Its standard deviation.
        status: `ok`, `coasting`, `ambiguous`, `inconsistent` or `unknown`.
        yaw: Radians from +x toward +y; NaN without odometry, an IMU or a lever arm.
        sigma_yaw: Its standard deviation, which is 1.81 while nothing is known.
    """

    time: float
    position: Floats
    velocity: Floats
    covariance: Floats
    offset: float
    offset_sigma: float
    status: str
    yaw: float = math.nan
    sigma_yaw: float = math.nan


def _is_table(stations: Any) -> bool:
    """Whether stations come as columns, and not as positions by id."""
    if not isinstance(stations, Mapping):
        return hasattr(stations, "shape") or bool(stations)
    keys = {str(key).casefold() for key in stations}
    if "id" in keys and ({"x", "y"} <= keys or {"lat", "lon"} <= keys):
        return True
    try:
        for values in stations.values():
            np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        return True  # a column of ids, under another of its names
    return False


def _reading(value: Any) -> float:
    """A sensor's number. None is NaN, and one too large for a float is infinite."""
    try:
        return math.nan if value is None else float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        raise InputError(f"expected a number, not {value!r}") from None


def microseconds(time: float) -> int:
    """Rounded as the fleet loop rounds them."""
    time = _reading(time)
    return int(time * 1e6 + math.copysign(0.5, time)) if abs(time) < MAX_TIME else NO_TIME


def _triple(name: str, values: Any, *, horizontal: bool = False) -> list[float]:
    if np.shape(values) not in ((3,), (2,) if horizontal else (3,)):
        raise InputError(f"{name} must be x, y, z, not {values!r}")
    return [*map(_reading, values), math.nan][:3]


def _key(name: str) -> int:
    if not isinstance(name, str):
        raise InputError(f"an id must be text, not {name!r}")
    return key_of(name)


@document_options(Scope.NODE)
class Node:
    """One vehicle's estimator: its measurements and its neighbours' messages in, bytes out.

    Measurements may be added at any moment. An epoch is::

        node.begin(time)
        while message := node.send():
            ...  # broadcast it, and give `receive` what arrives until the round is over
        estimate = node.end()

    Neighbours gain most if they give an epoch the same time, to the microsecond; else each uses the
    other's newest message, for up to a second. Bad sensor values and bad messages never raise:
    `counts` tells what became of them. Memory is fixed from the start.

    Args:
        id: This vehicle's. No two radios may share one.
        stations: The fixed radios, as the table that `Fleet` takes or as positions by id. Any
            other id is a vehicle's.
        radios: `id`, `offset`. The offsets are taken off the ranges.
        site: What `calibrate` returns, or its folder. It wins over `stations` and `radios`.
        antennas: The table that `Fleet` takes: this vehicle's, and those of its neighbours.
        neighbours: The most vehicles that are ranged to in one epoch.
        {options}
    """

    _offsets = 9  # stations whose offsets are tracked at once: as many as in the fleet loop

    def __init__(
        self,
        id: str,
        stations: Any = None,
        *,
        radios: Any = None,
        site: Site | str | PathLike[str] | None = None,
        antennas: Any = None,
        neighbours: int = 128,
        rounds: int | None = None,
        accel: Sequence[float] | None = None,
        range_sigma: float | None = None,
        range_bias: float | None = None,
        range_scale: float | None = None,
        gnss_correlation: float | None = None,
        gnss_shared: float | None = None,
        height: Sequence[float] | None = None,
        origin: Sequence[float] | None = None,
    ) -> None:
        given = options_in(locals(), Scope.NODE)
        table, by_id = (stations, {}) if _is_table(stations) else (None, stations or {})
        self._corrections = Corrections(table, radios, site, given)
        options, log = resolve(self._corrections.options), self._corrections.log
        room = _whole("neighbours", neighbours, 1, MAX_NEIGHBOURS)
        listed = zip(log._tables.stations, log._tables.station_positions, strict=True)
        positions = {**by_id, **dict(listed)}
        sigmas = log._tables.station_sigmas
        self._rough = (
            {} if sigmas is None else dict(zip(log._tables.stations, sigmas.tolist(), strict=True))
        )
        self._id = id
        self._core = Core(
            _key(id),
            replace(options, origin=log.origin).for_stations(sigmas),
            (room, RANGES_A_NEIGHBOUR * room, MEASUREMENTS, self._offsets),
        )
        self._stations: dict[str, list[float]] = {}
        self._time = math.nan
        self._early: deque[bytes] = deque(maxlen=2 * room * max(options.exchanges, 1))
        self._offered_again = 0
        for name, position in positions.items():
            self.add_station(name, position)
        self._mounts = self._corrections.mounts(antennas, positions)

    def add_antenna(self, id: str, vehicle: str, position: ArrayLike) -> None:
        """Name a radio or a receiver on this vehicle or another, with its place on the body."""
        place = dict(zip("xyz", _triple(f"the position of antenna {id!r}", position), strict=True))
        row = {"id": [id], "vehicle": [vehicle], **place}
        self._mounts = self._mounts.with_table(row, self._stations)

    def _vehicle_of(self, name: str) -> str:
        return self._mounts.owners.get(name, name)

    def _antenna(self, name: str) -> tuple[int, list[float]] | None:
        return (key_of(name), self._mounts.arms[name]) if name in self._mounts.arms else None

    def _own_antenna(self, name: str | None) -> tuple[int, list[float]] | None:
        if name is not None and self._vehicle_of(name) != self._id:
            raise InputError(f"{self._id!r} has no antenna {name!r}. Name it with add_antenna.")
        return self._antenna(self._id if name is None else name)

    def add_station(self, id: str, position: ArrayLike) -> None:
        """Name a fixed radio, or give it a new position for the ranges that are added next."""
        place = _triple(f"the position of station {id!r}", position)
        if _key(id) == key_of(self._id):
            raise InputError(f"{id!r} cannot be both this vehicle and a station")
        if not all(map(math.isfinite, place)):
            raise InputError(f"the position of station {id!r} must be finite, not {position!r}")
        self._stations[id] = place

    def start(self, position: ArrayLike, sigma: float) -> None:
        """Begin the track at a rough position, in the next epoch that has a measurement."""
        if self._core.start(_triple("position", position), _reading(sigma)) != OK:
            raise InputError(
                f"a start needs a finite position and a sigma from 0, not {position!r}, {sigma!r}"
            )

    def add_range(
        self,
        time: float,
        other: str,
        range: float,
        sigma: float | None = None,
        *,
        antenna: str | None = None,
    ) -> bool:
        """Queue a range to a station or a vehicle, and return whether it was taken.

        A range between vehicles helps only the nodes that are given it, so give it to both ends if
        you can, with the same time. `other` may be a vehicle's antenna, and `antenna` is this
        end's.
        """
        when, key = microseconds(time), _key(other)
        numbers = self._corrections.range(
            antenna or self._id, other, _reading(range), _reading(sigma)
        )
        mine = self._own_antenna(antenna)
        if other in self._stations:
            place, rough = self._stations[other], self._rough.get(other, 0.0)
            return self._core.station(when, key, place, *numbers, mine, rough) == OK
        if theirs := self._antenna(other):
            key = key_of(self._vehicle_of(other))
        return self._core.range(when, key, *numbers, mine, theirs) == OK

    def add_fix(
        self,
        time: float,
        position: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        antenna: str | None = None,
    ) -> bool:
        """Queue a GNSS fix, and return whether it was taken.

        A fix with no z, or a NaN one, is horizontal. `sigma` is one number, or one for each axis.
        """
        spread = _triple("sigma", sigma if np.ndim(sigma) else [sigma] * 3, horizontal=True)  # type: ignore[arg-type]
        place = _triple("position", position, horizontal=True)
        time = _reading(time) + self._corrections.seconds("fixes", self._id)
        antenna = antenna or self._corrections.receiver(self._id)
        return self._core.fix(microseconds(time), place, spread, self._own_antenna(antenna)) == OK

    def add_height(
        self, time: float, z: float, sigma: float | None = None, *, antenna: str | None = None
    ) -> bool:
        """Queue a barometer's or a downward laser's height, and return whether it was taken.

        Its zero may be off, and may drift.
        """
        numbers = _reading(z), _reading(sigma)
        return self._core.height(microseconds(time), *numbers, self._own_antenna(antenna)) == OK

    def add_tdoa(
        self,
        time: float,
        a: str,
        b: str,
        difference: float,
        sigma: float | None = None,
        *,
        antenna: str | None = None,
    ) -> bool:
        """Queue the distance to station `b` less that to `a`, and return whether it was taken."""
        keys = [_key(a), _key(b)]
        places = [self._stations.get(name, [math.nan] * 3) for name in (a, b)]
        numbers, mine = (_reading(difference), _reading(sigma)), self._own_antenna(antenna)
        return self._core.tdoa(microseconds(time), keys, places, *numbers, mine) == OK

    def add_odometry(
        self,
        time: float,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
        yaw: float | None = None,
        *,
        speed: float | None = None,
        yaw_rate: float | None = None,
        sigma: float | None = None,
        sigma_yaw: float | None = None,
    ) -> bool:
        """Queue a row of odometry, and return whether it was taken.

        It is a pose in its own frame, or a speed and a yaw rate that hold until the next row.
        """
        values = [*map(_reading, (x, y, z, yaw, speed, yaw_rate, sigma, sigma_yaw))]
        return self._core.odometry(microseconds(time), values) == OK

    def add_imu(
        self,
        time: float,
        ax: float,
        ay: float,
        az: float,
        gx: float,
        gy: float,
        gz: float,
        *,
        sigma_a: float | None = None,
        sigma_g: float | None = None,
    ) -> bool:
        """Queue a sample in m/s² and rad/s, and return whether it was taken."""
        values = [*map(_reading, (ax, ay, az, gx, gy, gz, sigma_a, sigma_g))]
        return self._core.imu(microseconds(time), values) == OK

    def begin(self, time: float) -> None:
        """Begin the epoch at `time`, which takes the measurements up to then."""
        if self._core.begin(microseconds(time)) != OK:
            after = "" if math.isnan(self._time) else f" after the last one's, {self._time}"
            raise InputError(f"an epoch's time must be a number of seconds{after}, not {time!r}")
        self._time = float(time)
        for _ in range(len(self._early)):
            self._offered_again += 1
            self.receive(self._early.popleft())

    def send(self) -> bytes:
        """Move on to the next round, and return its message: empty if no round is left."""
        return self._core.send()

    def receive(self, message: bytes | bytearray | memoryview) -> None:
        """Take any bytes that arrived. A message that is early waits for its epoch."""
        if type(message) is not bytes:
            message = bytes(memoryview(message))
        if self._core.receive(message) == EARLY:
            self._early.append(message)

    @property
    def missing(self) -> int:
        """How many neighbours have yet to be heard in this round."""
        return self._core.missing()

    def end(self) -> Estimate:
        """End the epoch, even if rounds are left, and return the estimate for its time."""
        position, velocity, covariance, offset, offset_sigma, status, *heading = self._core.end()
        return Estimate(
            self._time,
            np.array(position),
            np.array(velocity),
            np.array(covariance)[UNPACK],
            offset,
            offset_sigma,
            STATUSES[status],
            *heading,
        )

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """How many inputs have met each fate that has arisen.

        For `ranges`, `fixes` and `messages`; and for each other sensor, once it has given any.
        """
        counts = {
            name: {cause: self._core.count(kind, fate) for fate, cause in enumerate(FATES)}
            for kind, name in enumerate(INPUTS)
        }
        counts["messages"]["early"] = (counts["messages"]["early"] - self._offered_again) % 2**32
        return {
            name: {cause: count for cause, count in fates.items() if count or cause == "used"}
            for name, fates in counts.items()
            if name in INPUTS[:3] or any(fates.values())
        }

    def __repr__(self) -> str:
        return f"<Node {self._id!r}>"
