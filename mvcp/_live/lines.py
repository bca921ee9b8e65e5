"""Measurements and estimates as JSON lines, with the names of a log's columns."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._log.frame import Origin, to_geodetic, to_local
from .._log.sheet import GEODETIC, LOCAL
from .._log.spec import COVARIANCE, TABLES, VELOCITY
from .._node import MAX_TIME, Estimate, Node


@dataclass(frozen=True)
class Range:
    time: float
    other: str
    range: float
    sigma: float
    antenna: str | None = None


@dataclass(frozen=True)
class Fix:
    time: float
    position: list[float]
    sigma: list[float]
    antenna: str | None = None


@dataclass(frozen=True)
class Height:
    time: float
    z: float
    sigma: float
    antenna: str | None = None


@dataclass(frozen=True)
class Difference:
    time: float
    a: str
    b: str
    difference: float
    sigma: float
    antenna: str | None = None


@dataclass(frozen=True)
class Motion:
    """A row of odometry or of an IMU, by its columns."""

    time: float
    table: str
    values: dict[str, float]


@dataclass(frozen=True)
class Antenna:
    id: str
    vehicle: str
    position: list[float]


@dataclass(frozen=True)
class Station:
    id: str
    position: list[float]


@dataclass(frozen=True)
class Start:
    position: list[float]
    sigma: float


Measurement = Range | Fix | Height | Difference | Motion
Input = Measurement | Station | Antenna | Start


def _number(row: dict[str, Any], name: str, *, optional: bool = False) -> float:
    if name not in row and not optional:
        raise InputError(f'"{name}" is missing')
    value = row.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float | None):
        raise InputError(f'"{name}" must be a number')
    return math.nan if value is None else float(value)


def _id(row: dict[str, Any], name: str, default: str | None = None) -> str:
    value = row.get(name, default)
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f'"{name}" must be an id')
    return str(value)


def _position(row: dict[str, Any], origin: Origin | None) -> list[float]:
    names = GEODETIC if "lat" in row else LOCAL
    point = [_number(row, name, optional=name == names[2]) for name in names]
    if names is LOCAL:
        return point
    if origin is None:
        raise InputError("lat and lon need --origin, the same on every vehicle")
    if not abs(point[0]) <= 90:
        raise InputError('"lat" must be from -90 to 90')
    return list(to_local(np.array([point]), origin)[0])


def _time(row: dict[str, Any]) -> float:
    if not abs(time := _number(row, "time")) < MAX_TIME / 2:
        raise InputError('"time" must be in seconds')
    return time


def _motion(row: dict[str, Any], table: str) -> Motion:
    spec = TABLES[table]
    if not any(row.keys() >= {*form.required} - {"vehicle"} for form in spec.forms):
        forms = " or ".join(",".join(form.required[2:]) for form in spec.forms)
        raise InputError(f"a line of {table} needs time, and {forms}")
    names = (*spec.arrays["values"], *spec.arrays["sigma"])
    return Motion(_time(row), table, {name: _number(row, name, optional=True) for name in names})


def _interpret(
    row: dict[str, Any], vehicle: str, origin: Origin | None, owners: Mapping[str, str]
) -> Input | None:
    sigma = _number(row, "sigma", optional=True)
    if "range" in row:
        if "from" not in row and "to" not in row:
            raise InputError('a range needs "to" or "from"')
        ends = [_id(row, "from", vehicle), _id(row, "to", vehicle)]
        for mine, other in (ends, ends[::-1]):
            if owners.get(mine, mine) == vehicle:
                antenna = mine if mine in owners else None
                return Range(_time(row), other, _number(row, "range"), sigma, antenna)
        return None
    if "id" in row and "vehicle" in row and "time" not in row:
        return Antenna(_id(row, "id"), _id(row, "vehicle"), [_number(row, axis) for axis in LOCAL])
    if "id" in row and "time" not in row:
        return Station(_id(row, "id"), _position(row, origin))
    named = _id(row, "vehicle", vehicle)
    if owners.get(named, named) != vehicle:
        return None
    antenna = named if named in owners else None
    if "difference" in row:
        stations = _id(row, "a"), _id(row, "b")
        return Difference(_time(row), *stations, _number(row, "difference"), sigma, antenna)
    if "ax" in row:
        return _motion(row, "imu")
    if "yaw_rate" in row or ("yaw" in row and "x" in row):
        return _motion(row, "odometry")
    if "start" in row:
        if not isinstance(start := row["start"], dict):
            raise InputError('"start" must hold x, y, z and sigma')
        return Start(_position(start, origin), _number(start, "sigma"))
    if "z" in row and row.keys().isdisjoint((*LOCAL[:2], *GEODETIC[:2])):
        return Height(_time(row), _number(row, "z"), sigma, antenna)
    sigmas = [_number(row, f"sigma_{axis}") if f"sigma_{axis}" in row else sigma for axis in LOCAL]
    return Fix(_time(row), _position(row, origin), sigmas, antenna)


def parse(
    line: bytes, vehicle: str, origin: Origin | None, owners: Mapping[str, str] | None = None
) -> Input | None:
    """What a line tells this vehicle; None if it is about others. `owners` are by antenna."""
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        raise InputError("it is not JSON") from None
    if not isinstance(row, dict):
        raise InputError("it is not a JSON object")
    try:
        return _interpret(row, vehicle, origin, owners or {})
    except OverflowError:
        raise InputError("a number is too large") from None


def apply(item: Input, node: Node) -> bool:
    """Whether the node took it."""
    match item:
        case Range():
            return node.add_range(
                item.time, item.other, item.range, item.sigma, antenna=item.antenna
            )
        case Fix():
            return node.add_fix(item.time, item.position, item.sigma, antenna=item.antenna)
        case Height():
            return node.add_height(item.time, item.z, item.sigma, antenna=item.antenna)
        case Difference():
            return node.add_tdoa(
                item.time, item.a, item.b, item.difference, item.sigma, antenna=item.antenna
            )
        case Motion(table="imu"):
            return node.add_imu(item.time, **item.values)
        case Motion():
            return node.add_odometry(item.time, **item.values)
        case Antenna():
            node.add_antenna(item.id, item.vehicle, item.position)
        case Station():
            node.add_station(item.id, item.position)
        case Start():
            node.start(item.position, item.sigma)
    return True


def _line(row: dict[str, Any]) -> str:
    return json.dumps({name: None if value != value else value for name, value in row.items()})


def range_line(item: Range, vehicle: str) -> bytes:
    numbers = {"range": item.range, "sigma": item.sigma}
    return _line(
        {"time": item.time, "from": item.antenna or vehicle, "to": item.other, **numbers}
    ).encode()


def estimate_line(estimate: Estimate, vehicle: str, origin: Origin | None, missing: int) -> str:
    numbers = [*estimate.position, *estimate.velocity, *estimate.covariance[np.triu_indices(3)]]
    row = {
        "time": estimate.time,
        "vehicle": vehicle,
        **dict(zip((*LOCAL, *VELOCITY, *COVARIANCE), numbers, strict=True)),
        "status": estimate.status,
    }
    if origin is not None:
        row |= zip(GEODETIC, to_geodetic(estimate.position[None], origin)[0], strict=True)
    if not math.isnan(estimate.yaw):
        row |= {"yaw": estimate.yaw, "sigma_yaw": estimate.sigma_yaw}
    return _line({**row, "missing": missing})
