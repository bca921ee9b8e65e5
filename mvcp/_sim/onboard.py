"""Odometry, IMUs, antennas and TDoA, added to a deployment."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from .._log.units import GRAVITY
from .._tables import Antennas, Floats, Indices, Ranges, Reckoning, Tables, Tdoa
from .equipment import OFFSET_SIGMA, RANGE_SIGMA, ticks
from .routes import STEP, Routes, smoothed

SENSORS = ("odometry", "imu", "antennas", "tdoa")

ODOMETRY_PERIOD, IMU_PERIOD = 0.05, 0.01  # s
SCALE_SIGMA, YAW_RATE_BIAS = 0.02, 0.003  # of odometry; rad/s
TRAVEL_NOISE, TURN_NOISE = 0.02, 0.002  # m/√m, rad/√s
IMU_BIAS = np.repeat([0.1, 0.005], 3)  # m/s², rad/s
IMU_NOISE = np.repeat([0.05, 0.003], 3)  # of a sample
SWAY = 0.02  # of roll and pitch, in radians at speed
ARMS = np.array([[0.3, 0.2, 0.1], [-0.3, -0.2, 0.1]])
WILD_SHARE, WILD_SIZE = 0.05, (0.5, 5.0)  # of differences; m


def headings(routes: Routes) -> Floats:
    """Yaws along the routes, (steps, vehicles). A vehicle that stands turns to its next leg."""
    velocity = np.gradient(routes.samples[..., :2], STEP, axis=0)
    steps, yaw = np.arange(len(velocity)), np.zeros(velocity.shape[:2])
    for vehicle in range(yaw.shape[1]):
        east, north = velocity[:, vehicle, 0], velocity[:, vehicle, 1]
        if len(moving := steps[np.hypot(east, north) > 0.1]):
            course = np.unwrap(np.arctan2(north[moving], east[moving]))
            yaw[:, vehicle] = np.interp(steps, moving, course)
    return smoothed(yaw, 1)


def _curve(samples: Floats) -> Any:
    from scipy.interpolate import CubicSpline

    return CubicSpline(STEP * np.arange(len(samples)), samples)


def _rows(time: Floats, values: Floats) -> Reckoning:
    """From values of shape (times, vehicles, 6)."""
    count = values.shape[1]
    vehicle = np.tile(np.arange(count, dtype=np.int32), len(time))
    sigma = np.full((len(vehicle), 2), np.nan)
    return Reckoning(time.repeat(count), vehicle, values.reshape(-1, 6), sigma)


def wheel_odometry(rng: Generator, routes: Routes, yaws: Floats, end: float) -> Reckoning:
    """Planar poses from a frame of each vehicle's own."""
    time, count = ticks(ODOMETRY_PERIOD, end), yaws.shape[1]
    position, yaw = routes.at(time[:, None], np.arange(count)), _curve(yaws)(time)
    step = np.diff(position[..., 0] + 1j * position[..., 1], axis=0) * np.exp(-1j * yaw[:-1])
    noise = rng.normal(size=(3, *step.shape))
    step = step * rng.normal(1, SCALE_SIGMA, count)
    step += TRAVEL_NOISE * np.sqrt(abs(step)) * (noise[0] + 1j * noise[1])
    turn = np.diff(yaw, axis=0) + TURN_NOISE * math.sqrt(ODOMETRY_PERIOD) * noise[2]
    turn += rng.normal(0, YAW_RATE_BIAS, count) * ODOMETRY_PERIOD
    values = np.full((len(time), count, 6), np.nan)
    values[..., :4] = 0
    values[1:, :, 3] = np.cumsum(turn, axis=0)
    track = np.cumsum(step * np.exp(1j * values[:-1, :, 3]), axis=0)
    values[1:, :, 0], values[1:, :, 1] = track.real, track.imag
    return _rows(time, values)


def consumer_imu(rng: Generator, routes: Routes, yaws: Floats, end: float) -> Reckoning:
    from scipy.spatial.transform import Rotation

    time, path, count = ticks(IMU_PERIOD, end), _curve(routes.samples), yaws.shape[1]
    heading, (pace, phase) = _curve(yaws), rng.uniform(1, 4, (2, count, 2))

    def attitude(time: Floats) -> Any:
        speed = np.linalg.norm(path(time, 1), axis=-1, keepdims=True)
        sway = SWAY * np.tanh(speed**2) * np.sin(pace * time[:, None, None] + phase)
        return Rotation.from_euler("ZYX", np.dstack([heading(time), sway]).reshape(-1, 3))

    force = attitude(time).inv().apply((path(time, 2) + np.array([0, 0, GRAVITY])).reshape(-1, 3))
    half = IMU_PERIOD / 2
    rate = (attitude(time - half).inv() * attitude(time + half)).as_rotvec() / IMU_PERIOD
    values = np.hstack([force, rate]).reshape(len(time), count, 6)
    return _rows(time, rng.normal(values + rng.normal(0, IMU_BIAS, (count, 6)), IMU_NOISE))


def differences(
    rng: Generator, routes: Routes, stations: Floats, reach: float, period: float, end: float
) -> Tdoa:
    """Each period, between every station that a vehicle hears and the next that it does."""
    count, rows = routes.samples.shape[1], []
    for start in ticks(period, end - period):
        for vehicle, place in enumerate(routes.at(np.array(start), np.arange(count))):
            if len(heard := np.flatnonzero(np.linalg.norm(stations - place, axis=1) <= reach)) > 1:
                time = np.round(start + period * (np.arange(len(heard)) + 0.5) / len(heard), 6)
                rows.append(np.column_stack([time, 0 * heard + vehicle, heard, np.roll(heard, 1)]))
    table = np.vstack([np.empty((0, 4)), *rows])
    table = table[np.argsort(table[:, 0], kind="stable")]
    time, (vehicle, a, b) = table[:, 0].copy(), table[:, 1:].T.astype(np.int32, order="C")
    place = routes.at(time, vehicle)
    far, near = (np.linalg.norm(place - stations[end], axis=1) for end in (b, a))
    wild = rng.uniform(*WILD_SIZE, len(time)) * rng.choice([-1, 1], len(time))
    value = rng.normal(far - near, math.sqrt(2) * RANGE_SIGMA)
    value += wild * (rng.random(len(time)) < WILD_SHARE)
    return Tdoa(time, vehicle, a + count, b + count, value, np.full(len(time), np.nan))


def with_antennas(rng: Generator, tables: Tables, routes: Routes, yaws: Floats) -> Tables:
    """Each range is made by one of two radios, at opposite corners of the vehicle."""
    ranges, count = tables.ranges, len(tables.vehicles)
    ends = np.column_stack([ranges.source, ranges.target])
    time, moving, vehicle = ranges.time[:, None], ends < count, np.minimum(ends, count - 1)
    sites = np.vstack([np.zeros((count, 3)), tables.station_positions])
    place = np.where(moving[..., None], routes.at(time, vehicle), sites[ends])
    side = rng.integers(len(ARMS), size=ends.shape)
    yaw = Routes(yaws[..., None]).at(time, vehicle)[..., 0]
    turned = (ARMS[side, 0] + 1j * ARMS[side, 1]) * np.exp(1j * yaw)
    reach = np.dstack([turned.real, turned.imag, ARMS[side, 2]]) * moving[..., None]
    before, after = (np.linalg.norm(p[:, 0] - p[:, 1], axis=1) for p in (place, place + reach))
    antenna: Indices = np.where(moving, len(ARMS) * ends + side, -1).astype(np.int32)
    offsets = np.append(rng.normal(0, OFFSET_SIGMA / 2, len(ARMS) * count), 0)
    length = ranges.range + after - before + offsets[antenna].sum(axis=1)
    mounted = Antennas(
        tuple(f"{name}{letter}" for name in tables.vehicles for letter in "ab"),
        np.arange(count, dtype=np.int32).repeat(len(ARMS)),
        np.tile(ARMS, (count, 1)),
    )
    return replace(tables, ranges=replace(ranges, range=length, antenna=antenna), antennas=mounted)


def between_vehicles(ranges: Ranges, count: int) -> Ranges:
    kept = ranges.target < count
    return Ranges(*(None if column is None else column[kept] for column in vars(ranges).values()))  # type: ignore[arg-type]


def equipped(
    rng: Generator,
    tables: Tables,
    routes: Routes,
    sensors: Collection[str],
    radio: tuple[float, float],
    end: float,
) -> Tables:
    """The tables with these sensors too. `radio` is the reach and the period of ranging."""
    wheels, inertial, mounting, listening = rng.spawn(4)
    yaws = headings(routes)
    if "odometry" in sensors:
        tables = replace(tables, odometry=wheel_odometry(wheels, routes, yaws, end))
    if "imu" in sensors:
        tables = replace(tables, imu=consumer_imu(inertial, routes, yaws, end))
    if "antennas" in sensors:
        tables = with_antennas(mounting, tables, routes, yaws)
    if "tdoa" in sensors:
        tdoa = differences(listening, routes, tables.station_positions, *radio, end)
        ranges = between_vehicles(tables.ranges, len(tables.vehicles))
        tables = replace(tables, tdoa=tdoa, ranges=ranges)
    return tables
