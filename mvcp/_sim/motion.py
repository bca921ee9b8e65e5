"""Smooth motion that fills a box evenly, at the start and for ever after."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats

SPEED = 15.0  # the fleet's mean, m/s
CLEARANCE = 0.5  # kept from every face of the box, m
MEAN_RADIUS = 0.7652  # of a point drawn evenly from the square [-1, 1]²


@dataclass(frozen=True)
class Paths:
    """Each vehicle swings along each axis. The arrays are (vehicles, 3)."""

    centre: Floats
    amplitude: Floats
    rate: Floats  # rad/s
    phase: Floats

    def at(self, time: Floats | float, vehicle: NDArray[Any] | slice = slice(None)) -> Floats:
        """Positions, (..., 3). Times broadcast against vehicles."""
        angle = np.asarray(time)[..., None] * self.rate[vehicle] + self.phase[vehicle]
        position: Floats = self.centre[vehicle] + self.amplitude[vehicle] * np.sin(angle)
        return position

    def with_fixed(self, points: Floats) -> "Paths":
        """These paths, followed by points that stand still."""
        still = (np.vstack([part, 0 * points]) for part in (self.amplitude, self.rate, self.phase))
        return Paths(np.vstack([self.centre, points]), *still)


def roam(rng: np.random.Generator, vehicles: int, side: float, height: float) -> Paths:
    """Lissajous paths in the box from the origin to (side, side, height).

    Of all the ways to keep up a speed inside a box, swinging about its centre needs the least
    acceleration (the virial theorem), and unlike steering at the walls it never herds the fleet.
    """
    shape = (vehicles, 3)
    centre = np.array([side, side, height]) / 2
    # A swing is then one coordinate of a point on a turning sphere, and so evenly distributed.
    amplitude = (centre - CLEARANCE) * np.sqrt(1 - rng.random(shape) ** 2)
    level_rate = SPEED / (MEAN_RADIUS * (centre[0] - CLEARANCE))
    rate = np.array([level_rate, level_rate, 0.14]) * rng.uniform(0.85, 1.15, shape)
    return Paths(np.tile(centre, (vehicles, 1)), amplitude, rate, rng.uniform(0, 2 * np.pi, shape))
