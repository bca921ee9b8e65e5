"""Limits on z that are not a plane."""

from math import exp, inf, sqrt

from .. import matrix as m
from . import probes
from .density import plus

STEPS, REACH = 16, 4.0  # of the midpoint rule, out to so many sigmas


def are_limited(model):
    return not model.flat and model.options.height != (-inf, inf)


def confine(v, model):
    """The fused track is no vaguer than the room, nor more than half a sigma outside it."""
    (low, high), track = model.options.height, v.fused
    noise = v.stream.draw()
    if model.walled:
        middle = m.combine([1, 0.29 * (high - low)], [probes.exactly((low + high) / 2), noise])
        track.restrain("z", middle, (high - low) ** 2 / 7)
    k = track.names.index("z")
    z, variance = track.runs[k][0], track.covariance[k][k]
    shift = min(max(z, low - sqrt(variance) / 2), high + sqrt(variance) / 2) - z
    regression = [probes.exactly(shift * row[k] / variance) for row in track.covariance]
    track.runs = plus(track.runs, regression)


def truncate(position, covariance, height):
    """The moments of the part of a Gaussian that lies between the limits."""
    sigma = sqrt(covariance[2][2])
    low, high = ((limit - position[2]) / sigma for limit in height)
    if low <= -REACH and high >= REACH:
        return position, covariance
    low, high = max(low, -REACH), min(high, REACH)
    points = [low + (high - low) * (i + 0.5) / STEPS for i in range(STEPS)]
    masses = [exp(-(x**2) / 2) for x in points]
    mean = m.dot(masses, points) / sum(masses)
    variance = m.dot(masses, [(x - mean) ** 2 for x in points]) / sum(masses)
    column = [x / sigma for x in covariance[2]]
    change = m.product(m.transpose([column]), [[min(max(variance, 1e-4), 1) - 1]], [column])
    return m.combine([1, mean], [position, column]), plus(covariance, change)
