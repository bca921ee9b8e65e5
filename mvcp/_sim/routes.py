"""Stop-and-go motion, sampled at a fixed step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats

STEP = 0.05  # s between samples

NextStop = Callable[[Floats | None], Floats]  # from the last stop, or from None for the first


@dataclass(frozen=True)
class Routes:
    samples: Floats  # (steps, vehicles, 3), from time 0

    def at(self, time: Floats, vehicle: NDArray[Any] | int) -> Floats:
        """Positions, (..., 3), linear between samples. Times broadcast against vehicles."""
        steps = np.asarray(time) / STEP
        before = np.clip(steps.astype(np.intp), 0, len(self.samples) - 2)
        share = (steps - before)[..., None]
        first, second = self.samples[before, vehicle], self.samples[before + 1, vehicle]
        position: Floats = first + share * (second - first)
        return position


@dataclass(frozen=True)
class Gait:
    """How a vehicle gets from stop to stop."""

    speed: float  # typical, m/s
    turn: float  # the time that a change of velocity takes, s
    rest: tuple[float, float]  # the shortest and the longest, s
    rest_share: float = 0.4  # of the stops


def smoothed(values: Floats, seconds: float) -> Floats:
    """A moving average along the first axis, under a Hann window of that length."""
    from scipy.ndimage import convolve1d

    window = np.hanning(2 * max(round(seconds / STEP / 2), 1) + 1)
    return np.asarray(convolve1d(values, window / window.sum(), axis=0, mode="nearest"))


def gauss_markov(rng: np.random.Generator, shape: tuple[int, ...], steps: float) -> Floats:
    """Stationary noise of unit variance, correlated over that many steps of the first axis."""
    decay = math.exp(-1 / steps)
    noise = rng.standard_normal(shape)
    noise[1:] *= math.sqrt(1 - decay**2)
    for step in range(1, len(noise)):
        noise[step] += decay * noise[step - 1]
    return noise


def travel(rng: np.random.Generator, steps: int, next_stop: NextStop, gait: Gait) -> Floats:
    """One vehicle's samples, (steps, 3): straight legs and rests, with the corners rounded."""
    # It sets out before time 0, so that the log may begin on a leg or in a rest.
    clock, stop = -gait.turn - rng.uniform(0, gait.rest[1]), next_stop(None)
    margin = math.ceil(gait.turn / STEP)
    time = np.arange(-margin, steps + margin) * STEP
    timetable = [(clock, *stop)]
    while clock < time[-1]:
        last, stop = stop, next_stop(stop)
        leg = math.dist(last, stop) / (gait.speed * rng.uniform(0.75, 1.2))
        clock += max(leg, gait.turn / 2)
        timetable.append((clock, *stop))
        if rng.random() < gait.rest_share:
            clock += rng.uniform(*gait.rest)
            timetable.append((clock, *stop))
    arrivals, *axes = np.transpose(timetable)
    corners = np.column_stack([np.interp(time, arrivals, axis) for axis in axes])
    return smoothed(corners, gait.turn)[margin:-margin]


def anywhere(rng: np.random.Generator, low: Any, high: Any) -> NextStop:
    """Stops drawn evenly from a box."""
    return lambda _: rng.uniform(low, high)


def along_lanes(
    rng: np.random.Generator, size: tuple[float, float], block: float, lane: float, z: float
) -> NextStop:
    """Neighbouring crossings of a grid of about that pitch, kept to one side by up to `lane`."""
    blocks = np.maximum(np.round(np.divide(size, block)), 1)
    pitch = np.divide(size, blocks)
    side = rng.uniform(-1, 1, 2) * np.minimum(lane, pitch / 4)

    def next_stop(last: Floats | None) -> Floats:
        if last is None:
            crossing = rng.integers(0, blocks + 1)
        else:
            ways = np.round(last[:2] / pitch) + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
            crossing = rng.choice(ways[((ways >= 0) & (ways <= blocks)).all(axis=1)])
        return np.append(crossing * pitch + side, z)

    return next_stop
