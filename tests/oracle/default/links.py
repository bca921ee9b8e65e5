"""Ranges between vehicles: each is linearised and weighed once an epoch, for both its ends."""

from dataclasses import dataclass
from math import dist, sqrt

from .. import matrix as m
from . import anchors, probes
from .density import along, each, plus
from .surprise import Surprise, accepted, curvature

CAUTION = 0.05  # a range is no surer than this share of the variance along it
SHARED_CAUTION = 0.015  # and of the variance that its ends share


@dataclass
class Link:
    """The sum over both ends of `slopes[end]` times its correction is `miss`."""

    slopes: dict
    miss: list
    weight: float
    noise: float
    lag: float

    def other(self, end):
        return next(vehicle for vehicle in self.slopes if vehicle is not end)


class Greeting:
    """What a vehicle tells its neighbours of its fused track, before the rounds."""

    def __init__(self, v, model):
        self.place, self.velocity = (v.fused.mean(each(n)) for n in (model.axes, model.rates))
        self.covariance = v.fused.spread(each(model.axes))
        self.speed_variance = m.trace(v.fused.spread(each(model.rates))) / 2
        offset = [{"offset": 1.0} if model.offsets else {}]
        [self.offset], [[self.offset_variance]] = v.fused.mean(offset), v.fused.spread(offset)
        self.shared_variance = m.trace(v.shared) / 3
        self.range_noise = v.range_noise + v.slack / max(model.options.range_sigma, 0.01) ** 2

    def at(self, lag):
        return m.combine([1, lag], [self.place, self.velocity])


def survey(model, greetings, ends, lag, length, stated):
    """Returns the range's fate, and its Link unless it is rejected."""
    a, b = (greetings[v] for v in ends)
    for v, other, hello in zip(ends, ends[::-1], (b, a), strict=True):
        vague = (
            m.trace(hello.covariance) / 2 + hello.shared_variance + lag**2 * hello.speed_variance
        )
        variance = stated + vague / v.range_noise
        anchors.keep(v, anchors.Anchor(other.key, hello.at(lag), length, variance, -lag))

    distance = dist(a.at(lag), b.at(lag))
    u = [x / distance for x in m.minus(a.at(lag), b.at(lag))]
    both = plus(a.covariance, b.covariance)
    known = along(both, u)
    noise = stated * max(a.range_noise, b.range_noise) + model.wander_variance
    noise += lag**2 * (a.speed_variance + b.speed_variance) / 4
    shared = a.shared_variance + b.shared_variance
    bend = curvature(m.trace(both) - known + 2 * shared, min(distance, length))
    # The error that two vehicles share cancels, unless one has far more of it.
    unshared = abs(a.shared_variance - b.shared_variance)
    spread = known + unshared + a.offset_variance + b.offset_variance + noise + bend

    surprise = Surprise(length - distance - a.offset - b.offset, spread, bend > 25 * noise)
    for v in ends:
        v.surprises.append(surprise)
    if surprise.rejected:
        return surprise.cause, None
    widened = surprise.widening(max(v.wariness for v in ends))
    variance = noise + bend + widened * spread + CAUTION * known + SHARED_CAUTION * shared

    pair = sum(v.key for v in ends) % probes.WORD
    miss = probes.total(
        probes.exactly(surprise.miss),
        probes.noise((pair ^ model.salt) + int(0.37 - 1000 * lag), sqrt(variance)),
        probes.noise(pair ^ model.slow_salt, sqrt(model.wander_variance)),
    )
    offset = [1.0] * model.offsets
    slopes = {ends[0]: u + offset, ends[1]: [-x for x in u] + offset}
    return accepted(widened), Link(slopes, miss, 1 / variance, noise, lag)
