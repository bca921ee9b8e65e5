"""A fleet's epochs by the method of Tang et al. (2022) as printed, from the oracle's kernels.

It covers vehicles that begin with a fix or with four stations, and are never lost.
"""

import math

from . import fusion, information
from . import matrix as m
from .multilateration import closed_form

START_SPEED = (15.0, 15.0, 5.0)  # sigmas of a velocity that is not measured yet
CURVATURE = 0.5


def _corner(matrix, first):
    return [row[first : first + 3] for row in matrix[first : first + 3]]


def _at(mean, lag):
    return m.combine([1, lag], [mean[:3], mean[3:]])


def _rows(lines, lag):
    return [[*line, *(lag * x for x in line)] for line in lines]


def _ignorance(speeds):
    """Eq. 46-47 for the position."""
    return [0.0] * 6, m.diagonal([0.0] * 3 + [1 / speed**2 for speed in speeds])


def _from_stations(ranges):
    """The first position, by Eq. 3-17. An older range is wider by how far the vehicle can go."""
    speed = min(max(sum(r[2] for r in ranges) / len(ranges) / 2, 2), START_SPEED[0])
    lags, stations, lengths, sigmas = zip(*ranges, strict=True)
    sigmas = [math.hypot(sigma, speed * lag) for sigma, lag in zip(sigmas, lags, strict=True)]
    position, covariance = closed_form(stations, lengths, sigmas)
    pair = _ignorance([min(speed, most) for most in START_SPEED])
    return information.update(*pair, _rows(m.identity(3), 0), covariance, position)


def own_track(pair, dt, accel, fixes, ranges, well_anchored):
    """One epoch of Eq. 34-41.

    Fixes are (lag, position, sigmas), and ranges (lag, station, length, sigma).
    """
    if pair:
        pair = information.predict(*pair, *information.constant_velocity(dt, accel))
    elif not fixes:
        return _from_stations(ranges)
    pair = pair or _ignorance(START_SPEED)
    for lag, position, sigmas in fixes:
        noise = m.diagonal([sigma**2 for sigma in sigmas])
        pair = information.update(*pair, _rows(m.identity(3), lag), noise, position)
    mean, covariance = information.convert(*pair)
    place = _corner(covariance, 0)
    for lag, station, length, sigma in ranges:
        distance = math.dist(_at(mean, lag), station)
        line = [x / distance for x in m.minus(_at(mean, lag), station)]
        along = m.dot(line, m.apply(place, line))
        bend = CURVATURE * ((m.trace(place) - along) / min(distance, length)) ** 2
        variance = sigma**2 + (min(bend, along + sigma**2) if well_anchored else bend)
        measured = length + m.dot(line, station)
        pair = information.update(*pair, _rows([line], lag), [[variance]], [measured])
    return pair


def cooperate(pairs, links, rounds):
    """Each vehicle's position and covariance. Links are (lag, a, b, length, sigma)."""
    tracks = {name: information.convert(*pair) for name, pair in pairs.items()}
    own = {name: (mean[:3], _corner(full, 0)) for name, (mean, full) in tracks.items()}

    def neighbours(name, heard):
        for lag, a, b, length, sigma in links:
            if name in (a, b):
                other = b if name == a else a
                (mine, my_full), (theirs, their_full) = tracks[name], tracks[other]
                position = m.combine([1, lag, -lag], [heard[other][0], theirs[3:], mine[3:]])
                spreads = [heard[other][1], _corner(my_full, 3), _corner(their_full, 3)]
                yield position, length, sigma, m.blend([1, lag**2, lag**2], spreads)

    def fused(name, heard):
        around = list(neighbours(name, heard))
        if len(around) < 4:
            return own[name]
        position, covariance = closed_form(*zip(*around, strict=True))
        return fusion.kla([position, own[name][0]], [covariance, own[name][1]])

    heard = own
    for _ in range(rounds):
        heard = {name: fused(name, heard) for name in own}
    return heard
